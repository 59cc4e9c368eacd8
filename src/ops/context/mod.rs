//! From options and environment to a connected engine.

pub mod credentials;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::time::Duration;

use serde::Deserialize;

use crate::cli::Options;
use crate::cli::logging::{self, LogFormat, Secrets};
use crate::config::{self, Config, tracker};
use crate::engine::Engine;
use crate::error::{Error, Result};
use crate::github::{Client, GitHub, Job};
use crate::model::id::{IssueId, IssueRef, Repo};
use crate::system::disk::read_file;
use crate::system::git::{TOKENS, Workspace};
use crate::system::http::UsageMeter;
use crate::trackers::port::Connection;

/// GitHub itself gives up on a request after ten seconds.
const TIMEOUT: Duration = Duration::from_secs(30);

#[derive(Clone, Default, Deserialize)]
pub struct Environment {
    pub github_token: Option<String>,
    pub gh_token: Option<String>,
    pub github_repository: Option<String>,
    pub github_api_url: Option<String>,
    pub github_graphql_url: Option<String>,
    pub github_server_url: Option<String>,
    pub github_event_name: Option<String>,
    pub github_event_path: Option<PathBuf>,
    pub github_sha: Option<String>,
    pub github_job: Option<String>,
    pub github_run_id: Option<String>,
    pub runner_debug: Option<String>,
    /// Every variable by its name, since each tracker knows its own.
    #[serde(skip)]
    pub all: BTreeMap<String, String>,
    pub baton_project_token: Option<String>,
    pub baton_worker: Option<String>,
    pub baton_claim: Option<String>,
    pub baton_log_format: Option<LogFormat>,
    pub baton_http_timeout: Option<String>,
}

#[derive(Clone)]
pub struct Context {
    pub options: Options,
    pub env: Environment,
    /// Inside the action's container, which shares no worktree with the worker.
    pub is_action: bool,
    /// Every connection goes through it, so that the run can end with what it cost.
    pub meter: UsageMeter,
}

/// The environment without its blanks: the runner sets what was left out to the empty string.
pub fn variables() -> impl Iterator<Item = (String, String)> {
    let text = std::env::vars_os()
        .filter_map(|(name, value)| Some((name.into_string().ok()?, value.into_string().ok()?)));
    text.map(|(name, value)| (name, value.trim().to_owned()))
        .filter(|(name, value)| !value.is_empty() && *name == name.to_uppercase())
}

impl Context {
    pub fn from_environment(options: Options) -> Result<Self> {
        let env = envy::from_iter(variables())
            .map_err(|error| Error::usage(format!("bad environment: {error}")))?;
        let env = Environment { all: variables().collect(), ..env };
        Ok(Self { options, env, is_action: false, meter: UsageMeter::default() })
    }

    pub fn is_verbose(&self) -> bool {
        self.options.verbose || self.env.runner_debug.as_deref() == Some("1")
    }

    pub fn log_format(&self) -> LogFormat {
        self.options.log_format.or(self.env.baton_log_format).unwrap_or_default()
    }

    pub fn secrets(&self) -> Secrets {
        let is_secret = |name: &str| {
            let as_input = name.to_lowercase().replace('_', "-");
            name.ends_with("TOKEN")
                || tracker::credentials()
                    .any(|it| name.contains(it.variable) || as_input.contains(it.input))
        };
        Secrets::new(variables().filter(|(name, _)| is_secret(name)).map(|(_, value)| value))
    }

    pub fn workspace(&self) -> Result<Option<Workspace>> {
        if self.is_action { Ok(None) } else { discover(Path::new(".")) }
    }

    /// The top of the checkout, or else the current directory.
    pub fn root(&self) -> Result<PathBuf> {
        Ok(self.workspace()?.map_or_else(|| ".".into(), |workspace| workspace.root().to_owned()))
    }

    pub fn is_on_enterprise_server(&self) -> bool {
        let remote = self.repo(None).ok().and_then(|(_, remote)| remote);
        credentials::is_enterprise_server(&self.env, remote.as_deref())
    }

