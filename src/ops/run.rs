use std::ffi::OsString;
use std::io::{self, IsTerminal, Write};
use std::path::Path;

use serde_json::json;

use crate::cli::output::Output;
use crate::config;
use crate::error::{Error, Result};
use crate::evidence::{Check, Masker, record};
use crate::model::evidence::Run;
use crate::model::level::Level;
use crate::ops::context::{Context, current_dir, read_config};
use crate::ops::results::verdict as results;
use crate::ops::results::verdict::exit_code;
use crate::rules::evidence::verdict;
use crate::rules::evidence::verdict::Judgement;
use crate::system::git::Workspace;
use crate::system::process::{Command, Ending, Interrupts, Stdin, Stream};

/// Run a command, or the config's checks, and record it as evidence
#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:\n  baton run\n  baton run --name test -- cargo test\n  \
    baton run --report junit.xml -- pytest --junitxml=junit.xml")]
pub struct Args {
    /// The record's name; with no command, the one check to run [default: the command]
    #[arg(long, value_parser = clap::builder::NonEmptyStringValueParser::new())]
    name: Option<String>,
    /// Reports that the command writes
    #[arg(long = "report", value_name = "GLOB", requires = "command")]
    reports: Vec<String>,
    /// How much of the product the command exercises
    #[arg(long, requires = "command")]
    level: Option<Level>,
    /// The command and its arguments
    #[arg(last = true)]
    command: Vec<OsString>,
}

impl Args {
    pub async fn run(self, context: &Context) -> Result<Output> {
        let (workspace, dir) = (context.workspace()?, current_dir()?);
        let root = workspace.as_ref().map_or(dir.as_path(), Workspace::root);
        let checks = match self.command.split_first() {
            Some((program, args)) => {
                let stdin = if io::stdin().is_terminal() { Stdin::Null } else { Stdin::Inherit };
                let command = Command { stdin, ..Command::new(program, args, &dir) };
                vec![Check { name: self.name, command, level: self.level, reports: self.reports }]
            }
            None => configured(context, root, self.name.as_deref())?,
        };
        let masker = Masker::from_env();
        if context.options.dry_run {
            return Ok(plan(&checks, &masker));
        }

        let runs = run_all(&checks, workspace.as_ref(), &masker, context).await?;
        let mut output = match runs.as_slice() {
            [(run, judgement)] if !self.command.is_empty() => {
                let summary = results::text(judgement, &run.results);
                tell(context, &format!("\n{summary}"));
                let json = results::run_json(run, judgement);
                Output { json, exit_code: Some(run.exit_code), ..Output::default() }
            }
            runs => {
                tell(context, &format!("\n{}", results::runs_text(runs)));
                let failed = runs.iter().map(|(run, _)| run.exit_code).find(|code| *code != 0);
                let exit_code = failed.or(exit_code(verdict::of_all(runs).verdict));
                Output { json: results::runs_json(runs), exit_code, ..Output::default() }
            }
        };
        if workspace.is_none() {
            output.warnings.push("this is not a git worktree, so nothing was recorded".into());
        } else if runs.iter().any(|(run, _)| run.dirty) {
            output.warnings.push("the tree was dirty: commit, then run again for evidence".into());
        }
        Ok(output)
    }
}

/// A check that fails does not stop the rest, but an interrupt does.
async fn run_all(
    checks: &[Check],
    workspace: Option<&Workspace>,
    masker: &Masker,
    context: &Context,
) -> Result<Vec<(Run, Judgement)>> {
    let mut interrupts = Interrupts::catch()?;
    let mut runs = Vec::new();
    for check in checks {
        if let (Some(name), 2..) = (&check.name, checks.len()) {
            tell(context, &format!("==> {name}"));
        }
        let sink = |stream, chunk: &[u8]| pass_on(stream, chunk, context.options.json);
        let (run, ending) = record(check, workspace, masker, sink, interrupts.next()).await?;
        let judgement = verdict::of_run(&run);
        runs.push((run, judgement));
        if ending == Ending::Cancelled {
            break;
        }
    }
    Ok(runs)
}

/// The worktree's own config, since this must work offline and on the branch that changes it.
fn configured(context: &Context, root: &Path, only: Option<&str>) -> Result<Vec<Check>> {
    let local = || config::PATHS.iter().map(|path| root.join(path)).find(|path| path.exists());
    let config = context.options.config.clone().or_else(local).map(|path| read_config(&path));
    let checks: Vec<_> = (config.transpose()?.into_iter().flat_map(|config| config.checks))
        .filter(|check| only.is_none_or(|name| name == check.name))
        .map(|check| Check {
            name: Some(check.name),
            command: Command::shell(&check.run, root),
            level: check.level,
            reports: check.reports,
        })
        .collect();
    if checks.is_empty() {
        let wanted = only.map_or("checks".to_owned(), |name| format!("check named {name:?}"));
        return Err(Error::usage(format!("the config has no {wanted}"))
            .hint("give a command after `--`, or list it under `checks` in .github/baton.yml"));
    }
    Ok(checks)
}

fn plan(checks: &[Check], masker: &Masker) -> Output {
    let masked = |check: &Check| check.masker(masker).message(&check.command.line());
    let commands: Vec<_> = checks.iter().map(masked).collect();
    let text: String = commands.iter().map(|command| format!("Would run: {command}\n")).collect();
    Output::new(text, json!({ "commands": commands }))
}

/// If the reader has gone away, the command still runs to its end and is recorded.
fn pass_on(stream: Stream, chunk: &[u8], stdout_is_taken: bool) {
    let _ = if stream == Stream::Stdout && !stdout_is_taken {
        io::stdout().write_all(chunk).and_then(|()| io::stdout().flush())
    } else {
        io::stderr().write_all(chunk)
    };
}

/// Baton's own words go to standard error, so that standard output is the command's alone.
fn tell(context: &Context, text: &str) {
    if !context.options.json {
        let _ = writeln!(io::stderr(), "{}", context.secrets().scrub(text));
    }
}
