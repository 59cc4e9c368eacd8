//! Runs the commands of a job: the setup, a stage's agent and the checks.
//!
//! Text from the issue reaches them on standard input and in a file, never in a command line.

use std::ffi::OsString;
use std::fs;
use std::path::Path;

use super::environment::STAGE_DIR;
use super::job::{Attempt, EarlyExit, Job};
use super::log::Tail;
use super::worker::Worker;
use super::worktree::JobWorktree;
use super::{lease, prompt, result};
use crate::config::work::Stage;
use crate::error::{Error, Result};
use crate::evidence::{Check, Reader, record};
use crate::model::claim::FailureCause;
use crate::model::evidence::Run;
use crate::model::work::StageResult;
use crate::system::git::Worktree;
use crate::system::process::{Command, Ending, Exit, Stdin, Stream};

/// The stage's own command, else the one after `--`, else the config's.
pub fn command(worker: &Worker<'_>, stage: &Stage, dir: &Path) -> Result<Command> {
    match (&stage.run, worker.options.agent.split_first(), &worker.config.work.agent) {
        (Some(script), ..) | (None, None, Some(script)) => Ok(Command::shell(script, dir)),
        (None, Some((program, args)), _) => Ok(Command::new(program, args, dir)),
        (None, None, None) => Err(Error::usage("no agent is named")
            .hint("give its command after `--`, or as `work.agent` in the config")),
    }
}

pub async fn set_up(job: &Job<'_>, worktree: &JobWorktree) -> Result<(), EarlyExit> {
    let Some(script) = &job.worker.config.work.setup else { return Ok(()) };
    job.step("setup");
    let command = prepare(job, worktree, Command::shell(script, worktree.git.path())).await?;
    worktree.blocking(Worktree::start_tool).await?;
    let ran = execute(job, &command, |_| {}).await;
    // What the setup does to the files is no part of the change.
    worktree.blocking(|tree| tree.discard_edits().and_then(|()| tree.record_artifacts())).await?;
    judge("the setup", &command, ran?).map_err(|exit_early| match exit_early {
        // With no work on the branch, the issue cannot be the cause, so no attempt is counted.
        EarlyExit::Failed(_, why) if worktree.git.head().ok() == worktree.git.fork_point().ok() => {
            Error::failed(why).into()
        }
        EarlyExit::Failed(_, why) => EarlyExit::Failed(FailureCause::Environment, why),
        exit_early => exit_early,
    })
}

