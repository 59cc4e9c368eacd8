//! The files that the setup and the checks leave in a worktree, which are no part of the work.

use std::os::unix::fs::MetadataExt;

use super::worktree::{FileVersion, Worktree, WorktreeState};
use crate::error::Result;

impl Worktree {
    /// Until [`Self::record_artifacts`], whatever changes is a tool's doing. All work is committed by now.
    pub fn start_tool(&self) -> Result<()> {
        self.write_state(&WorktreeState { is_tool_running: true, ..self.state()? })
    }

    /// Says whether the worker was killed while a tool ran, and not the agent.
    pub fn recover_after_kill(&self) -> Result<bool> {
        let was_a_tool = self.state()?.is_tool_running;
        if was_a_tool {
            self.discard_edits().and_then(|()| self.record_artifacts())?;
        }
        self.keep_edited_artifacts().map(|()| was_a_tool)
    }

    /// Takes the files that are untracked now for a tool's output, which is never committed.
    pub fn record_artifacts(&self) -> Result<()> {
        let mut state = self.state()?;
        for change in self.changes()?.iter().filter(|change| change.untracked) {
            state.artifacts.insert(change.path.to_string_lossy().into_owned(), None);
        }
        state.artifacts.iter_mut().for_each(|(path, version)| *version = self.version(path));
        self.write_state(&WorktreeState { is_tool_running: false, ..state })
    }

    /// A tool's output that the agent has rewritten since, such as a golden file, is its work.
    pub fn keep_edited_artifacts(&self) -> Result<()> {
        let mut state = self.state()?;
        state.artifacts.retain(|path, version| self.version(path) == *version);
        self.write_state(&state)
    }

    fn version(&self, path: &str) -> FileVersion {
        let file = self.path().join(path).symlink_metadata().ok()?;
        Some((file.mtime(), file.mtime_nsec(), file.len()))
    }
}