    pub fn job(&self) -> Option<Job> {
        Some(Job { run_id: self.env.github_run_id.clone()?, key: self.env.github_job.clone()? })
    }

    pub fn engine(&self) -> Result<Engine> {
        self.engine_in(None)
    }

    /// The engine for the issue's repository, which the reference may name itself.
    pub fn engine_for(&self, issue: &IssueRef) -> Result<(Engine, IssueId)> {
        Ok((self.engine_in(issue.repo.as_ref())?, issue.id.clone()))
    }

    fn engine_in(&self, named: Option<&Repo>) -> Result<Engine> {
        let config = self.options.config.as_deref().map(read_config).transpose()?;
        let (repo, remote) = self.repo(named)?;
        let (endpoints, token) = credentials::find(&self.env, remote.as_deref())?;
        let (variables, meter) = (self.env.all.clone(), self.meter.clone());
        let tracker = Connection { variables, timeout: self.timeout()?, meter };
        let connect = |name, token: &str| {
            let connection = endpoints.connect(token, self.timeout()?)?;
            Ok(Client::new(connection, endpoints.clone(), self.meter.for_token(name)))
        };
        let github = GitHub::new(connect(logging::GITHUB, &token)?, repo);
        let projects =
            self.env.baton_project_token.as_deref().map(|it| connect(logging::BOARD, it));
        Ok(Engine::new(github, config, self.options.dry_run)
            .with_project_client(projects)
            .with_tracker(tracker))
    }

    fn timeout(&self) -> Result<Duration> {
        let Some(text) = &self.env.baton_http_timeout else { return Ok(TIMEOUT) };
        let timeout = humantime::parse_duration(text).ok().filter(|timeout| !timeout.is_zero());
        timeout.ok_or_else(|| {
            Error::usage(format!("BATON_HTTP_TIMEOUT is {text:?}"))
                .hint("write a duration, such as 30s")
        })
    }

    /// With the URL of the git remote, if nothing else names the repository.
    fn repo(&self, named: Option<&Repo>) -> Result<(Repo, Option<String>)> {
        match (named, &self.options.repo, &self.env.github_repository) {
            (Some(named), Some(chosen), _) if named != chosen => {
                Err(Error::usage(format!("the issue is in {named}, but --repo says {chosen}"))
                    .hint("leave out one of them"))
            }
            (Some(repo), ..) | (_, Some(repo), _) => Ok((repo.clone(), None)),
            (.., Some(name)) => {
                Ok((name.parse().map_err(|error: Error| error.context("GITHUB_REPOSITORY"))?, None))
            }
            _ => self.repo_of_remote(),
        }
    }

    fn repo_of_remote(&self) -> Result<(Repo, Option<String>)> {
        let remote = self.workspace()?.and_then(|workspace| workspace.remote_url());
        let (_, repo) = remote.as_deref().and_then(Repo::from_remote).ok_or_else(|| {
            Error::usage("cannot tell which repository is meant").hint(match remote {
                Some(_) => {
                    "the git remote names no repository on a server, so pass --repo OWNER/NAME"
                }
                None => "pass --repo OWNER/NAME, or run baton in a clone",
            })
        })?;
        Ok((repo, remote))
    }
}

/// The checkout that holds `dir`. Its git is given no credential of baton's.
pub fn discover(dir: &Path) -> Result<Option<Workspace>> {
    let withheld = TOKENS.split_whitespace().chain(tracker::secret_variables());
    let withheld: Vec<_> = withheld.map(str::to_owned).collect();
    Ok(Workspace::discover(dir)?.map(|workspace| workspace.withholding(&withheld)))
}

pub fn read_config(path: &Path) -> Result<Config> {
    crate::rules::config::parse(
        &read_file(path, config::MAX_BYTES as u64)?,
        &path.display().to_string(),
    )
}

pub fn current_dir() -> Result<PathBuf> {
    std::env::current_dir()
        .map_err(|cause| Error::failed(format!("cannot find the current directory: {cause}")))
}
