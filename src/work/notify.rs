//! Posts a line to a webhook when an issue is started, done or merged, has failed or needs a person.

use std::time::Duration;

use serde_json::json;
use url::Url;

use super::outcome::{Outcome, OutcomeKind};
use crate::config::notify::{Event, Format, NotifyConfig};
use crate::engine::{Engine, Landing};
use crate::error::{Error, Result};
use crate::model::{IssueId, IssueRef, IssueStatus, Repo};
use crate::system::http::{SendError, http_client};
use crate::system::text::clip;

const TIMEOUT: Duration = Duration::from_secs(10);
/// With the title and the addresses this stays below Discord's 2,000 characters.
const DETAIL_CHARS: usize = 500;

pub struct Notifier<'a> {
    client: reqwest::Client,
    url: Url,
    config: &'a NotifyConfig,
    repo: &'a Repo,
}

/// What a message says of its issue.
struct Notice<'a> {
    issue: &'a IssueId,
    title: &'a str,
    url: &'a str,
    outcome: Option<OutcomeKind>,
    detail: &'a str,
    state: Option<&'a str>,
    pull_request: Option<u64>,
}

impl<'a> Notice<'a> {
    fn of_status(status: &'a IssueStatus, detail: &'a str) -> Self {
        Self {
            issue: &status.id,
            title: &status.title,
            url: &status.url,
            outcome: None,
            detail,
            state: status.state.as_deref(),
            pull_request: status.pull_request.as_ref().map(|pull| pull.number),
        }
    }

    fn of_outcome(outcome: &'a Outcome) -> Self {
        Self {
            issue: &outcome.issue,
            title: &outcome.title,
            url: &outcome.url,
            outcome: Some(outcome.kind),
            detail: &outcome.detail,
            state: outcome.state.as_deref(),
            pull_request: outcome.pull_request,
        }
    }
}

/// Tells of each pull request that a landing merged, and adds what fails to its warnings.
pub async fn notify_merged(engine: &Engine, landing: &mut Landing) {
    let config = engine.config().await.ok().map(|config| &config.notify);
    let Some(config) = config.filter(|it| it.events.contains(&Event::Merged)) else { return };
    for number in &landing.landed {
        // A dry run has written to none.
        let Some(status) = landing.issues.get(number) else { continue };
        let detail = format!("pull request #{number}");
        let notice = Notice { pull_request: Some(*number), ..Notice::of_status(status, &detail) };
        let sent = match Notifier::new(config, engine.github().repo()) {
            Ok(Some(notifier)) => notifier.post(&[Event::Merged], &notice).await,
            unusable => unusable.map(drop),
        };
        landing.warnings.extend(sent.err().map(|error| error.message));
    }
}

impl<'a> Notifier<'a> {
    /// None while the variable is unset. No error shows the URL, which is a secret.
    pub fn new(config: &'a NotifyConfig, repo: &'a Repo) -> Result<Option<Self>> {
        let text = std::env::var(&config.url_env).unwrap_or_default();
        if text.trim().is_empty() {
            return Ok(None);
        }
        let url = Url::parse(text.trim()).ok().filter(|url| url.scheme().starts_with("http"));
        let invalid =
            format!("{} is not an http or https URL, so nothing is posted", config.url_env);
        let url = url.ok_or_else(|| Error::usage(invalid))?;
        Ok(Some(Self { client: http_client(TIMEOUT)?, url, config, repo }))
    }

    pub async fn send(&self, outcome: &Outcome) -> Result<()> {
        self.post(&events_of(outcome), &Notice::of_outcome(outcome)).await
    }

    pub async fn send_started(&self, status: &IssueStatus) -> Result<()> {
        let worker = status.holder().map_or("a worker", |holder| &holder.worker);
        self.post(&[Event::Started], &Notice::of_status(status, &format!("{worker} is on it")))
            .await
    }

