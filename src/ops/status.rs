use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Context, IssueArg, Output, fields};
use crate::error::Result;
use crate::markdown::claim_duration;
use crate::model::inbox::Kind;
use crate::model::{
    Attempt, Checklist, IssueId, IssueRef, IssueStatus, ShownAttempt, Time, Transition,
};
use crate::rules::queue::Blockers;
use crate::system::text::{clip, one_line};

/// Show where an issue stands; this writes nothing
#[derive(Debug, clap::Args, Serialize, Deserialize, JsonSchema)]
#[command(
    after_help = "Examples:\n  baton status\n  baton status 12\n  baton status https://github.com/acme/widgets/issues/12 --json"
)]
pub struct Args {
    #[command(flatten)]
    #[serde(flatten)]
    pub issue: IssueArg,
}

#[derive(Debug, Serialize, JsonSchema)]
pub struct StatusResult {
    pub id: IssueId,
    pub title: String,
    pub url: String,
    pub state: Option<String>,
    pub next_states: Vec<String>,
    pub next_step: Option<String>,
    /// The kind of its row in the inbox, if a person has to act.
    pub waits_for: Option<Kind>,
    pub holder: Option<String>,
    pub expires_at: Option<Time>,
    pub branch: Option<String>,
    pub pull_request: Option<u64>,
    pub criteria: Checklist,
    pub blocked_by: Vec<IssueRef>,
    pub obstacles: Vec<String>,
    pub attempts: Vec<ShownAttempt>,
    pub history: Vec<Transition>,
}

pub async fn run(args: Args, context: &Context) -> Result<Output<StatusResult>> {
    let (engine, id) = args.issue.open(context)?;
    let (plan, Blockers { blocked_by, reasons, cycle }, next) = engine.status(&id).await?;
    let IssueStatus { id, title, url, state, claim, mut obstacles, .. } = plan.status.clone();
    obstacles.extend(reasons.into_iter().chain(cycle.map(|cycle| cycle.warning())));
    let (holder, expires_at) = claim.holder.map(|it| (it.worker, it.expires_at)).unzip();
    let next_step = match &next {
        Some(next) => Some(next.to_string()),
        None if !obstacles.is_empty() && holder.is_none() => {
            Some("No worker can claim it while it is held back.".to_owned())
        }
        None => plan.status.next_step.clone(),
    };
    let result = StatusResult {
        id,
        title,
        url,
        state,
        next_states: plan.status.next_states.clone(),
        next_step,
        waits_for: next.and_then(|next| next.kind),
        holder,
        expires_at,
        branch: claim.branch,
        pull_request: plan.status.pull_request.as_ref().map(|pull| pull.number),
        criteria: plan.status.criteria,
        blocked_by,
        obstacles,
        attempts: claim.attempts.iter().map(Attempt::shown).collect(),
        history: plan.status.history.clone(),
    };
    let behind =
        |_| format!("GitHub does not show all of this yet; `baton sync {}` writes it", result.id);
    let notices = Vec::from_iter(plan.lock.map(behind));
    let outputs = [
        ("issue", Some(result.id.to_string())),
        ("state", result.state.clone()),
        ("previous-state", plan.status.previous_state.clone()),
        ("branch", result.branch.clone()),
        ("pull-request", result.pull_request.map(|number| number.to_string())),
    ];
    Ok(Output { notices, ..Output::new(text(&result, &plan.status), result) }.with(outputs))
}

fn text(result: &StatusResult, status: &IssueStatus) -> String {
    let StatusResult { id, state, criteria: Checklist { done, total }, .. } = result;
    let listed = |items: &[String], between| (!items.is_empty()).then(|| items.join(between));
    let held = |it| claim_duration(it, status.held_by_pull);
    let fields = fields([
        ("State", state.clone().or(Some("none: baton does not manage it".to_owned()))),
        ("Holder", status.holder().map(|it| format!("{} {}", it.worker, held(it)))),
        ("Branch", result.branch.clone()),
        ("Pull request", status.pull_request.as_ref().map(|pull| pull.url.clone())),
        ("Criteria", (*total > 0).then(|| format!("{done} of {total} ticked"))),
        ("Attempts", listed(&Vec::from_iter(result.attempts.iter().map(attempt)), "\n")),
        ("Held back", listed(&result.obstacles, "\n")),
        ("May go to", listed(&result.next_states, ", ")),
        ("Next", result.next_step.clone()),
    ]);
    format!("{} {}\n{fields}", IssueRef::from(id.clone()), result.title)
}

fn attempt(shown: &ShownAttempt) -> String {
    let reason = shown.reason().map(|it| format!(": {}", clip(&one_line(it), 100)));
    format!("{} {}{}", shown.attempt.worker, shown.verb(), reason.unwrap_or_default())
}
