//! The commands that start others, and show their progress while they last.

use std::io::{self, IsTerminal, Write};

use super::logging;
use crate::error::Result;
use crate::ops::context::variable;
use crate::ops::run::RunResult;
use crate::ops::{self, Context, Output, Secrets};
use crate::system::process::{Stdin, Stream};
use crate::work::{Display, Mode};

pub async fn run(args: ops::run::Args, context: &Context) -> Result<Output> {
    let as_json = context.options.json;
    // Baton's own words go to standard error, so that standard output is the command's alone.
    let tell = |text: String| {
        if !as_json {
            let _ = writeln!(io::stderr(), "{}", Secrets::from_environment().scrub(&text));
        }
    };
    // If the reader has gone away, the command still runs to its end and is recorded.
    let pass_on = |stream, chunk: &[u8]| {
        let _ = match stream == Stream::Stdout && !as_json {
            true => io::stdout().write_all(chunk).and_then(|()| io::stdout().flush()),
            false => io::stderr().write_all(chunk),
        };
    };
    let stdin = if io::stdin().is_terminal() { Stdin::Null } else { Stdin::Inherit };
    let announce = |name: &str| tell(format!("==> {name}"));
    let mut output = ops::run::run(args, context, stdin, announce, pass_on).await?;
    if let RunResult::Ran(_) = output.result {
        tell(format!("\n{}", std::mem::take(&mut output.text)));
    }
    Ok(output.into_json())
}

pub async fn prove(args: ops::prove::Args, context: &Context) -> Result<Output> {
    Ok(ops::prove::run(args, context, announce, on_request(context)).await?.into_json())
}

pub async fn submit(args: ops::submit::Args, context: &Context) -> Result<Output> {
    Ok(ops::submit::run(args, context, announce, on_request(context)).await?.into_json())
}

pub async fn land(args: ops::land::Args, context: &Context) -> Result<Output> {
    Ok(ops::land::run_with_checks(args, context, announce, on_request(context)).await?.into_json())
}

pub async fn init(args: ops::init::Args, context: &Context) -> Result<Output> {
    let show = |list: &str| {
        if !context.options.json {
            let _ = write!(io::stdout(), "{}", Secrets::from_environment().scrub(list));
        }
    };
    Ok(ops::init::run(args, context, show).await?.into_json())
}

fn announce(step: &str) {
    if !logging::is_json() {
        let _ = writeln!(io::stderr(), "==> {}", Secrets::from_environment().scrub(step));
    }
}

/// The same tests run several times, and may be meant to fail, so only `--verbose` shows them.
fn on_request(context: &Context) -> impl Fn(Stream, &[u8]) {
    move |_, chunk| {
        if context.options.verbose {
            let _ = io::stderr().write_all(chunk);
        }
    }
}

pub async fn work(args: ops::work::Args, context: &Context) -> Result<Output> {
    let mode = match (logging::is_json(), variable("CI")) {
        (true, _) => Mode::Log,
        (_, Some(_)) => Mode::Plain,
        _ => Mode::Live,
    };
    let secrets = Secrets::from_environment();
    let display = Display::new(mode, move |text| secrets.scrub(text));
    let width = || console::Term::stdout().size_checked().map(|(_, width)| width.into());
    Ok(ops::work::run(args, context, display, width).await?.into_json())
}
