//! From options and environment to a connected engine.

mod credentials;
mod environment;
mod local;
mod secrets;

use std::path::{Path, PathBuf};
use std::time::Duration;

pub use environment::{Environment, LogFormat, Options, variable, variables};
pub use local::LocalWriter;
pub use secrets::Secrets;

use crate::config::{self, Config, tracker};
use crate::engine::Engine;
use crate::error::{Error, Result};
use crate::github::{Client, GitHub, Job};
use crate::model::{IssueRef, Repo};
use crate::system::disk::read_file;
use crate::system::git::{TOKENS, Workspace};
use crate::system::http::UsageMeter;
use crate::trackers::port::Connection;

/// GitHub itself gives up on a request after ten seconds.
const TIMEOUT: Duration = Duration::from_secs(30);

/// The names under which the meter keeps each token's quota.
pub const GITHUB: &str = "GitHub";
pub const BOARD: &str = "board token";

#[derive(Clone)]
pub struct Context {
    pub options: Options,
    pub env: Environment,
    /// Inside the action's container, which shares no worktree with the worker.
    pub is_action: bool,
    /// Every connection goes through it, so that the run can end with what it cost.
    pub meter: UsageMeter,
}

impl Context {
    pub fn from_environment(options: Options) -> Result<Self> {
        let env = envy::from_iter(variables())
            .map_err(|error| Error::usage(format!("bad environment: {error}")))?;
        let env = Environment { all: variables().collect(), ..env };
        Ok(Self { options, env, is_action: false, meter: UsageMeter::default() })
    }

    /// A dry run has none, and so changes nothing on this machine.
    pub fn local_writer(&self) -> Option<LocalWriter> {
        (!self.options.dry_run).then_some(LocalWriter(()))
    }

    /// Whether the text lists each write. A workflow's log always does, as the only record of a run.
    pub fn shows_steps(&self) -> bool {
        let is_in_a_workflow = self.is_action || self.env.github_event_name.is_some();
        self.options.verbose || self.options.dry_run || is_in_a_workflow
    }

    pub fn workspace(&self) -> Result<Option<Workspace>> {
        if self.is_action { Ok(None) } else { discover() }
    }

    /// The workspace, for a command that is nothing without one.
    pub fn clone_for(&self, command: &str) -> Result<Workspace> {
        self.workspace()?.ok_or_else(|| {
            Error::usage("this is not a git repository")
                .hint(format!("run `baton {command}` in a clone"))
        })
    }

    /// The top of the checkout, or else the current directory.
    pub fn root(&self) -> Result<PathBuf> {
        Ok(self.workspace()?.map_or_else(|| ".".into(), |workspace| workspace.root().to_owned()))
    }

    pub fn is_on_enterprise_server(&self) -> bool {
        let remote = self.repo(None).ok().and_then(|(_, remote)| remote);
        credentials::is_enterprise_server(&self.env, remote.as_deref())
    }

    /// For a job that is there to run baton, and so is no evidence for a pull request.
    pub fn judging_engine(&self, issue: Option<&IssueRef>) -> Result<Engine> {
        let mut engine = self.engine_for(issue)?;
        let job = self.env.github_run_id.clone().zip(self.env.github_job.clone());
        engine.set_job(job.map(|(run_id, key)| Job { run_id, key }));
        Ok(engine)
    }

    pub fn engine(&self) -> Result<Engine> {
        self.engine_for(None)
    }

    /// The engine for an issue's repository, which the reference may name itself.
    pub fn engine_for(&self, issue: Option<&IssueRef>) -> Result<Engine> {
        let config = self.options.config.as_deref().map(read_config).transpose()?;
        let (repo, remote) = self.repo(issue.and_then(|issue| issue.repo.as_ref()))?;
        let (endpoints, token) = credentials::find(&self.env, remote.as_deref())?;
        let (variables, meter) = (self.env.all.clone(), self.meter.clone());
        let tracker = Connection { variables, timeout: self.timeout()?, meter };
        let connect = |name, token: &str| {
            let connection = endpoints.connect(token, self.timeout()?)?;
            Ok(Client::new(connection, endpoints.clone(), self.meter.for_token(name)))
        };
        let github = GitHub::new(connect(GITHUB, &token)?, repo);
        let projects = self.env.baton_project_token.as_deref().map(|it| connect(BOARD, it));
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
        let cure = match remote {
            Some(_) => "the git remote names no repository on a server, so pass --repo OWNER/NAME",
            None => "pass --repo OWNER/NAME, or run baton in a clone",
        };
        let unknown = || Error::usage("cannot tell which repository is meant").hint(cure);
        Ok((remote.as_deref().and_then(Repo::from_remote).ok_or_else(unknown)?.1, remote))
    }
}

/// The checkout that holds the current directory. Its git is given no credential of baton's.
pub fn discover() -> Result<Option<Workspace>> {
    let withheld = TOKENS.split_whitespace().chain(tracker::secret_variables());
    let withheld: Vec<_> = withheld.map(str::to_owned).collect();
    Ok(Workspace::discover(Path::new("."))?.map(|workspace| workspace.withholding(&withheld)))
}

pub fn read_config(path: &Path) -> Result<Config> {
    let bytes = read_file(path, config::MAX_BYTES as u64)?;
    crate::rules::config::parse(&bytes, &path.display().to_string())
}

pub fn current_dir() -> Result<PathBuf> {
    std::env::current_dir()
        .map_err(|cause| Error::failed(format!("cannot find the current directory: {cause}")))
}
