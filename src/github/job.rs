//! Finding baton's own check among those of a commit.

use crate::model::{Check, CheckResult};

/// The Actions job that this process runs in.
#[derive(Debug, Clone)]
pub struct Job {
    pub run_id: String,
    /// Its key in the workflow file, which is its name unless the file gives another.
    pub key: String,
}

impl Job {
    /// The runner does not tell a job its name. It is the one of its key, or the only one running.
    pub(super) fn mark(&self, checks: &mut [Check]) {
        let path = format!("/actions/runs/{}/", self.run_id);
        let is_running_here = |check: &&mut Check| {
            check.result == CheckResult::Running
                && check.url.as_ref().is_some_and(|url| url.contains(&path))
        };
        let running: Vec<_> = checks.iter_mut().filter(is_running_here).collect();
        let is_alone = running.len() == 1;
        for check in running {
            check.is_this_job = is_alone || check.name.eq_ignore_ascii_case(&self.key);
        }
    }
}
