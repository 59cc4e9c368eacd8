//! The command line: the commands, and what they share.

pub mod logging;
pub mod output;
pub mod tracker_flag;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Args, Parser};
use tokio::signal::unix::{SignalKind, signal};

use crate::action::runner;
use crate::error::{Error, Result};
use crate::model::id::Repo;
use crate::ops::Command;
use crate::ops::context::Context;
use output::Output;

/// GitHub as a dependable state machine for work shared by coding agents and people.
#[derive(Debug, Parser)]
#[command(name = "baton", version)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
    #[command(flatten)]
    pub options: Options,
}

#[derive(Debug, Clone, Default, Args)]
#[command(next_help_heading = "Global options")]
pub struct Options {
    /// The repository [default: $GITHUB_REPOSITORY, else the git remote]
    #[arg(long, global = true, value_name = "OWNER/NAME")]
    pub repo: Option<Repo>,
    /// Read this config, not .github/baton.yml on the default branch
    #[arg(long, global = true, value_name = "PATH")]
    pub config: Option<PathBuf>,
    /// Print the result as JSON
    #[arg(long, global = true)]
    pub json: bool,
    /// Print the plan and write nothing
    #[arg(long, global = true)]
    pub dry_run: bool,
    /// Log each request to standard error
    #[arg(short, long, global = true)]
    pub verbose: bool,
    /// How to write logs, warnings and errors [default: $BATON_LOG_FORMAT, else text]
    #[arg(long, global = true, value_name = "FORMAT")]
    pub log_format: Option<logging::LogFormat>,
}

pub fn main() -> ExitCode {
    let Cli { command, options } = Cli::parse();
    let (json, is_step) = (options.json, command.is_a_workflow_step());
    let context = Context::from_environment(options);
    let secrets = context.as_ref().map(Context::secrets).unwrap_or_default();
    let meter = context.as_ref().map(|context| context.meter.clone()).unwrap_or_default();
    let result = context.and_then(|context| {
        logging::start(context.is_verbose(), context.log_format(), secrets.clone());
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
        let runtime = runtime.map_err(|error| Error::failed(format!("cannot start: {error}")))?;
        let result = if command.minds_its_own_signals() {
            runtime.block_on(command.run(&context))
        } else {
            runtime.block_on(until_interrupted(command.run(&context)))
        };
        // A name lookup may still be blocking a thread, and the process must not wait for it.
        runtime.shutdown_background();
        result
    });
    let mut output = result.unwrap_or_else(Output::from);
    runner::hide_claim(&mut output);
    if is_step {
        runner::publish(&mut output, &secrets);
    }
    output.print(json, &secrets, || logging::usage(&meter.usage()))
}

/// Every write leaves a state that the next run completes, so a signal can end the work at once.
async fn until_interrupted(work: impl Future<Output = Result<Output>>) -> Result<Output> {
    let received = async |kind: SignalKind| match signal(kind) {
        Ok(mut signals) => signals.recv().await.map(|()| kind),
        Err(_) => None,
    };
    let kind = tokio::select! {
        biased;
        Some(kind) = received(SignalKind::interrupt()) => kind,
        Some(kind) = received(SignalKind::terminate()) => kind,
        result = work => return result,
    };
    let error = Error::failed("interrupted")
        .hint("the next command or sweep completes what this one began");
    Ok(Output { exit_code: u8::try_from(128 + kind.as_raw_value()).ok(), ..error.into() })
}
