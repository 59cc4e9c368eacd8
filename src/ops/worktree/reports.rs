//! The evidence on this machine, ready for a pull request: recorded runs and report files.

use std::path::Path;

use chrono::SubsecRound;

use crate::error::Result;
use crate::evidence::{Masker, Reader, Store, read_reports};
use crate::github::event;
use crate::model::{Remarks, Results, Run};
use crate::ops::args::{RemarkArgs, ReportArgs, ReportDetails};
use crate::ops::context::{Context, current_dir, discover};
use crate::system::disk::read_file;
use crate::system::git::Workspace;

impl RemarkArgs {
    /// With this worktree's evidence. What cannot be read is an error only if `needs_runs`, so
    /// that a worker can always hand its issue back.
    pub fn gather(self, context: &Context, needs_runs: bool) -> Result<Remarks> {
        let Self { summary, risk, next, reports } = self;
        let runs = match reports.with_recorded(context) {
            Err(_) if !needs_runs => Vec::new(),
            runs => runs?,
        };
        Ok(Remarks { summary, risk, next, runs })
    }
}

impl ReportArgs {
    pub fn with_recorded(self, context: &Context) -> Result<Vec<Run>> {
        let workspace = discover()?;
        let runs = workspace.map(|workspace| Store::new(&workspace).load()).transpose()?;
        let mut runs = as_tested(runs.unwrap_or_default(), context);
        if !self.patterns.is_empty() {
            runs.push(self.details.run_of(read(&self.patterns, true)?, context)?);
        }
        Ok(runs)
    }
}

impl ReportDetails {
    /// The reports as a run with no command.
    pub fn run_of(self, results: Results, context: &Context) -> Result<Run> {
        let workspace = discover()?;
        // The run that wrote the reports has left new files about. Only edits change what was tested.
        let (commit, dirty) = match (self.commit, &workspace) {
            (Some(commit), _) => (Some(commit), false),
            (None, Some(tree)) => (tree.head()?, tree.changes()?.iter().any(|c| !c.untracked)),
            (None, None) => (context.env.github_sha.clone(), false),
        };
        let name = self.name.as_ref().or(context.env.github_job.as_ref());
        Ok(Run {
            name: Masker::from_env().name(name.map_or("reports", String::as_str)),
            command: String::new(),
            level: self.level,
            exit_code: 0,
            started_at: chrono::Utc::now().trunc_subsecs(3),
            duration_ms: 0,
            commit: commit.map(|commit| tested_commit(commit, context)),
            dirty,
            results,
            tail: String::new(),
            proof: None,
        })
    }
}

pub fn read(patterns: &[String], names_tests: bool) -> Result<Results> {
    with_reader(|reader, dir| read_reports(reader, dir, patterns, names_tests))
}

/// `read` is also given the current directory.
pub fn with_reader(read: impl FnOnce(&Reader, &Path) -> Result<Results>) -> Result<Results> {
    let dir = current_dir()?;
    // The repository only shortens paths, so one that cannot be opened is no obstacle.
    let workspace = discover().ok().flatten();
    let root = workspace.as_ref().map_or(dir.as_path(), Workspace::root);
    read(&Reader { masker: &Masker::from_env(), root }, &dir)
}

pub fn as_tested(mut runs: Vec<Run>, context: &Context) -> Vec<Run> {
    for run in &mut runs {
        run.commit = run.commit.take().map(|commit| tested_commit(commit, context));
    }
    runs
}

/// A `pull_request` job checks out a trial merge, which stands for the head that the event names.
pub fn tested_commit(commit: String, context: &Context) -> String {
    let env = &context.env;
    let is_trial_merge = env.github_event_name.as_deref() == Some("pull_request")
        && env.github_sha.as_ref() == Some(&commit);
    let path = env.github_event_path.as_ref().filter(|_| is_trial_merge);
    let head = path.and_then(|path| event::pull_head(&read_file(path, event::MAX_BYTES).ok()?));
    head.unwrap_or(commit)
}
