//! The connections and caches that all of an engine's tasks share.

use std::collections::BTreeMap;
use std::sync::{Arc, OnceLock};

use parking_lot::Mutex;

use crate::config::Config;
use crate::error::{Error, Result};
use crate::github::{Client, GitHub, Job};
use crate::model::Time;
use crate::system::Writer;
use crate::trackers::github::GitHubIssues;
use crate::trackers::port::{Connection, Tracker};

/// It can serve several issues at once, from one task or from many.
pub struct Engine {
    pub(super) github: Arc<GitHub>,
    pub(super) github_issues: GitHubIssues,
    tracker_connection: Connection,
    /// None while the issues are on GitHub.
    external_tracker: OnceLock<Option<Box<dyn Tracker>>>,
    /// None in a dry run.
    pub(super) writer: Option<Writer>,
    /// GitHub has refused this token a status, and is not asked again.
    pub(super) statuses_denied: Mutex<bool>,
    /// With the project token. Without one, boards are tried with the main token.
    pub(super) project_client: Option<Result<Client>>,
    /// By name, the boards that have turned the token away, with why and when.
    pub(super) board_outages: Mutex<BTreeMap<String, (Error, Time)>>,
}

impl Engine {
    /// Without a config, the one on the default branch is used.
    #[allow(clippy::disallowed_methods, reason = "this is the engine's writer")]
    pub fn new(mut github: GitHub, config: Option<Config>, dry_run: bool) -> Self {
        github.config = config.map(OnceLock::from).unwrap_or_default();
        let github = Arc::new(github);
        Self {
            github_issues: GitHubIssues::new(github.clone()),
            github,
            tracker_connection: Connection::default(),
            external_tracker: OnceLock::new(),
            writer: Writer::unless_dry_run(dry_run),
            statuses_denied: Mutex::new(false),
            project_client: None,
            board_outages: Mutex::default(),
        }
    }

    /// It is used only if the config puts the issues outside GitHub.
    pub fn with_tracker(self, tracker_connection: Connection) -> Self {
        Self { tracker_connection, ..self }
    }

    /// Uses this config, whatever the default branch holds, unless one is in use already.
    pub fn with_config(self, config: Config) -> Self {
        self.github.config.get_or_init(|| config);
        self
    }

    /// A token that cannot be used fails the boards only.
    pub fn with_project_client(self, project_client: Option<Result<Client>>) -> Self {
        Self { project_client, ..self }
    }

    /// Says which Actions job runs baton, so that the gate does not wait for that job's own check.
    pub fn set_job(&mut self, job: Option<Job>) {
        *self.github.job.lock() = job;
    }

    /// For reading. A write takes a [`Writer`], which the engine never hands out.
    pub fn github(&self) -> &GitHub {
        &self.github
    }

    pub async fn config(&self) -> Result<&Config> {
        self.github.config().await
    }

    /// GitHub, until the config has been read and says otherwise.
    pub fn tracker(&self) -> &dyn Tracker {
        let connect = |config| crate::trackers::connect(config, &self.tracker_connection);
        let external =
            self.github.config.get().map(|it| self.external_tracker.get_or_init(|| connect(it)));
        external.and_then(Option::as_deref).unwrap_or(&self.github_issues)
    }

    /// What is wrong with the tracker's credentials, or with what the config names in it.
    pub async fn check_tracker(&self) -> Vec<Error> {
        match self.config().await {
            Ok(_) => self.tracker().check().await,
            Err(error) => vec![error],
        }
    }
}
