//! Work in the checkout that is not committed.

use crate::config::Config;
use crate::error::{Error, Result};
use crate::system::git::{Change, Workspace};
use crate::system::path_glob::any_covers;

/// What an earlier run of the checks left lying about is no change.
pub fn new_and_edited(workspace: &Workspace, config: &Config) -> Result<Vec<Change>> {
    let is_output = |path: &str| {
        path.contains("__pycache__/")
            || config.checks.iter().any(|it| any_covers(&it.reports, path))
    };
    let mut changes = workspace.changes()?;
    changes.retain(|it| !(it.untracked && is_output(&it.path.to_string_lossy())));
    Ok(changes)
}

/// Only those to files that git tracks.
pub fn edited(workspace: &Workspace) -> Result<Vec<Change>> {
    Ok(workspace.changes()?.into_iter().filter(|change| !change.untracked).collect())
}

/// Such as `src/a.rs and 2 more`.
pub fn named(changes: &[Change]) -> Option<String> {
    let (first, rest) = changes.split_first()?;
    let more = if rest.is_empty() { String::new() } else { format!(" and {} more", rest.len()) };
    Some(format!("{}{more}", first.path.display()))
}

pub fn require_committed(changes: Vec<Change>, why: &str) -> Result<()> {
    let Some(names) = named(&changes) else { return Ok(()) };
    Err(Error::refused(format!("there are uncommitted changes: {names}"))
        .hint(format!("{why}, so commit them, stash them or ignore them")))
}
