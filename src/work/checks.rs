//! Runs a job's setup and its checks.

use super::command::{failure, prepare};
use super::job::{EarlyExit, Job};
use super::worktree::JobWorktree;
use crate::error::{Error, Result};
use crate::evidence::{Check, record};
use crate::model::{FailureCause, Run};
use crate::system::git::Worktree;
use crate::system::process::{Command, Ending};

pub async fn set_up(job: &Job<'_>, worktree: &JobWorktree) -> Result<(), EarlyExit> {
    let Some(script) = &job.context.config.work.setup else { return Ok(()) };
    job.step("setup");
    let command = prepare(job, worktree, Command::shell(script, worktree.git.path())).await?;
    job.check_not_stopped()?;
    worktree.blocking(Worktree::start_tool).await?;
    let mut capture = job.log.capture();
    let ran = command.run(|stream, chunk| capture.push(stream, chunk), job.until_stopped()).await;
    capture.finish();
    job.context.end_orphans(job.context.tag, &command.dir);
    // What the setup does to the files is no part of the change.
    worktree.blocking(|tree| tree.discard_edits().and_then(|()| tree.record_artifacts())).await?;
    job.check_not_stopped()?;
    let Some((_, why)) = failure("the setup", &command, ran?) else { return Ok(()) };
    // With no work on the branch, the issue cannot be the cause, so no attempt is counted.
    if worktree.git.head().ok() == worktree.git.fork_point().ok() {
        return Err(Error::failed(why).into());
    }
    Err(EarlyExit::Failed(FailureCause::Environment, why))
}

pub async fn run(job: &Job<'_>, worktree: &JobWorktree) -> Result<Vec<Run>, EarlyExit> {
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
