//! The GitHub action: its inputs become a request, and the result becomes its outputs.

mod inputs;
mod request;
mod runner;

use inputs::Inputs;
pub use runner::{mask_claim, publish};

use crate::error::{Error, ErrorKind, Result};
use crate::ops::context::Options;
use crate::ops::{Command, CommandLine, Context, Output};

pub async fn run(context: &Context) -> Result<Output> {
    let inputs = Inputs::read(&runner::mounts())?;
    let CommandLine { command, options } = request::from_inputs(&inputs)?;
    let options = Options {
        repo: options.repo.or_else(|| context.options.repo.clone()),
        config: options.config.or_else(|| context.options.config.clone()),
        dry_run: inputs.is_dry_run()? || options.dry_run || context.options.dry_run,
        ..context.options.clone()
    };
    let env = inputs.environment(&context.env);
    let context = Context { options, env, is_action: true, ..context.clone() };
    let is_claim = matches!(command, Command::Claim(_));
    let output = command.run(&context).await.unwrap_or_else(Output::from);
    Ok(if is_claim { as_claim_step(output) } else { output })
}

/// A lost race and an empty queue are outputs, not a red job. The log does not show the claim id.
fn as_claim_step(mut output: Output) -> Output {
    let is_expected =
        |error: &mut Error| matches!(error.kind, ErrorKind::NotHolder | ErrorKind::NothingReady);
    output.notices.extend(output.errors.extract_if(.., is_expected).map(|error| error.message));
    match output.outputs.get("claim") {
        Some(id) => output.text = output.text.replace(id, "in the `claim` output"),
        None => {
            output.result["claimed"] = false.into();
            output.outputs.insert("claimed", "false".to_owned());
        }
    }
    output
}
