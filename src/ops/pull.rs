//! What `gate`, `evidence` and `findings` do to a pull request, and what comes of it.

use serde::Serialize;

use super::worktree::current;
use super::{Changes, Context, Output, step_lines};
use crate::engine::{Batch, Engine};
use crate::error::{Error, Result};
use crate::model::{Gate, IssueId, IssueRef, Proposal, Pull, Reason, Request, Step, Verdict};

#[derive(Debug, Serialize)]
pub struct PullResult {
    pub changed: bool,
    pub dry_run: bool,
    pub steps: Vec<Step>,
    pub warnings: Vec<String>,
}

impl PullResult {
    pub fn output(batch: Batch, context: &Context) -> Output<Self> {
        let steps = batch.reports.iter().flat_map(|report| &report.steps).chain(&batch.steps);
        let (steps, dry_run) = (Vec::from_iter(steps.cloned()), context.options.dry_run);
        let output =
            Output { text: step_lines(&steps, context), ..Changes::output(batch, context) };
        let warnings = output.warnings.clone();
        output.map(|_| Self { changed: !dry_run && !steps.is_empty(), dry_run, steps, warnings })
    }
}

#[derive(Debug, Serialize)]
pub struct GateResult {
    pub verdict: Verdict,
    pub reasons: Vec<Reason>,
    pub waiting: bool,
    pub pull_request: u64,
    pub commit: String,
    pub issue: Option<IssueId>,
}

impl From<Gate> for GateResult {
    fn from(gate: Gate) -> Self {
        let (verdict, waiting) = (gate.verdict(), gate.is_waiting());
        let Gate { reasons, pull, commit, issue, .. } = gate;
        Self { verdict, reasons, waiting, pull_request: pull, commit, issue }
    }
}

/// A pull request whose section was given a job's results.
#[derive(Debug, Serialize)]
pub struct Amended {
    #[serde(flatten)]
    pub written: PullResult,
    pub gate: Option<GateResult>,
}

/// The one that is named, or else that of the issue which is being worked on here.
pub async fn find_open(
    engine: &Engine,
    named: Option<&IssueRef>,
    context: &Context,
) -> Result<Pull> {
    let id = match named {
        Some(named) => named.id.number().unwrap_or_default(),
        None => {
            let issue = current::issue(context)?;
            let pull = engine.inspect(&issue).await?.1.status.pull_request;
            let none = Error::refused(format!("issue {issue} has no pull request"));
            pull.ok_or(none.hint("`baton submit` opens it"))?.number
        }
    };
    let pull = engine.github().pull(id).await?.ok_or_else(|| {
        Error::usage(format!("{} has no pull request #{id}", engine.github().repo()))
            .hint("give the pull request's number, not the issue's")
    })?;
    if !pull.phase.is_open() {
        return Err(Error::refused(format!("pull request #{id} is no longer open")));
    }
    Ok(pull)
}

/// Adds a job's results to a pull request's section.
pub async fn amend(
    engine: &Engine,
    pull: Pull,
    proposal: Proposal,
    context: &Context,
) -> Result<Output<Amended>> {
    let number = pull.number;
    let request = Request::Amend { pull: Some(number), proposal };
    let batch = engine.follow_pulls(vec![pull], &request).await?;
    let gate = batch.gate_of(number).cloned().map(Into::into);
    let mut output = PullResult::output(batch, context);
    if let Some(GateResult { issue: None, .. }) = gate {
        output.warnings.push(format!(
            "pull request #{number} has no managed issue, and so no section to add this to"
        ));
    }
    Ok(output.map(|written| Amended { written, gate }))
}
