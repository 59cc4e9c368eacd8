//! The evidence on this machine, ready for a pull request: recorded runs and report files.

use std::path::Path;

use chrono::SubsecRound;

use crate::error::Result;
use crate::evidence::{Masker, Reader, Store, read_reports};
use crate::github::event;
use crate::model::evidence::{Results, Run};
use crate::model::level::Level;
use crate::ops::context::{Context, current_dir};
use crate::system::disk::read_file;
use crate::system::git::Workspace;

#[derive(Debug, Default, clap::Args)]
pub struct Reports {
    /// Test, lint or coverage reports to add to the runs that this worktree has recorded
    #[arg(long = "report", value_name = "GLOB")]
    patterns: Vec<String>,
    #[command(flatten)]
    origin: Origin,
}

/// What a report file does not say about itself.
#[derive(Debug, Default, clap::Args)]
pub struct Origin {
    /// The name of the reports; give each matrix job its own [default: $GITHUB_JOB, else reports]
    #[arg(long, value_parser = clap::builder::NonEmptyStringValueParser::new())]
    name: Option<String>,
    /// How much of the product their tests exercise
    #[arg(long)]
    level: Option<Level>,
    /// The commit that they are about [default: the one that is checked out]
    #[arg(long, value_name = "SHA", value_parser = commit_id)]
    commit: Option<String>,
}

impl Reports {
    pub fn with_recorded(self, context: &Context) -> Result<Vec<Run>> {
        let workspace = crate::ops::context::discover(Path::new("."))?;
        let runs = workspace.map(|workspace| Store::new(&workspace).load()).transpose()?;
        let mut runs = as_tested(runs.unwrap_or_default(), context);
        if !self.patterns.is_empty() {
            runs.push(self.origin.run_of(read(&self.patterns)?, context)?);
        }
        Ok(runs)
    }
}

impl Origin {
    /// The reports as a run with no command.
    pub fn run_of(self, results: Results, context: &Context) -> Result<Run> {
        let workspace = crate::ops::context::discover(Path::new("."))?;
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
        })
    }
}

pub fn read(patterns: &[String]) -> Result<Results> {
    let dir = current_dir()?;
    // The repository only shortens paths, so one that cannot be opened is no obstacle.
    let workspace = crate::ops::context::discover(&dir).ok().flatten();
    let root = workspace.as_ref().map_or(dir.as_path(), Workspace::root);
    read_reports(&Reader { masker: &Masker::from_env(), root }, &dir, patterns)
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

pub fn commit_id(text: &str) -> Result<String, &'static str> {
    let is_whole = matches!(text.len(), 40 | 64) && text.bytes().all(|c| c.is_ascii_hexdigit());
    is_whole.then(|| text.to_lowercase()).ok_or("give the whole id, as `git rev-parse` prints it")
}
