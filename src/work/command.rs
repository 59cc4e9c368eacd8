//! What every command of a job is given, and what none is.

use super::job::Job;
use super::lease;
use super::worktree::JobWorktree;
use crate::error::Result;
use crate::system::git::Worktree;
use crate::system::process::Command;

pub async fn prepare(job: &Job<'_>, worktree: &JobWorktree, command: Command) -> Result<Command> {
    Ok(Command {
        env: vec![
            ("BATON_ISSUE", job.status.id.to_string().into()),
            ("BATON_BRANCH", job.branch().unwrap_or_default().into()),
            ("BATON_BASE", worktree.blocking(Worktree::base_of_files).await?.into()),
            ("PWD", worktree.git.path().into()),
            ("BATON_WORKTREE", worktree.git.path().into()),
        ],
        withhold: job.context.environment.withheld.clone(),
        timeout: Some(lease::duration(
            job.context.options.timeout.unwrap_or(job.context.config.work.timeout),
        )),
        tag: Some(job.context.tag),
        ..command
    })
}
