//! What `git status` says.

use std::path::PathBuf;

use super::command::{fields, path};

/// A path that differs from `HEAD` and is not ignored.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Change {
    /// Relative to the root.
    pub path: PathBuf,
    pub untracked: bool,
}

pub(super) const STATUS: &str =
    "status --porcelain -z --untracked-files=all --no-renames --ignore-submodules=none";

/// Reads what [`STATUS`] prints: each change, and whether the index has all of it.
pub(super) fn changes(status: &[u8]) -> impl Iterator<Item = (Change, bool)> {
    fields(status).filter_map(|entry| {
        let ([_, in_worktree, _], name) = entry.split_first_chunk()?;
        let change = Change { path: path(name), untracked: *in_worktree == b'?' };
        Some((change, *in_worktree == b' '))
    })
}
