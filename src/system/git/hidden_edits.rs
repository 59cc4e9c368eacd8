//! Edits that `git status` does not show, because of a flag in the index.

use std::collections::BTreeSet;
use std::path::PathBuf;

use super::Change;
use super::command::{fields, path};
use super::status::{STATUS, changes};
use super::worktree::Worktree;
use crate::error::Result;

impl Worktree {
    /// Under `core.ignoreStat` the agent's git marks every file that it touches, unasked.
    pub(super) fn clear_automatic_flags(&self) -> Result<()> {
        let values = self.git("config --type=bool --get-all core.ignoreStat").answer()?;
        // The last value is baton's own.
        if values.unwrap_or_default().lines().nth_back(1) != Some("true") {
            return Ok(());
        }
        self.git("update-index --no-assume-unchanged -z --stdin")
            .paths(&self.flagged_files()?)
            .run()
    }

    /// The edits to files that are marked assume-unchanged or skip-worktree.
    pub(super) fn hidden_edits(&self) -> Result<Vec<Change>> {
        let flagged = self.flagged_files()?;
        if flagged.is_empty() {
            return Ok(Vec::new());
        }
        let index = self.git_dir.join("baton-index");
        let without_flags = |line| self.git(line).env("GIT_INDEX_FILE", &index).bytes();
        let status = without_flags("read-tree HEAD").and_then(|_| without_flags(STATUS));
        let _ = std::fs::remove_file(&index);
        Ok(changes(&status?).map(|(it, _)| it).filter(|it| flagged.contains(&it.path)).collect())
    }

    fn flagged_files(&self) -> Result<BTreeSet<PathBuf>> {
        let listed = self.git("ls-files -v -z").bytes()?;
        let flagged = fields(&listed).filter_map(|entry| {
            let ([tag, _], name) = entry.split_first_chunk()?;
            let is_flagged = match tag {
                // A sparse checkout has not deleted the files that it lacks.
                b'S' | b's' => self.path().join(path(name)).symlink_metadata().is_ok(),
                tag => tag.is_ascii_lowercase(),
            };
            is_flagged.then(|| path(name))
        });
        Ok(flagged.collect())
    }
}
