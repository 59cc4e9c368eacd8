//! What the commands that act on a pull request share.

use serde_json::{Value, json};

use crate::cli::output::Output;
use crate::engine::{Batch, Engine};
use crate::error::{Error, Result};
use crate::model::gate::Gate;
use crate::model::id::IssueRef;
use crate::model::pull::Pull;
use crate::model::request::{Proposal, Request};
use crate::ops::context::Context;
use crate::ops::results::issue as show;

/// `judges` says that this job is there to run baton, and so is no evidence.
pub async fn open(named: &IssueRef, context: &Context, judges: bool) -> Result<(Engine, Pull)> {
    let (mut engine, id) = context.engine_for(named)?;
    engine.set_job(context.job().filter(|_| judges));
    let pull = engine.github().pull(id.number().unwrap_or_default()).await?.ok_or_else(|| {
        Error::usage(format!("{} has no pull request #{id}", engine.github().repo()))
            .hint("give the pull request's number, not the issue's")
    })?;
    if !pull.phase.is_open() {
        return Err(Error::refused(format!("pull request #{id} is no longer open")));
    }
    Ok((engine, pull))
}

/// Adds a job's results to a pull request's section, and says how the gate stands then.
pub async fn amend(
    engine: &Engine,
    pull: Pull,
    proposal: Proposal,
    context: &Context,
) -> Result<(Output, Option<Gate>)> {
    let number = pull.number;
    let request = Request::Amend { pull: Some(number), proposal };
    let batch = engine.follow_pulls(vec![pull], &request).await?;
    let gate = batch.gate_of(number).cloned();
    let mut output = written(batch, context);
    if gate.as_ref().is_some_and(|gate| gate.issue.is_none()) {
        output.warnings.push(format!(
            "pull request #{number} has no managed issue, and so no section to add this to"
        ));
    }
    output.json["gate"] = gate.as_ref().map_or(Value::Null, gate_json);
    Ok((output, gate))
}

/// What was done for a pull request, as the steps alone.
pub fn written(batch: Batch, context: &Context) -> Output {
    let dry_run = context.options.dry_run;
    let steps = batch.reports.iter().flat_map(|report| &report.steps).chain(&batch.steps);
    let steps: Vec<_> = steps.cloned().collect();
    let output = show::event(batch, dry_run);
    let changed = !dry_run && !steps.is_empty();
    let json = json!({ "changed": changed, "dry_run": dry_run, "steps": steps, "warnings": output.warnings });
    Output { text: show::steps(&steps, dry_run), json, ..output }
}

pub fn gate_json(gate: &Gate) -> Value {
    json!({
        "verdict": gate.verdict(),
        "reasons": gate.reasons,
        "waiting": gate.is_waiting(),
        "pull_request": gate.pull,
        "commit": gate.commit,
        "issue": gate.issue,
    })
}