    /// As the first of `events` that is listed. One try, since a second message is worse than none.
    async fn post(&self, events: &[Event], notice: &Notice<'_>) -> Result<()> {
        let event = events.iter().copied().find(|it| self.config.events.contains(it));
        let Some(event) = event else { return Ok(()) };
        let format = self.config.format.unwrap_or_else(|| format_of(&self.url));
        let (content_type, body) = message(format, event, self.repo, notice);
        let request = self.client.post(self.url.clone()).header("content-type", content_type);
        let cause = match request.body(body).send().await {
            Ok(response) if response.status().is_success() => return Ok(()),
            Ok(response) => format!("it answered {}", response.status()),
            Err(error) => SendError::from_chain(&error.without_url()).message,
        };
        Err(Error::failed(format!("the webhook was not told of issue {}: {cause}", notice.issue)))
    }
}

/// The most pressing first. The last attempt to fail also calls for a person.
fn events_of(outcome: &Outcome) -> Vec<Event> {
    match outcome.kind {
        OutcomeKind::Opened => vec![Event::Done],
        OutcomeKind::Split
        | OutcomeKind::Analysed
        | OutcomeKind::Question
        | OutcomeKind::Approval => {
            vec![Event::NeedsPerson]
        }
        OutcomeKind::Failed if outcome.needs_person => vec![Event::NeedsPerson, Event::Failed],
        OutcomeKind::Failed
        | OutcomeKind::Lost
        | OutcomeKind::RedBase
        | OutcomeKind::Unavailable => vec![Event::Failed],
        OutcomeKind::OverBudget if outcome.needs_person => vec![Event::NeedsPerson],
        OutcomeKind::OverBudget | OutcomeKind::Interrupted => Vec::new(),
    }
}

fn format_of(url: &Url) -> Format {
    match url.host_str().unwrap_or_default() {
        "hooks.slack.com" => Format::Slack,
        "discord.com" | "discordapp.com" => Format::Discord,
        host if host.starts_with("ntfy.") => Format::Ntfy,
        _ => Format::Json,
    }
}

/// No title can ping a channel: Slack's are escaped, and Discord is told to parse none.
fn message(format: Format, event: Event, repo: &Repo, notice: &Notice) -> (&'static str, String) {
    let what = match event {
        Event::Done => "is done",
        Event::Failed => "failed",
        Event::NeedsPerson => "needs a person",
        Event::Started => "is started",
        Event::Merged => "is merged",
    };
    let Notice { issue, title, url, outcome, detail, state, pull_request } = *notice;
    let (name, detail) = (IssueRef::from(issue.clone()), clip(detail, DETAIL_CHARS));
    let text = format!("{repo} {name} {what}: {title}\n{detail}\n{url}");
    let body = match format {
        Format::Ntfy => return ("text/plain; charset=utf-8", text),
        Format::Slack => {
            json!({ "text": text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;") })
        }
        Format::Discord => json!({ "content": text, "allowed_mentions": { "parse": [] } }),
        Format::Json => json!({
            "event": event,
            "text": text,
            "repository": repo.to_string(),
            "issue": issue,
            "title": title,
            "url": url,
            "outcome": outcome,
            "detail": detail,
            "state": state,
            "pull_request": pull_request,
        }),
    };
    ("application/json", body.to_string())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_service_gets_its_own_shape_and_no_title_pings_anyone() {
        let outcome = Outcome { title: "<!channel> @everyone".into(), ..Outcome::sample() };
        let body = |url: &str| {
            let format = format_of(&url.parse().unwrap());
            message(
                format,
                Event::Failed,
                &"acme/widgets".parse().unwrap(),
                &Notice::of_outcome(&outcome),
            )
            .1
        };
        let text = "acme/widgets #12 failed: <!channel> @everyone\nagent exited with 1\nhttps://example.com/12";
        assert_eq!(body("https://ntfy.sh/topic"), text);
        let escaped = text.replace("<!channel>", "&lt;!channel&gt;");
        assert_eq!(
            body("https://hooks.slack.com/services/x"),
            json!({ "text": escaped }).to_string()
        );
        let discord = json!({ "content": text, "allowed_mentions": { "parse": [] } });
        assert_eq!(body("https://discord.com/api/webhooks/x"), discord.to_string());
        assert!(body("https://example.com/hook").starts_with(r#"{"event":"failed","#));
    }
}
