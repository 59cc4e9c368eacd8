//! The files that the setup and the checks leave in a worktree, which are no part of the work.

use std::os::unix::fs::MetadataExt;

use super::worktree::{Memo, Worktree};
use super::{Change, Keepout};
use crate::error::Result;

/// When a file was last written, in seconds and nanoseconds, and its length.
pub(super) type Stamp = Option<(i64, i64, u64)>;

impl Worktree {
    /// Until [`Self::note_litter`], whatever changes is a tool's doing. All work is committed by now.
    pub fn expect_litter(&self) -> Result<()> {
        self.write_memo(&Memo { is_tool_running: true, ..self.memo()? })
    }

    /// Says whether the worker was killed while a tool ran, and not the agent.
    pub fn clean_up_after_kill(&self) -> Result<bool> {
        let was_a_tool = self.memo()?.is_tool_running;
        if was_a_tool {
            self.discard_edits().and_then(|()| self.note_litter())?;
        }
        self.adopt_changed_litter().map(|()| was_a_tool)
    }

    /// Takes the files that are untracked now for a tool's output, which is never committed.
    pub fn note_litter(&self) -> Result<()> {
        let (memo, changes) = (self.memo()?, self.changes()?);
        let untracked = changes.iter().filter(|change| change.untracked);
        let new = untracked.map(|change| change.path.to_string_lossy().into_owned());
        let litter =
            memo.litter.keys().cloned().chain(new).map(|path| (path.clone(), self.stamp(&path)));
        self.write_memo(&Memo { litter: litter.collect(), is_tool_running: false, ..memo })
    }

    /// A tool's output that the agent has rewritten since, such as a golden file, is its work.
    pub fn adopt_changed_litter(&self) -> Result<()> {
        let mut memo = self.memo()?;
        memo.litter.retain(|path, stamp| self.stamp(path) == *stamp);
        self.write_memo(&memo)
    }

    fn stamp(&self, path: &str) -> Stamp {
        let file = self.path().join(path).symlink_metadata().ok()?;
        Some((file.mtime(), file.mtime_nsec(), file.len()))
    }
}

pub(super) fn is_litter(change: &Change, memo: &Memo, keepout: &Keepout) -> bool {
    memo.litter.contains_key(&*change.path.to_string_lossy()) || keepout.is_output(&change.path)
}
