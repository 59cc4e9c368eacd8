//! The issue that is being worked on here, for a command that names none.

use super::base;
use crate::error::{Error, Result};
use crate::evidence::Task;
use crate::model::{IssueId, IssueRef};
use crate::ops::context::{Context, variable};

/// By the branch, else by the worktree's one claim. It asks no server.
pub fn issue(context: &Context) -> Result<IssueId> {
    let unknown = |cause: &str| {
        Error::usage(format!("cannot tell which issue is meant: {cause}"))
            .hint("give its id, or take one with `baton start`")
    };
    let workspace = context.workspace()?.ok_or_else(|| unknown("this is not a git repository"))?;
    let Task { branch, issues } = Task::of(&workspace)?;
    let config = base::find(None, &workspace, context).map(|it| it.config).unwrap_or_default();
    let of_branch = branch.and_then(|name| {
        let upstream = || config.branch.issue_of(&workspace.upstream(&name)?);
        config.branch.issue_of(&name).or_else(upstream)
    });
    if let Some(id) = of_branch.or_else(|| IssueId::read(&variable("BATON_ISSUE")?)) {
        return Ok(id);
    }
    match &Vec::from_iter(issues.iter().filter_map(|name| IssueId::read(name)))[..] {
        [] => Err(unknown("the branch names none, and this worktree holds no claim")),
        [only] => Ok(only.clone()),
        several => {
            let names = several.iter().map(|id| IssueRef::from(id.clone()).to_string());
            Err(unknown(&format!("this worktree has claimed {}", Vec::from_iter(names).join(", "))))
        }
    }
}
