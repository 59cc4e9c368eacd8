//! When the processes that have left a command's group are ended.
//!
//! One that stays in its worktree ends with the command. One that has moved elsewhere may be a
//! build daemon that the other jobs use too, so it lives until no job is running.

use std::cell::Cell;
use std::path::Path;

use crate::process::{Brand, kill_strays};

/// Those of one run. Dropping it ends them all.
pub struct Strays {
    owner: u32,
    jobs: Cell<usize>,
}

impl Strays {
    pub fn new() -> Self {
        Self { owner: fastrand::u32(..), jobs: Cell::new(0) }
    }

    pub fn brand(&self, worktree: &Path) -> Brand {
        Brand::new(self.owner, worktree)
    }

    pub fn end_within(&self, worktree: &Path) {
        kill_strays(|stray| stray.started_in(worktree) && stray.is_in(worktree));
    }

    /// For a worktree that nobody is using: what a killed worker started there.
    pub fn end_orphans(&self, worktree: &Path) {
        kill_strays(|stray| stray.started_in(worktree) && !stray.is_of(self.owner));
    }

    pub async fn during<T>(&self, job: impl Future<Output = T>) -> T {
        self.jobs.update(|jobs| jobs + 1);
        let outcome = job.await;
        self.jobs.update(|jobs| jobs - 1);
        if self.jobs.get() == 0 {
            self.end_all();
        }
        outcome
    }

    fn end_all(&self) {
        kill_strays(|stray| stray.is_of(self.owner));
    }
}

impl Drop for Strays {
    fn drop(&mut self) {
        self.end_all();
    }
}
