//! Runs the commands of a job: the setup, a stage's agent and the checks.
//!
//! Text from the issue reaches them on standard input and in a file, never in a command line.

use std::ffi::OsString;
use std::fs;
use std::path::Path;

use super::desk::Desk;
use super::environment::EXCHANGE;
use super::job::{Attempt, Halt, Job};
use super::log::Tail;
use super::shift::Shift;
use super::{heartbeat, prompt, result};
use crate::config::work::Stage;
use crate::error::{Error, Result};
use crate::evidence::{Check, Reader, record};
use crate::model::claim::FailureCause;
use crate::model::evidence::Run;
use crate::model::work::StageResult;
use crate::system::git::Worktree;
use crate::system::process::{Command, Ending, Exit, Stdin, Stream};

/// The stage's own command, else the one after `--`, else the config's.
pub fn command(shift: &Shift<'_>, stage: &Stage, dir: &Path) -> Result<Command> {
    match (&stage.run, shift.orders.agent.split_first(), &shift.config.work.agent) {
        (Some(script), ..) | (None, None, Some(script)) => Ok(Command::shell(script, dir)),
        (None, Some((program, args)), _) => Ok(Command::new(program, args, dir)),
        (None, None, None) => Err(Error::usage("no agent is named")
            .hint("give its command after `--`, or as `work.agent` in the config")),
    }
}

pub async fn set_up(job: &Job<'_>, desk: &Desk) -> Result<(), Halt> {
    let Some(script) = &job.shift.config.work.setup else { return Ok(()) };
    job.step("setup");
    let command = prepare(job, desk, Command::shell(script, desk.tree.path())).await?;
    desk.off_thread(Worktree::expect_litter).await?;
    let ran = execute(job, &command, |_| {}).await;
    // What the setup does to the files is no part of the change.
    desk.off_thread(|tree| tree.discard_edits().and_then(|()| tree.note_litter())).await?;
    judge("the setup", &command, ran?).map_err(|halt| match halt {
        // With no work on the branch, the issue cannot be the cause, so no attempt is counted.
        Halt::Failed(_, why) if desk.tree.head().ok() == desk.tree.fork_point().ok() => {
            Error::failed(why).into()
        }
        Halt::Failed(_, why) => Halt::Failed(FailureCause::Environment, why),
        halt => halt,
    })
}

/// The inner error says why the result file cannot be read, which the agent can mend.
pub async fn run(
    job: &Job<'_>,
    attempt: &Attempt,
    stage: &Stage,
    brief: &str,
) -> Result<Result<StageResult, String>, Halt> {
    let (root, round) = (attempt.desk.tree.path(), attempt.flow.fixes());
    job.step(&if round == 0 { stage.name.clone() } else { format!("{}, fix {round}", stage.name) });
    // Inside the worktree, since many agents can write nowhere else.
    let exchange = root.join(EXCHANGE);
    let (brief_file, result_file) = (exchange.join("brief.md"), exchange.join("result.json"));
    let text = prompt::render(brief, stage, attempt, job.claim_request.analysis);
    let _ = fs::remove_dir_all(&exchange);
    fs::create_dir(&exchange)
        .and_then(|()| fs::write(exchange.join(".gitignore"), "*\n"))
        .and_then(|()| fs::write(&brief_file, &text))
        .map_err(|cause| {
            Error::failed(format!("cannot write {}: {cause}", brief_file.display()))
        })?;

    let mut command = prepare(job, &attempt.desk, self::command(job.shift, stage, root)?).await?;
    command.stdin = Stdin::Bytes(text.into_bytes());
    command.timeout = stage.timeout.map(heartbeat::length).or(command.timeout);
    command.env.extend(variables([
        ("BATON_CLAIM", job.claim_request.id.0.clone().into()),
        ("BATON_BRIEF", brief_file.into()),
        ("BATON_RESULT", result_file.clone().into()),
        ("BATON_STAGE", stage.name.clone().into()),
        ("BATON_ROUND", round.to_string().into()),
    ]));
    let mut printed = Tail::default();
    let ran = execute(job, &command, |chunk| printed.push(chunk)).await;
    attempt.desk.off_thread(Worktree::adopt_changed_litter).await?;
    let result = result::read(&result_file, &printed.text(), &Reader { masker: &job.masker, root });
    let _ = fs::remove_dir_all(&exchange);

    let exit = ran?;
    // 127 is all that a shell says of a missing agent. Once it has run, that code is its own.
    let is_from_config = stage.run.is_none() && job.shift.orders.agent.is_empty();
    if is_from_config && exit.code != 127 {
        job.shift.agent_has_run.set(true);
    }
    if exit.ending == Ending::NotStarted || (is_from_config && !job.shift.agent_has_run.get()) {
        let error =
            Error::usage(format!("cannot run the agent `{}`", job.masker.message(&command.line())));
        job.shift.close(
            error
                .clone()
                .hint(format!("is it installed and executable? See {}", job.log.path.display())),
        );
        return Err(error.into());
    }
    // An agent that is stuck may well ask its question and then exit with an error.
    if !result.as_ref().is_ok_and(|result| result.question.is_some() || result.send_back.is_some())
    {
        judge(&stage.name, &command, exit)?;
    }
    Ok(result)
}

