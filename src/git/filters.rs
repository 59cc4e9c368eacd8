//! When a clean filter that is not required fails, git stages the file as it is and exits 0.

use std::path::PathBuf;

use super::Flaw;
use super::command::{fields, path};
use super::worktree::{Mark, Worktree};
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

    /// A file that a push would send as it is in the worktree, though its filter would change it.
    /// The agent's own `git add` may have staged it so.
    pub(super) fn find_unfiltered(&self) -> Result<Option<Flaw>> {
        let required = self.requiring_filters()?;
        if required.is_empty() {
            return Ok(None);
        }
        let marks = [Mark::Base, Mark::Fetched, Mark::Shared].map(|it| self.ref_of(it)).join(" ");
        let list = format!("rev-list --objects --no-object-names HEAD --not --remotes {marks} --");
        let unpushed = self.git(&list).text()?;
        for path in self.filtered_changes()? {
            let hash = |line: &str| self.git(line).arg(&path).text();
            let plain = hash("hash-object --no-filters --")?;
            if unpushed.contains(&plain) && hash(&format!("{required} hash-object --"))? != plain {
                return Ok(Some(Flaw::Unfiltered { path }));
            }
        }
        Ok(None)
    }

    fn filtered_changes(&self) -> Result<Vec<PathBuf>> {
        let deltas = self.clone.diff(&self.marked(Mark::Shared)?, &self.head()?)?;
        let files = deltas
            .iter()
            .map(|delta| &delta.path)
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
