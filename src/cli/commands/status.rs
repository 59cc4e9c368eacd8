use serde_json::{Value, json};

use crate::cli::args::IssueArg;
use crate::cli::context::Context;
use crate::cli::output::Output;
use crate::cli::show;
use crate::error::Result;
use crate::model::claim::Attempt;
use crate::model::id::IssueRef;
use crate::model::status::Standing;
use crate::rules::queue::Hindrances;
use crate::text::{clip, one_line};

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
        let (mut plan, Hindrances { blocked_by, reasons, cycle }) = engine.status(&id).await?;
        plan.standing
            .obstacles
            .extend(reasons.into_iter().chain(cycle.map(|cycle| cycle.warning())));
        let behind = plan
            .lock
            .is_some()
            .then(|| format!("GitHub does not show all of this yet; `baton sync {id}` writes it"));
        Ok(Output {
            text: text(&plan.standing),
            json: json(&plan.standing, &blocked_by),
            notices: Vec::from_iter(behind),
            ..show::report(plan.standing.into(), false)
        })
    }
}

fn text(standing: &Standing) -> String {
    let criteria = &standing.criteria;
    let listed = |items: &[String], separator| (!items.is_empty()).then(|| items.join(separator));
    let fields = show::fields([
        (
            "State",
            Some(
                standing
                    .state
                    .clone()
                    .unwrap_or_else(|| "none: baton does not manage it".to_owned()),
            ),
        ),
        (
            "Holder",
            standing.holder().map(|holder| {
                format!(
                    "{} {}",
                    holder.worker,
                    crate::markdown::tenure(holder, standing.held_by_pull)
                )
            }),
        ),
        ("Branch", standing.claim.branch.clone()),
        ("Pull request", standing.pull_request.as_ref().map(|pull| pull.url.clone())),
        (
            "Criteria",
            (criteria.total > 0).then(|| format!("{} of {} ticked", criteria.done, criteria.total)),
        ),
        ("Attempts", listed(&Vec::from_iter(standing.claim.attempts.iter().map(attempt)), "\n")),
        ("Held back", listed(&standing.obstacles, "\n")),
        ("May go to", listed(&standing.next_states, ", ")),
        ("Next", standing.next_step.clone()),
    ]);
    format!("{} {}\n{fields}", show::name(standing), standing.title)
}

fn attempt(attempt: &Attempt) -> String {
    let shown = attempt.shown();
    let reason = shown.attempt.reason.as_ref().map(|it| format!(": {}", clip(&one_line(it), 100)));
    format!("{} {}{}", attempt.worker, shown.verb(), reason.unwrap_or_default())
}

fn json(standing: &Standing, blocked_by: &[IssueRef]) -> Value {
    json!({
        "id": standing.id,
        "title": standing.title,
        "url": standing.url,
        "state": standing.state,
        "next_states": standing.next_states,
        "next_step": standing.next_step,
        "holder": standing.holder().map(|holder| &holder.worker),
        "expires_at": standing.holder().map(|holder| holder.expires_at),
        "branch": standing.claim.branch,
        "pull_request": standing.pull_request.as_ref().map(|pull| pull.number),
        "criteria": { "done": standing.criteria.done, "total": standing.criteria.total },
        "blocked_by": blocked_by,
        "obstacles": standing.obstacles,
        "attempts": Vec::from_iter(standing.claim.attempts.iter().map(Attempt::shown)),
        "history": standing.history,
    })
}
