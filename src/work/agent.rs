//! Runs the commands of a job: the setup, a stage's agent and the checks.
//!
//! Text from the issue reaches them on standard input and in a file, never in a command line.

use std::ffi::OsString;
use std::fs;

use super::calls::{self, AgentRun, Responder};
use super::command::prepare;
use super::environment::STAGE_DIR;
use super::job::{EarlyExit, Job};
use super::log::Tail;
use super::worktree::JobWorktree;
use super::{lease, result};
use crate::config::work::Stage;
use crate::error::{Error, Result};
use crate::evidence::{Check, Reader, record};
use crate::model::{FailureCause, Run, StageResult};
use crate::system::git::Worktree;
use crate::system::process::{Command, Ending, Exit, Stdin, Stream};

pub async fn set_up(job: &Job<'_>, worktree: &JobWorktree) -> Result<(), EarlyExit> {
    let Some(script) = &job.context.config.work.setup else { return Ok(()) };
    job.step("setup");
    let command = prepare(job, worktree, Command::shell(script, worktree.git.path())).await?;
    worktree.blocking(Worktree::start_tool).await?;
    let ran = execute(job, &command, |_| {}).await;
    // What the setup does to the files is no part of the change.
    worktree.blocking(|tree| tree.discard_edits().and_then(|()| tree.record_artifacts())).await?;
    let Some((_, why)) = failure("the setup", &command, ran?) else { return Ok(()) };
    // With no work on the branch, the issue cannot be the cause, so no attempt is counted.
    if worktree.git.head().ok() == worktree.git.fork_point().ok() {
        return Err(Error::failed(why).into());
    }
    Err(EarlyExit::Failed(FailureCause::Environment, why))
}

/// The inner error says why the result file cannot be read, which the agent can fix.
pub async fn run(
    job: &Job<'_>,
    worktree: &JobWorktree,
    responder: &dyn Responder,
    stage: &Stage,
    round: u32,
    prompt: String,
) -> Result<Result<StageResult, String>, EarlyExit> {
    let (context, root) = (job.context, worktree.git.path());
    job.step(&if round == 0 { stage.name.clone() } else { format!("{}, fix {round}", stage.name) });
    // Inside the worktree, since many agents can write nowhere else.
    let stage_dir = root.join(STAGE_DIR);
    let (brief_file, result_file) = (stage_dir.join("brief.md"), stage_dir.join("result.json"));
    let _ = fs::remove_dir_all(&stage_dir);
    let server = fs::create_dir(&stage_dir)
        .and_then(|()| fs::write(stage_dir.join(".gitignore"), "*\n"))
        .and_then(|()| fs::write(&brief_file, &prompt))
        .and_then(|()| calls::listen(&stage_dir))
        .map_err(|cause| {
            Error::failed(format!("cannot write {}: {cause}", brief_file.display()))
        })?;

    let mut command = prepare(job, worktree, context.agent(stage, root)?).await?;
    command.stdin = Stdin::Bytes(prompt.into_bytes());
    command.timeout = stage.timeout.map(lease::duration).or(command.timeout);
    command.env.extend([
        ("BATON_CLAIM", job.lease.claim.0.clone().into()),
        ("BATON_BRIEF", brief_file.into()),
        ("BATON_RESULT", result_file.clone().into()),
        ("BATON_STAGE", stage.name.clone().into()),
        ("BATON_ROUND", round.to_string().into()),
    ]);
    command.env.extend(path_with_baton().map(|path| ("PATH", path)));
    let (agent, mut printed) = (AgentRun { job, worktree, question: None.into() }, Tail::default());
    let ran = tokio::select! {
        ran = execute(job, &command, |chunk| printed.push(chunk)) => ran,
        never = agent.serve(&server, responder) => match never {},
    };
    worktree.blocking(Worktree::keep_edited_artifacts).await?;
    let result = result::read(&result_file, &printed.text(), &Reader { masker: &job.masker, root });
    let _ = fs::remove_dir_all(&stage_dir);
    let result = match agent.question.into_inner() {
        None => result,
        question => Ok(StageResult { question, ..result.unwrap_or_default() }),
    };

    let exit = ran?;
    // 127 is all that a shell says of a missing agent. Once it has run, that code is its own.
    let is_from_config = stage.run.is_none() && context.options.agent.is_empty();
    context.state.send_modify(|state| state.agent_has_run |= is_from_config && exit.code != 127);
    if exit.ending == Ending::NotStarted
        || (is_from_config && !context.state.borrow().agent_has_run)
    {
        let line = job.masker.message(&command.line());
        let error = Error::usage(format!("cannot run the agent `{line}`"));
        let hint = format!("is it installed and executable? See {}", job.log.path.display());
        context.stop_claiming(Some(error.clone().hint(hint)));
        return Err(error.into());
    }
    // An agent that is stuck may well ask its question and then exit with an error.
    let is_stuck = result.as_ref().is_ok_and(|it| it.question.is_some() || it.send_back.is_some());
    match failure(&stage.name, &command, exit) {
        Some((cause, why)) if !is_stuck => Err(EarlyExit::Failed(cause, why)),
        _ => Ok(result),
    }
}

pub async fn check(job: &Job<'_>, worktree: &JobWorktree) -> Result<Vec<Run>, EarlyExit> {
    let head = worktree.git.head()?;
    let mut runs = Vec::new();
    let changed = worktree.blocking(Worktree::changed_files).await?;
    let checks = job.context.config.checks.iter();
    for config in checks.filter(|check| check.applies_to(changed.iter().map(String::as_str))) {
        job.check_not_stopped()?;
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
        job.context.end_orphans(job.context.tag, worktree.git.path());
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
    job.check_not_stopped().map(|()| runs)
}

/// The agent is told to run `baton`, which may have been started by its path.
fn path_with_baton() -> Option<OsString> {
    let own = std::env::current_exe().ok()?.parent()?.to_owned();
    std::env::join_paths(std::env::split_paths(&std::env::var_os("PATH")?).chain([own])).ok()
}

async fn execute(
    job: &Job<'_>,
    command: &Command,
    mut stdout: impl FnMut(&[u8]),
) -> Result<Exit, EarlyExit> {
    job.check_not_stopped()?;
    let mut capture = job.log.capture();
    let sink = |stream, chunk: &[u8]| {
        capture.push(stream, chunk);
        if stream == Stream::Stdout {
            stdout(chunk);
        }
    };
    let exit = command.run(sink, job.until_stopped()).await;
    capture.finish();
    job.context.end_orphans(job.context.tag, &command.dir);
    job.check_not_stopped()?;
    Ok(exit?)
}

fn failure(name: &str, command: &Command, exit: Exit) -> Option<(FailureCause, String)> {
    let limit = humantime::format_duration(command.timeout.unwrap_or_default());
    Some(match (exit.code, exit.ending) {
        (0, _) => return None,
        (_, Ending::TimedOut) => {
            (FailureCause::Timeout, format!("{name} did not finish in {limit}"))
        }
        (code, _) => (FailureCause::Other, format!("{name} exited with {code}")),
    })
}
