//! When the processes that have left a command's group are ended.
//!
//! One that stays in its worktree ends with the command. One that has moved elsewhere may be a
//! build daemon that the other jobs use too, so it lives until no job is running.

use std::cell::Cell;
use std::path::Path;
use std::rc::Rc;

use super::display::Display;
use crate::system::process::ProcessTag;

/// Those of one run. Dropping it ends them all.
pub struct Orphans {
    pub tag: ProcessTag,
    jobs: Cell<usize>,
    display: Rc<Display>,
}

impl Orphans {
    pub fn new(display: Rc<Display>) -> Self {
        Self { tag: ProcessTag(fastrand::u32(..)), jobs: Cell::new(0), display }
    }

    pub fn end_within(&self, worktree: &Path) {
        self.end(self.tag, worktree);
    }

    /// Those of this run, or of one that was killed.
    pub fn end_all_of(&self, run: ProcessTag) {
        self.end(run, Path::new("/"));
    }

    pub async fn during<T>(&self, job: impl Future<Output = T>) -> T {
        self.jobs.update(|jobs| jobs + 1);
        let outcome = job.await;
        self.jobs.update(|jobs| jobs - 1);
        if self.jobs.get() == 0 {
            self.end_all_of(self.tag);
        }
        outcome
    }

    fn end(&self, tag: ProcessTag, within: &Path) {
        let names = Vec::from_iter(tag.end_processes(within));
        if !names.is_empty() {
            self.display.warn(&format!("ended what was left running: {}", names.join(", ")));
        }
    }
}

impl Drop for Orphans {
    fn drop(&mut self) {
        self.end_all_of(self.tag);
    }
}
