//! When the processes that have left a command's group are ended.
//!
//! One that stays in its worktree ends with the command. One that has moved elsewhere may be a
//! build daemon that the other jobs use too, so it lives until no job is running.

use std::cell::Cell;
use std::path::Path;
use std::rc::Rc;

use super::display::Display;
use crate::process::{Brand, Stray, end_strays};

/// Those of one run. Dropping it ends them all.
pub struct Strays {
    owner: u32,
    jobs: Cell<usize>,
    display: Rc<Display>,
}

impl Strays {
    pub fn new(display: Rc<Display>) -> Self {
        Self { owner: fastrand::u32(..), jobs: Cell::new(0), display }
    }

    pub fn brand(&self, worktree: &Path) -> Brand {
        Brand::new(self.owner, worktree)
    }

    pub fn end_within(&self, worktree: &Path) {
        self.end(|stray| stray.started_in(worktree) && stray.is_in(worktree));
    }

    /// For a worktree that nobody is using: what a killed worker started there.
    pub fn end_orphans(&self, worktree: &Path) {
        self.end(|stray| stray.started_in(worktree) && !stray.is_of(self.owner));
    }

    pub async fn during<T>(&self, job: impl Future<Output = T>) -> T {
        self.jobs.update(|jobs| jobs + 1);
        let outcome = job.await;
        self.jobs.update(|jobs| jobs - 1);
        if self.jobs.get() == 0 {
            self.end(|stray| stray.is_of(self.owner));
        }
        outcome
    }

    fn end(&self, is_meant: impl Fn(&Stray<'_>) -> bool) {
        let names = Vec::from_iter(end_strays(is_meant));
        if !names.is_empty() {
            self.display.warn(&format!("ended what was left running: {}", names.join(", ")));
        }
    }
}

impl Drop for Strays {
    fn drop(&mut self) {
        self.end(|stray| stray.is_of(self.owner));
    }
}
