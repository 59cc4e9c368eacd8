//! When a clean filter that is not required fails, git stages the file as it is and exits 0.

use std::path::PathBuf;

use super::command::{fields, path};
use super::worktree::{TrackedRef, Worktree};
use crate::error::Result;

impl Worktree {
    /// The options that make every clean filter required. Not for a checkout, since a required
    /// filter must also have a way back.
    pub(super) fn requiring_filters(&self) -> Result<String> {
        let keys = self.git(r"config --name-only --get-regexp ^filter\..*\.(clean|process)$ .");
        let keys = keys.answer()?.unwrap_or_default();
        // No attribute can name a filter with a space in it.
        let filters = keys.lines().filter(|key| !key.contains(' '));
        let filters = filters.filter_map(|key| key.rsplit_once('.'));
        Ok(filters.map(|(filter, _)| format!("-c {filter}.required=true ")).collect())
    }

    /// Fails if the filter of a changed file does, since the agent's own `git add` went on.
    pub(super) fn check_filters(&self) -> Result<()> {
        let required = self.requiring_filters()?;
        if required.is_empty() {
            return Ok(());
        }
        let clean = |path| self.git(&format!("{required} hash-object --")).arg(path).run();
        self.filtered_changes()?.into_iter().try_for_each(clean)
    }

    fn filtered_changes(&self) -> Result<Vec<PathBuf>> {
        let diffs = self.clone.diff(&self.read_ref(TrackedRef::Shared)?, &self.head()?)?;
        let files = diffs
            .iter()
            .map(|diff| &diff.path)
            .filter(|path| self.path().join(path).symlink_metadata().is_ok_and(|it| it.is_file()));
        let said = self.git("check-attr -z --stdin filter").paths(files).bytes()?;
        let said = Vec::from_iter(fields(&said));
        let filtered = said.chunks(3).filter_map(|entry| match entry {
            [_, _, b"unspecified" | b"unset"] => None,
            entry => entry.first().map(|name| path(name)),
        });
        Ok(filtered.collect())
    }
}
