use serde::Serialize;

use super::pull;
use super::{Context, GateResult, Output, PullResult, exit_code, pull_ref};
use crate::error::{Error, Result};
use crate::model::id::IssueRef;
use crate::model::pull::short;
use crate::model::request::Request;

/// Judge a pull request, and set the commit status baton/gate
#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:\n  baton gate 34\n  baton gate 34 --dry-run --json")]
pub struct Args {
    /// The pull request: 34, #34, owner/repo#34 or its URL
    #[arg(value_name = "PR", value_parser = pull_ref)]
    pub pull: IssueRef,
}

#[derive(Debug, Serialize)]
pub struct Judged {
    /// None if the pull request could not be judged.
    #[serde(flatten)]
    pub gate: Option<GateResult>,
    #[serde(flatten)]
    pub written: PullResult,
    #[serde(skip)]
    pub number: u64,
}

pub async fn run(args: Args, context: &Context) -> Result<Judged> {
    let engine = context.judging_engine(Some(&args.pull))?;
    let pull = pull::find_open(&engine, &args.pull).await?;
    let number = pull.number;
    let batch = engine.follow_pulls(vec![pull], &Request::Sync).await?;
    let gate = batch.gate_of(number).filter(|_| batch.problems.is_empty()).cloned();
    Ok(Judged { gate: gate.map(Into::into), written: PullResult::new(batch, context), number })
}

impl From<Judged> for Output {
    fn from(result: Judged) -> Self {
        let mut output = Self { json: Self::new("", &result).json, ..result.written.output() };
        let Some(gate) = &result.gate else {
            let error =
                Error::failed(format!("pull request #{} could not be judged", result.number));
            output.errors.push(error.hint("run the command again"));
            return output;
        };
        Self { text: text(gate) + &output.text, exit_code: exit_code(gate.verdict), ..output }
    }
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
        short(&gate.commit),
        issue.as_deref().unwrap_or("no managed issue"),
        reasons.collect::<String>()
    )
}
