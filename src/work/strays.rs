//! When the processes that have left a command's group are ended.
//!
//! One that stays in its worktree ends with the command. One that has moved elsewhere may be a
//! build daemon that the other jobs use too, so it lives until no job is running.

use std::cell::Cell;
use std::path::Path;
use std::rc::Rc;

use super::display::Display;
use crate::system::process::Brand;

/// Those of one run. Dropping it ends them all.
pub struct Strays {
    pub brand: Brand,
    jobs: Cell<usize>,
    display: Rc<Display>,
}

impl Strays {
    pub fn new(display: Rc<Display>) -> Self {
        Self { brand: Brand(fastrand::u32(..)), jobs: Cell::new(0), display }
    }

    pub fn end_within(&self, worktree: &Path) {
        self.end(self.brand, worktree);
    }

    /// Those of this run, or of one that was killed.
    pub fn end_all_of(&self, run: Brand) {
        self.end(run, Path::new("/"));
    }

    pub async fn during<T>(&self, job: impl Future<Output = T>) -> T {
        self.jobs.update(|jobs| jobs + 1);
        let outcome = job.await;
        self.jobs.update(|jobs| jobs - 1);
        if self.jobs.get() == 0 {
            self.end_all_of(self.brand);
        }
        outcome
    }

    fn end(&self, brand: Brand, within: &Path) {
        let names = Vec::from_iter(brand.end_strays(within));
        if !names.is_empty() {
            self.display.warn(&format!("ended what was left running: {}", names.join(", ")));
        }
    }
}

impl Drop for Strays {
    fn drop(&mut self) {
        self.end_all_of(self.brand);
    }
}
