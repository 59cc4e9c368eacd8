//! Edits that `git status` does not show, because of a mark in the index.

use std::collections::BTreeSet;
use std::path::PathBuf;

use super::Change;
use super::command::{fields, path};
use super::workspace::{STATUS, changes};
use super::worktree::Worktree;
use crate::error::Result;

impl Worktree {
    /// Under `core.ignoreStat` the agent's git marks every file that it touches, unasked.
    pub(super) fn clear_automatic_marks(&self) -> Result<()> {
        let values = self.git("config --type=bool --get-all core.ignoreStat").answer()?;
        // The last value is baton's own.
        if values.unwrap_or_default().lines().nth_back(1) != Some("true") {
            return Ok(());
        }
        self.git("update-index --no-assume-unchanged -z --stdin").paths(&self.marked_files()?).run()
    }

    /// The edits to files that are marked assume-unchanged or skip-worktree.
    pub(super) fn hidden_edits(&self) -> Result<Vec<Change>> {
        let marked = self.marked_files()?;
        if marked.is_empty() {
            return Ok(Vec::new());
        }
        let index = self.git_dir().join("baton-index");
        let unmarked = |line| self.git(line).env("GIT_INDEX_FILE", &index).bytes();
        let status = unmarked("read-tree HEAD").and_then(|_| unmarked(STATUS));
        let _ = std::fs::remove_file(&index);
        Ok(changes(&status?).map(|(it, _)| it).filter(|it| marked.contains(&it.path)).collect())
    }

    fn marked_files(&self) -> Result<BTreeSet<PathBuf>> {
        let listed = self.git("ls-files -v -z").bytes()?;
        let marked = fields(&listed).filter_map(|entry| {
            let ([tag, _], name) = entry.split_first_chunk()?;
            let is_marked = match tag {
                // A sparse checkout has not deleted the files that it lacks.
                b'S' | b's' => self.path().join(path(name)).symlink_metadata().is_ok(),
                tag => tag.is_ascii_lowercase(),
            };
            is_marked.then(|| path(name))
        });
        Ok(marked.collect())
    }
}
