use serde_json::{Value, json};

use crate::cli::output::Output;
use crate::error::Result;
use crate::model::claim::Attempt;
use crate::model::id::IssueRef;
use crate::model::status::IssueStatus;
use crate::ops::args::IssueArg;
use crate::ops::context::Context;
use crate::ops::results::issue as show;
use crate::rules::queue::Blockers;
use crate::system::text::{clip, one_line};

/// Show where an issue stands; this writes nothing
#[derive(Debug, clap::Args)]
#[command(
    after_help = "Examples:\n  baton status 12\n  baton status https://github.com/acme/widgets/issues/12 --json"
)]
pub struct Args {
    #[command(flatten)]
    issue: IssueArg,
}

impl Args {
    pub async fn run(self, context: &Context) -> Result<Output> {
        let (engine, id) = self.issue.open(context)?;
        let (mut plan, Blockers { blocked_by, reasons, cycle }) = engine.status(&id).await?;
        plan.status.obstacles.extend(reasons.into_iter().chain(cycle.map(|cycle| cycle.warning())));
        let behind = plan
            .lock
            .is_some()
            .then(|| format!("GitHub does not show all of this yet; `baton sync {id}` writes it"));
        Ok(Output {
            text: text(&plan.status),
            json: json(&plan.status, &blocked_by),
            notices: Vec::from_iter(behind),
            ..show::report(plan.status.into(), false)
        })
    }
}

fn text(status: &IssueStatus) -> String {
    let criteria = &status.criteria;
    let listed = |items: &[String], separator| (!items.is_empty()).then(|| items.join(separator));
    let fields = show::fields([
        (
            "State",
            Some(
                status.state.clone().unwrap_or_else(|| "none: baton does not manage it".to_owned()),
            ),
        ),
        (
            "Holder",
            status.holder().map(|holder| {
                format!(
                    "{} {}",
                    holder.worker,
                    crate::markdown::claim_duration(holder, status.held_by_pull)
                )
            }),
        ),
        ("Branch", status.claim.branch.clone()),
        ("Pull request", status.pull_request.as_ref().map(|pull| pull.url.clone())),
        (
            "Criteria",
            (criteria.total > 0).then(|| format!("{} of {} ticked", criteria.done, criteria.total)),
        ),
        ("Attempts", listed(&Vec::from_iter(status.claim.attempts.iter().map(attempt)), "\n")),
        ("Held back", listed(&status.obstacles, "\n")),
        ("May go to", listed(&status.next_states, ", ")),
        ("Next", status.next_step.clone()),
    ]);
    format!("{} {}\n{fields}", show::name(status), status.title)
}

fn attempt(attempt: &Attempt) -> String {
    let shown = attempt.shown();
    let reason = shown.attempt.reason.as_ref().map(|it| format!(": {}", clip(&one_line(it), 100)));
    format!("{} {}{}", attempt.worker, shown.verb(), reason.unwrap_or_default())
}

fn json(status: &IssueStatus, blocked_by: &[IssueRef]) -> Value {
    json!({
        "id": status.id,
        "title": status.title,
        "url": status.url,
        "state": status.state,
        "next_states": status.next_states,
        "next_step": status.next_step,
        "holder": status.holder().map(|holder| &holder.worker),
        "expires_at": status.holder().map(|holder| holder.expires_at),
        "branch": status.claim.branch,
        "pull_request": status.pull_request.as_ref().map(|pull| pull.number),
        "criteria": { "done": status.criteria.done, "total": status.criteria.total },
        "blocked_by": blocked_by,
        "obstacles": status.obstacles,
        "attempts": Vec::from_iter(status.claim.attempts.iter().map(Attempt::shown)),
        "history": status.history,
    })
}
