//! The files that the setup and the checks leave in a worktree, which are no part of the work.

use super::worktree::{Memo, Worktree};
use super::{Change, Keepout};
use crate::error::Result;

/// When each file was last written, and its length.
type Stamps = std::collections::BTreeMap<String, Option<(std::time::SystemTime, u64)>>;

impl Worktree {
    /// Until [`Self::note_litter`], whatever changes is a tool's doing. All work is committed by now.
    pub fn expect_litter(&self) -> Result<()> {
        self.write_memo(&Memo { is_tool_running: true, ..self.memo()? })
    }

    /// Says whether a worker was killed while a tool ran.
    pub fn clean_up_after_kill(&self) -> Result<bool> {
        let was_cut_short = self.memo()?.is_tool_running;
        if was_cut_short {
            self.discard_edits().and_then(|()| self.note_litter())?;
        }
        Ok(was_cut_short)
    }

    /// Takes the files that are untracked now for a tool's output, which is never committed.
    pub fn note_litter(&self) -> Result<()> {
        let (mut memo, changes) = (self.memo()?, self.workspace()?.changes()?);
        let untracked = changes.iter().filter(|change| change.untracked);
        memo.litter.extend(untracked.map(|change| change.path.to_string_lossy().into_owned()));
        self.write_memo(&Memo { is_tool_running: false, ..memo })
    }

    pub fn stamp_litter(&self) -> Result<Stamps> {
        let stamp = |path: &str| {
            let file = self.path().join(path).symlink_metadata().ok()?;
            Some((file.modified().ok()?, file.len()))
        };
        Ok(self.memo()?.litter.into_iter().map(|path| (path.clone(), stamp(&path))).collect())
    }

    /// A tool's output that the agent has rewritten since, such as a golden file, is its work.
    pub fn adopt_changed_litter(&self, before: &Stamps) -> Result<()> {
        let (mut memo, now) = (self.memo()?, self.stamp_litter()?);
        memo.litter.retain(|path| before.get(path) == now.get(path));
        self.write_memo(&memo)
    }
}

pub(super) fn is_litter(change: &Change, memo: &Memo, keepout: &Keepout) -> bool {
    memo.litter.contains(&*change.path.to_string_lossy()) || keepout.is_output(&change.path)
}
