use serde::Serialize;

use super::pull::{self, GateResult, PullResult};
use super::{Context, Output, exit_code, pull_ref};
use crate::error::{Error, Result};
use crate::model::{IssueRef, Request, short_sha};

/// Judge a pull request, and set the commit status baton/gate
#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:\n  baton gate\n  baton gate 34 --dry-run --json")]
pub struct Args {
    /// The pull request: 34, #34, owner/repo#34 or its URL [default: that of the issue being worked on here]
    #[arg(value_name = "PR", value_parser = pull_ref)]
    pub pull: Option<IssueRef>,
}

#[derive(Debug, Serialize)]
pub struct Judged {
    /// None if the pull request could not be judged.
    #[serde(flatten)]
    pub gate: Option<GateResult>,
    #[serde(flatten)]
    pub written: PullResult,
}

pub async fn run(args: Args, context: &Context) -> Result<Output<Judged>> {
    let engine = context.judging_engine(args.pull.as_ref())?;
    let pull = pull::find_open(&engine, args.pull.as_ref(), context).await?;
    let number = pull.number;
    let batch = engine.follow_pulls(vec![pull], &Request::Sync).await?;
    let gate = batch.gate_of(number).filter(|_| batch.problems.is_empty()).cloned();
    let gate = gate.map(GateResult::from);
    let mut output = PullResult::output(batch, context);
    if let Some(gate) = &gate {
        output.text.insert_str(0, &text(gate));
        output.exit_code = exit_code(gate.verdict);
    } else {
        let error = Error::failed(format!("pull request #{number} could not be judged"));
        output.errors.push(error.hint("run the command again"));
    }
    Ok(output.map(|written| Judged { gate, written }))
}

fn text(gate: &GateResult) -> String {
    let issue = gate.issue.clone().map(|id| format!("issue {}", IssueRef::from(id)));
    let width = gate.reasons.iter().map(|reason| reason.rule.len()).max();
    let width = width.unwrap_or_default();
    let reasons = gate.reasons.iter().map(|reason| {
        let message = reason.message.replace(char::is_control, " ");
        format!("  - {:width$}  {message}\n", reason.rule)
    });
    format!(
        "{}{}: pull request #{} at {}, {}\n{}",
        gate.verdict,
        if gate.waiting { " (waiting for checks)" } else { "" },
        gate.pull_request,
        short_sha(&gate.commit),
        issue.as_deref().unwrap_or("no managed issue"),
        reasons.collect::<String>()
    )
}