pub async fn check(job: &Job<'_>, desk: &Desk) -> Result<Vec<Run>, Halt> {
    let head = desk.tree.head()?;
    let mut runs = Vec::new();
    for config in &job.shift.config.checks {
        job.go_on()?;
        job.step(&format!("check {}", config.name));
        let command = prepare(job, desk, Command::shell(&config.run, desk.tree.path())).await?;
        let (name, reports) = (Some(config.name.clone()), config.reports.clone());
        let check = Check { name, command, level: config.level, reports };
        desk.off_thread(Worktree::expect_litter).await?;
        let mut capture = job.log.capture();
        let sink = |stream, chunk: &[u8]| capture.push(stream, chunk);
        let recorded = record(&check, None, &job.masker, sink, job.until_stopped()).await;
        capture.finish();
        job.shift.strays.end_within(desk.tree.path());
        if recorded.as_ref().is_ok_and(|(_, ending)| *ending != Ending::Finished) {
            // It may have been about to undo its edits.
            desk.off_thread(Worktree::discard_edits).await?;
        }
        // All was committed just now, so what is untracked is litter or a secret, and not code.
        let is_edited = |tree: &Worktree| {
            tree.note_litter()?;
            Ok(tree.changes()?.iter().any(|change| !change.untracked))
        };
        let dirty = desk.off_thread(is_edited).await? || desk.tree.head()? != head;
        runs.push(Run { commit: Some(head.clone()), dirty, ..recorded?.0 });
    }
    job.go_on().map(|()| runs)
}

/// What every command of a job is given, and what none is.
async fn prepare(job: &Job<'_>, desk: &Desk, command: Command) -> Result<Command> {
    let branch = job.status.claim.branch.clone().filter(|_| !job.claim_request.analysis);
    Ok(Command {
        env: variables([
            ("BATON_ISSUE", job.status.id.to_string().into()),
            ("BATON_BRANCH", branch.unwrap_or_default().into()),
            ("BATON_BASE", desk.off_thread(Worktree::fork_point).await?.into()),
            ("PWD", desk.tree.path().into()),
            ("BATON_WORKTREE", desk.tree.path().into()),
        ]),
        withhold: job.shift.environment.withheld.clone(),
        timeout: Some(job.shift.timeout()),
        brand: Some(job.shift.strays.brand),
        ..command
    })
}

fn variables<const N: usize>(pairs: [(&str, OsString); N]) -> Vec<(String, OsString)> {
    pairs.into_iter().map(|(name, value)| (name.to_owned(), value)).collect()
}

async fn execute(
    job: &Job<'_>,
    command: &Command,
    mut stdout: impl FnMut(&[u8]),
) -> Result<Exit, Halt> {
    job.go_on()?;
    let mut capture = job.log.capture();
    let sink = |stream, chunk: &[u8]| {
        capture.push(stream, chunk);
        if stream == Stream::Stdout {
            stdout(chunk);
        }
    };
    let exit = command.run(sink, job.until_stopped()).await;
    capture.finish();
    job.shift.strays.end_within(&command.dir);
    job.go_on()?;
    Ok(exit?)
}

fn judge(name: &str, command: &Command, exit: Exit) -> Result<(), Halt> {
    let limit = humantime::format_duration(command.timeout.unwrap_or_default());
    match exit {
        Exit { code: 0, .. } => Ok(()),
        Exit { ending: Ending::TimedOut, .. } => {
            Err(Halt::Failed(FailureCause::Timeout, format!("{name} did not finish in {limit}")))
        }
        Exit { code, .. } => {
            Err(Halt::Failed(FailureCause::Other, format!("{name} exited with {code}")))
        }
    }
}
