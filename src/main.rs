//! Starts the front end that the command line names, and prints its result.

use std::process::ExitCode;

use baton::error::{Error, Result};
use baton::ops::tools::Relay;
use baton::ops::{Command, CommandLine, Context, Output, Secrets};
use baton::{action, cli, mcp};
use tokio::signal::unix::{SignalKind, signal};

pub fn main() -> ExitCode {
    let CommandLine { command, options } = cli::parse();
    let (as_json, is_step) = (options.json, matches!(command, Command::Event(_) | Command::Action));
    let context = Context::from_environment(options);
    let meter = context.as_ref().map(|context| context.meter.clone()).unwrap_or_default();
    let secrets = Secrets::from_environment();
    let mut output = context.and_then(|it| run(command, &it)).unwrap_or_else(Output::from);
    action::mask_claim(&mut output);
    if is_step {
        action::publish(&mut output, &secrets);
    }
    cli::print(output, as_json, &secrets, &meter.usage())
}

fn run(command: Command, context: &Context) -> Result<Output> {
    cli::start_logging(context);
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
    let runtime = runtime.map_err(|error| Error::failed(format!("cannot start: {error}")))?;
    let result = runtime.block_on(async {
        if let Some(relay) = Relay::find(context)
            && let Some(call) = relay.call_for(&command)?
        {
            return until_interrupted(relay.send(call)).await;
        }
        match command {
            Command::Mcp => until_interrupted(mcp::serve(context)).await,
            Command::Init(args) => until_interrupted(cli::init(args, context)).await,
            Command::Action => until_interrupted(action::run(context)).await,
            Command::Submit(args) => until_interrupted(cli::submit(args, context)).await,
            // These have commands of their own to stop.
            Command::Run(args) => cli::run(args, context).await,
            Command::Prove(args) => cli::prove(args, context).await,
            Command::Land(args) => cli::land(args, context).await,
            Command::Work(args) => cli::work(args, context).await,
            // These may block on a pipe, where only a signal's default action ends them.
            Command::Evidence(_) | Command::Findings(_) => command.run(context).await,
            _ => until_interrupted(command.run(context)).await,
        }
    });
    // A name lookup may still be blocking a thread, and the process must not wait for it.
    runtime.shutdown_background();
    result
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
