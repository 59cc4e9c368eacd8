use std::ffi::OsString;
use std::path::Path;

use serde::Serialize;

use super::context::{Context, current_dir, read_config};
use super::worktree::base;
use super::{Assessment, Output, exit_code};
use crate::config;
use crate::error::{Error, Result};
use crate::evidence::{Check, Masker, record};
use crate::model::Level;
use crate::rules::evidence::verdict;
use crate::system::git::Workspace;
use crate::system::process::{Command, Ending, Interrupts, Stdin, Stream};

/// Run a command, or the config's checks, and record it as evidence
#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:\n  baton run\n  baton run --name test -- cargo test\n  \
    baton run --report junit.xml -- pytest --junitxml=junit.xml")]
pub struct Args {
    /// The record's name; with no command, the one check to run [default: the command]
    #[arg(long, value_parser = clap::builder::NonEmptyStringValueParser::new())]
    pub name: Option<String>,
    /// Reports that the command writes
    #[arg(long = "report", value_name = "GLOB", requires = "command")]
    pub reports: Vec<String>,
    /// How much of the product the command exercises
    #[arg(long, requires = "command")]
    pub level: Option<Level>,
    /// The command and its arguments
    #[arg(last = true)]
    pub command: Vec<OsString>,
}

#[derive(Debug, Serialize)]
#[serde(untagged)]
pub enum RunResult {
    DryRun { commands: Vec<String> },
    Ran(Box<Assessment>),
}

/// `announce` is given the name of each of several checks as it starts, and `sink` their output.
pub async fn run(
    args: Args,
    context: &Context,
    stdin: Stdin,
    announce: impl Fn(&str),
    mut sink: impl FnMut(Stream, &[u8]),
) -> Result<Output<RunResult>> {
    let (workspace, dir) = (context.workspace()?, current_dir()?);
    let root = workspace.as_ref().map_or(dir.as_path(), Workspace::root);
    let checks = match args.command.split_first() {
        Some((program, rest)) => {
            let command = Command { stdin, ..Command::new(program, rest, &dir) };
            vec![Check { name: args.name, command, level: args.level, reports: args.reports }]
        }
        None => configured(context, workspace.as_ref(), root, args.name.as_deref())?,
    };
    if checks.is_empty() {
        let text = "Nothing to run: the change touches no check's `paths`.";
        return Ok(Output::new(text, RunResult::DryRun { commands: Vec::new() }));
    }
    let masker = Masker::from_env();
    if context.local_writer().is_none() {
        let masked = |check: &Check| check.masker(&masker).message(&check.command.line());
        let commands = Vec::from_iter(checks.iter().map(masked));
        let text: String =
            commands.iter().map(|command| format!("Would run: {command}\n")).collect();
        return Ok(Output::new(text, RunResult::DryRun { commands }));
    }

    // A check that fails does not stop the rest, but an interrupt does.
    let (mut interrupts, mut runs) = (Interrupts::catch()?, Vec::new());
    for check in &checks {
        check.name.iter().filter(|_| checks.len() > 1).for_each(|name| announce(name));
        let (run, ending) =
            record(check, workspace.as_ref(), &masker, &mut sink, interrupts.next()).await?;
        let judgement = verdict::of_run(&run);
        runs.push((run, judgement));
        if ending == Ending::Cancelled {
            break;
        }
    }
    let warning = match (&workspace, runs.iter().any(|(run, _)| run.dirty)) {
        (None, _) => Some("this is not a git worktree, so nothing was recorded"),
        (_, true) => Some("the tree was dirty: commit, then run again for evidence"),
        _ => None,
    };
    let failed = runs.iter().map(|(run, _)| run.exit_code).find(|code| *code != 0);
    let (exit_code, assessment) = match runs.pop_if(|_| !args.command.is_empty()) {
        Some(only) => (failed, Assessment::of_run(only)),
        None => (failed.or(exit_code(verdict::of_all(&runs).verdict)), Assessment::of_runs(runs)),
    };
    let output = Output::new(assessment.to_string(), RunResult::Ran(assessment.into()));
    Ok(Output { exit_code, warnings: Vec::from_iter(warning.map(str::to_owned)), ..output })
}

/// The worktree's own config, since this must work offline and on the branch that changes it.
fn configured(
    context: &Context,
    workspace: Option<&Workspace>,
    root: &Path,
    only: Option<&str>,
) -> Result<Vec<Check>> {
    let local = || config::PATHS.iter().map(|path| root.join(path)).find(|path| path.exists());
    let config = context.options.config.clone().or_else(local).map(|path| read_config(&path));
    let mut checks = config.transpose()?.map(|config| config.checks).unwrap_or_default();
    checks.retain(|check| only.is_none_or(|name| name == check.name));
    if checks.is_empty() {
        let wanted = only.map_or("checks".to_owned(), |name| format!("check named {name:?}"));
        return Err(Error::usage(format!("the config has no {wanted}"))
            .hint("give a command after `--`, or list it under `checks` in .github/baton.yml"));
    }
    if only.is_none() && checks.iter().any(|check| !check.paths.is_empty()) {
        let changed = workspace.and_then(|it| base::changed_paths(it, context)).unwrap_or_default();
        checks.retain(|check| check.applies_to(changed.iter().map(String::as_str)));
    }
    let checks = checks.into_iter().map(|check| Check {
        name: Some(check.name),
        command: Command::shell(&check.run, root),
        level: check.level,
        reports: check.reports,
    });
    Ok(checks.collect())
}
