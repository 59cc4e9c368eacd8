//! Webhook payloads. An event only says where to look; nothing else in it is believed.

use serde::Deserialize;
use serde_json::{Map, Value};

use super::nodes::Name;
use crate::error::{Error, Result};
use crate::markdown::commands;
use crate::model::{Actor, IssueId, IssueRef};

pub const MAX_BYTES: u64 = 25 << 20;

#[derive(Debug, Clone, PartialEq)]
pub enum Route {
    Issue {
        id: IssueId,
        /// The label that was added, and by whom.
        labelled: Option<(String, Actor)>,
    },
    /// Someone typed it, so it may be in another repository.
    Named(IssueRef),
    Pull {
        number: u64,
        /// Its branch, if it is closed or merged.
        ended_on: Option<String>,
    },
    /// A pull request run whose token cannot write.
    ReadOnlyPull(u64),
    /// Dependabot's run has no secrets, and its token writes only if the workflow says so.
    DependabotPull(u64),
    /// Checks have finished on a commit.
    Checks {
        branch: String,
        commit: String,
    },
    /// The merge queue wants the status on a commit of its own.
    Queue {
        pull: u64,
        commit: String,
    },
    Sweep,
    Ignore,
}

#[derive(Deserialize)]
struct IssueEvent {
    #[serde(default)]
    action: String,
    issue: Issue,
    label: Option<Name>,
    comment: Option<Comment>,
    sender: Option<User>,
}

#[derive(Deserialize)]
struct Issue {
    number: u64,
    pull_request: Option<serde::de::IgnoredAny>,
}

#[derive(Deserialize)]
struct Comment {
    body: Option<String>,
}

#[derive(Deserialize)]
struct User {
    login: String,
}

#[derive(Deserialize)]
struct PullEvent {
    pull_request: Pull,
    sender: Option<User>,
}

#[derive(Deserialize)]
struct Pull {
    number: u64,
    state: Option<String>,
    head: Option<Side>,
    base: Option<Side>,
}

#[derive(Deserialize)]
struct Side {
    #[serde(rename = "ref")]
    branch: Option<String>,
    sha: Option<String>,
    /// Null once a fork has been deleted.
    repo: Option<Repository>,
}

#[derive(Deserialize, PartialEq)]
struct Repository {
    full_name: Option<String>,
}

#[derive(Deserialize)]
struct RunEvent {
    workflow_run: Run,
}

#[derive(Deserialize)]
struct Run {
    head_branch: Option<String>,
    head_sha: String,
}

#[derive(Deserialize)]
struct GroupEvent {
    #[serde(default)]
    action: String,
    merge_group: Group,
}

#[derive(Deserialize)]
struct Group {
    head_ref: String,
    head_sha: String,
}

#[derive(Deserialize)]
struct Dispatch {
    inputs: Option<Map<String, Value>>,
}

impl Pull {
    fn route(&self) -> Route {
        let head = self.head.as_ref().filter(|_| self.state.as_deref() == Some("closed"));
        Route::Pull { number: self.number, ended_on: head.and_then(|head| head.branch.clone()) }
    }
}

pub fn route(event: &str, payload: &[u8]) -> Result<Route> {
    Ok(match event {
        "issues" | "issue_comment" => issue(parse(event, payload)?),
        "pull_request" | "pull_request_review" => pull(parse(event, payload)?),
        "pull_request_target" => parse::<PullEvent>(event, payload)?.pull_request.route(),
        "workflow_run" => {
            let Run { head_branch, head_sha: commit } =
                parse::<RunEvent>(event, payload)?.workflow_run;
            head_branch.map_or(Route::Ignore, |branch| Route::Checks { branch, commit })
        }
        "merge_group" => queue(parse(event, payload)?)?,
        "workflow_dispatch" => dispatch(parse(event, payload)?)?,
        "schedule" => Route::Sweep,
        _ => Route::Ignore,
    })
}

/// The head of the pull request that an event is about.
pub fn pull_head(payload: &[u8]) -> Option<String> {
    parse::<PullEvent>("pull_request", payload).ok()?.pull_request.head?.sha
}

fn parse<'a, T: Deserialize<'a>>(event: &str, payload: &'a [u8]) -> Result<T> {
    serde_json::from_slice(payload.strip_prefix(b"\xef\xbb\xbf").unwrap_or(payload)).map_err(
        |error| {
            Error::usage(format!("not a whole `{event}` payload: {error}"))
                .hint("GITHUB_EVENT_PATH must name the JSON that GitHub sent for GITHUB_EVENT_NAME")
        },
    )
}

fn issue(event: IssueEvent) -> Route {
    if event.issue.pull_request.is_some() {
        let command = event.comment.and_then(|comment| commands::parse_on_pull(&comment.body?));
        let route = Route::Pull { number: event.issue.number, ended_on: None };
        return command.map_or(Route::Ignore, |_| route);
    }
    let labelled = event.label.zip(event.sender).filter(|_| event.action == "labeled");
    let labelled = labelled.map(|(label, sender)| (label.name, Actor::from_login(&sender.login)));
    Route::Issue { id: event.issue.number.into(), labelled }
}

fn pull(PullEvent { pull_request: pull, sender }: PullEvent) -> Route {
    let sides = pull.head.as_ref().zip(pull.base.as_ref());
    let is_fork = sides.is_some_and(|(head, base)| head.repo != base.repo);
    let is_dependabot = sender.is_some_and(|sender| sender.login == "dependabot[bot]");
    if is_fork {
        Route::ReadOnlyPull(pull.number)
    } else if is_dependabot {
        Route::DependabotPull(pull.number)
    } else {
        pull.route()
    }
}

/// Only the queue's branch names the pull request: `gh-readonly-queue/main/pr-34-<commit>`.
fn queue(GroupEvent { action, merge_group: group }: GroupEvent) -> Result<Route> {
    if action == "destroyed" {
        return Ok(Route::Ignore);
    }
    let number = group.head_ref.rsplit_once("/pr-").and_then(|(_, rest)| rest.split('-').next());
    let pull = number.and_then(|number| number.parse().ok()).ok_or_else(|| {
        Error::usage(format!("the merge group {} names no pull request", group.head_ref))
    })?;
    Ok(Route::Queue { pull, commit: group.head_sha })
}

/// A manual run sweeps, unless the workflow has an `issue` input and it was filled in.
fn dispatch(event: Dispatch) -> Result<Route> {
    let text = match event.inputs.and_then(|mut inputs| inputs.remove("issue")) {
        Some(Value::String(text)) if !text.trim().is_empty() => text,
        Some(Value::Number(number)) => number.to_string(),
        _ => return Ok(Route::Sweep),
    };
    Ok(Route::Named(text.parse()?))
}
