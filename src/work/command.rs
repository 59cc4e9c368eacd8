//! What every command of a job is given, and how it is run.

use super::job::Job;
use super::lease;
use super::worktree::JobWorktree;
use crate::error::Result;
use crate::model::FailureCause;
use crate::system::git::Worktree;
use crate::system::process::{Command, Ending, Exit};

/// The command's own variables win.
pub async fn prepare(
    job: &Job<'_>,
    worktree: &JobWorktree,
    mut command: Command,
) -> Result<Command> {
    let (context, own) = (job.context, std::mem::take(&mut command.env));
    let variables = [
        ("BATON_ISSUE", job.status.id.to_string().into()),
        ("BATON_BRANCH", job.branch().unwrap_or_default().into()),
        ("BATON_BASE", worktree.blocking(Worktree::base_of_files).await?.into()),
        ("PWD", worktree.git.path().into()),
        ("BATON_WORKTREE", worktree.git.path().into()),
    ];
    Ok(Command {
        withhold: context.environment.withheld.clone(),
        timeout: Some(lease::duration(
            context.options.timeout.unwrap_or(context.config.work.timeout),
        )),
        tag: Some(context.tag),
        ..command.with_env(variables).with_env(own)
    })
}

pub fn failure(name: &str, command: &Command, exit: Exit) -> Option<(FailureCause, String)> {
    let limit = humantime::format_duration(command.timeout.unwrap_or_default());
    Some(match (exit.code, exit.ending) {
        (0, _) => return None,
        (_, Ending::TimedOut) => {
            (FailureCause::Timeout, format!("{name} did not finish in {limit}"))
        }
        (code, _) => (FailureCause::Other, format!("{name} exited with {code}")),
    })
}