/// The inner error says why the result file cannot be read, which the agent can fix.
pub async fn run(
    job: &Job<'_>,
    attempt: &Attempt,
    stage: &Stage,
    brief: &str,
) -> Result<Result<StageResult, String>, EarlyExit> {
    let (root, round) = (attempt.worktree.git.path(), attempt.flow.fixes());
    job.step(&if round == 0 { stage.name.clone() } else { format!("{}, fix {round}", stage.name) });
    // Inside the worktree, since many agents can write nowhere else.
    let stage_dir = root.join(STAGE_DIR);
    let (brief_file, result_file) = (stage_dir.join("brief.md"), stage_dir.join("result.json"));
    let text = prompt::render(brief, stage, attempt, job.claim_request.analysis);
    let _ = fs::remove_dir_all(&stage_dir);
    fs::create_dir(&stage_dir)
        .and_then(|()| fs::write(stage_dir.join(".gitignore"), "*\n"))
        .and_then(|()| fs::write(&brief_file, &text))
        .map_err(|cause| {
            Error::failed(format!("cannot write {}: {cause}", brief_file.display()))
        })?;

    let mut command =
        prepare(job, &attempt.worktree, self::command(job.worker, stage, root)?).await?;
    command.stdin = Stdin::Bytes(text.into_bytes());
    command.timeout = stage.timeout.map(lease::length).or(command.timeout);
    command.env.extend(variables([
        ("BATON_CLAIM", job.claim_request.id.0.clone().into()),
        ("BATON_BRIEF", brief_file.into()),
        ("BATON_RESULT", result_file.clone().into()),
        ("BATON_STAGE", stage.name.clone().into()),
        ("BATON_ROUND", round.to_string().into()),
    ]));
    let mut printed = Tail::default();
    let ran = execute(job, &command, |chunk| printed.push(chunk)).await;
    attempt.worktree.blocking(Worktree::keep_edited_artifacts).await?;
    let result = result::read(&result_file, &printed.text(), &Reader { masker: &job.masker, root });
    let _ = fs::remove_dir_all(&stage_dir);

    let exit = ran?;
    // 127 is all that a shell says of a missing agent. Once it has run, that code is its own.
    let is_from_config = stage.run.is_none() && job.worker.options.agent.is_empty();
    if is_from_config && exit.code != 127 {
        job.worker.agent_has_run.set(true);
    }
    if exit.ending == Ending::NotStarted || (is_from_config && !job.worker.agent_has_run.get()) {
        let error =
            Error::usage(format!("cannot run the agent `{}`", job.masker.message(&command.line())));
        job.worker.close(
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

pub async fn check(job: &Job<'_>, worktree: &JobWorktree) -> Result<Vec<Run>, EarlyExit> {
    let head = worktree.git.head()?;
    let mut runs = Vec::new();
    for config in &job.worker.config.checks {
        job.check_running()?;
        job.step(&format!("check {}", config.name));
        let command =
            prepare(job, worktree, Command::shell(&config.run, worktree.git.path())).await?;
        let (name, reports) = (Some(config.name.clone()), config.reports.clone());
        let check = Check { name, command, level: config.level, reports };
        worktree.blocking(Worktree::start_tool).await?;
        let mut capture = job.log.capture();
        let sink = |stream, chunk: &[u8]| capture.push(stream, chunk);
        let recorded = record(&check, None, &job.masker, sink, job.until_stopped()).await;
        capture.finish();
        job.worker.orphans.end_within(worktree.git.path());
        if recorded.as_ref().is_ok_and(|(_, ending)| *ending != Ending::Finished) {
            // It may have been about to undo its edits.
            worktree.blocking(Worktree::discard_edits).await?;
        }
        // All was committed just now, so what is untracked is an artifact or a secret, and not code.
        let is_edited = |tree: &Worktree| {
            tree.record_artifacts()?;
            Ok(tree.changes()?.iter().any(|change| !change.untracked))
        };
        let dirty = worktree.blocking(is_edited).await? || worktree.git.head()? != head;
        runs.push(Run { commit: Some(head.clone()), dirty, ..recorded?.0 });
    }
    job.check_running().map(|()| runs)
}

/// What every command of a job is given, and what none is.
async fn prepare(job: &Job<'_>, worktree: &JobWorktree, command: Command) -> Result<Command> {
    let branch = job.status.claim.branch.clone().filter(|_| !job.claim_request.analysis);
    Ok(Command {
        env: variables([
            ("BATON_ISSUE", job.status.id.to_string().into()),
            ("BATON_BRANCH", branch.unwrap_or_default().into()),
            ("BATON_BASE", worktree.blocking(Worktree::fork_point).await?.into()),
            ("PWD", worktree.git.path().into()),
            ("BATON_WORKTREE", worktree.git.path().into()),
        ]),
        withhold: job.worker.environment.withheld.clone(),
        timeout: Some(job.worker.timeout()),
        tag: Some(job.worker.orphans.tag),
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
) -> Result<Exit, EarlyExit> {
    job.check_running()?;
    let mut capture = job.log.capture();
    let sink = |stream, chunk: &[u8]| {
        capture.push(stream, chunk);
        if stream == Stream::Stdout {
            stdout(chunk);
        }
    };
    let exit = command.run(sink, job.until_stopped()).await;
    capture.finish();
    job.worker.orphans.end_within(&command.dir);
    job.check_running()?;
    Ok(exit?)
}

fn judge(name: &str, command: &Command, exit: Exit) -> Result<(), EarlyExit> {
    let limit = humantime::format_duration(command.timeout.unwrap_or_default());
    match exit {
        Exit { code: 0, .. } => Ok(()),
        Exit { ending: Ending::TimedOut, .. } => Err(EarlyExit::Failed(
            FailureCause::Timeout,
            format!("{name} did not finish in {limit}"),
        )),
        Exit { code, .. } => {
            Err(EarlyExit::Failed(FailureCause::Other, format!("{name} exited with {code}")))
        }
    }
}
