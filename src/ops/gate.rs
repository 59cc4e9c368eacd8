use crate::cli::output::Output;
use crate::error::{Error, Result};
use crate::model::gate::Gate;
use crate::model::id::IssueRef;
use crate::model::pull::short;
use crate::model::request::Request;
use crate::ops::args::pull_ref;
use crate::ops::context::Context;
use crate::ops::results::pull;
use crate::ops::results::verdict::exit_code;

/// Judge a pull request, and set the commit status baton/gate
#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:\n  baton gate 34\n  baton gate 34 --dry-run --json")]
pub struct Args {
    /// The pull request: 34, #34, owner/repo#34 or its URL
    #[arg(value_name = "PR", value_parser = pull_ref)]
    pull: IssueRef,
}

impl Args {
    pub async fn run(self, context: &Context) -> Result<Output> {
        let (engine, pull) = pull::open(&self.pull, context, true).await?;
        let number = pull.number;
        let batch = engine.follow_pulls(vec![pull], &Request::Sync).await?;
        let gate = batch.gate_of(number).cloned();
        let mut output = pull::written(batch, context);
        let Some(gate) = gate.filter(|_| output.errors.is_empty()) else {
            let unjudged = Error::failed(format!("pull request #{number} could not be judged"));
            output.errors.push(unjudged.hint("run the command again"));
            return Ok(output);
        };
        output.text = format!("{}{}", text(&gate), output.text);
        output.json = crate::ops::results::verdict::joined(pull::gate_json(&gate), output.json);
        Ok(Output { exit_code: exit_code(gate.verdict()), ..output })
    }
}

fn text(gate: &Gate) -> String {
    let issue = gate.issue.clone().map(|id| format!("issue {}", IssueRef::from(id)));
    let width = gate.reasons.iter().map(|reason| reason.rule.to_string().len()).max();
    let width = width.unwrap_or_default();
    let reasons = gate.reasons.iter().map(|reason| {
        let message = reason.message.replace(char::is_control, " ");
        format!("  - {:width$}  {message}\n", reason.rule)
    });
    format!(
        "{}{}: pull request #{} at {}, {}\n{}",
        gate.verdict(),
        if gate.is_waiting() { " (waiting for checks)" } else { "" },
        gate.pull,
        short(&gate.commit),
        issue.as_deref().unwrap_or("no managed issue"),
        reasons.collect::<String>()
    )
}
