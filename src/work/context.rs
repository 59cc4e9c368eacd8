//! What all the jobs of one run share.

use std::path::{Path, PathBuf};

use chrono::TimeDelta;
use tokio::sync::{Mutex, watch};

use super::display::Display;
use super::environment::Environment;
use super::outcome::Outcome;
use crate::config::Config;
use crate::engine::{Engine, Waiting};
use crate::error::{Error, Result};
use crate::model::{ClaimId, IssueId, QueueFilter, Run};
use crate::rules::agents::Asked;
use crate::rules::budget::{Budget, Spent};
use crate::system::git::Workspace;
use crate::system::process::{ProcessTag, Signal};

/// What the command line asks for.
pub struct Options {
    pub agent: Asked,
    pub budget: Budget,
    pub issue: Option<IssueId>,
    pub filter: QueueFilter,
    pub worker: Option<String>,
    pub new_claim_id: fn() -> Result<ClaimId>,
    pub max: Option<usize>,
    pub jobs: usize,
    pub timeout: Option<TimeDelta>,
    pub stop_on_error: bool,
    pub watch: bool,
    pub land: bool,
    /// Where worktrees and logs go.
    pub dir: PathBuf,
}

#[derive(Default)]
pub struct Summary {
    /// In the order in which they ended.
    pub outcomes: Vec<Outcome>,
    /// Worktrees with work that is not pushed, from this run or an earlier one.
    pub kept: Vec<PathBuf>,
    /// With `--land`, the pull requests that this run merged, and those that its last landing left.
    pub landed: Vec<u64>,
    pub waiting: Vec<Waiting>,
    /// The figures, if the run's budget ended the claiming.
    pub budget_spent: Option<String>,
    /// What ended the run early.
    pub error: Option<Error>,
    pub signal: Option<Signal>,
}

pub struct Context<'a> {
    pub engine: &'a Engine,
    pub config: &'a Config,
    pub options: Options,
    pub clone: Workspace,
    /// The name of the clone's remote for the repository.
    pub remote: String,
    pub environment: Environment,
    pub display: Display,
    /// Every command of a job carries it.
    pub tag: ProcessTag,
    /// The checks that have run on a commit of the base, the latest first.
    pub base_runs: Mutex<Vec<Run>>,
    pub state: watch::Sender<RunState>,
}

#[derive(Default)]
pub struct RunState {
    pub summary: Summary,
    /// No more issues are claimed.
    pub is_stopping: bool,
    pub running_jobs: usize,
    pub agent_has_run: bool,
    /// By running jobs too.
    pub spent: Spent,
    /// No issue is claimed while the base is at this commit.
    pub red_base: Option<String>,
}

impl Context<'_> {
    /// After a signal, running jobs save their work and end.
    pub fn is_interrupted(&self) -> bool {
        self.state.borrow().summary.signal.is_some()
    }

    pub async fn until_interrupted(&self) -> Signal {
        let _ = self.state.subscribe().wait_for(|it| it.summary.signal.is_some()).await;
        Signal::TERM
    }

    /// Running jobs go on to their end. The first error is the one that is reported.
    pub fn stop_claiming(&self, error: Option<Error>) {
        self.state.send_modify(|state| {
            state.summary.error = state.summary.error.take().or(error);
            state.is_stopping = true;
        });
    }

    /// Ends the processes of a run that have left their command's group, and work below `dir`.
    pub fn end_orphans(&self, run: ProcessTag, dir: &Path) {
        let names = Vec::from_iter(run.end_processes(dir));
        if !names.is_empty() {
            self.display.warn(&format!("ended what was left running: {}", names.join(", ")));
        }
    }
}
