//! The options and variables that every operation takes.

use std::collections::BTreeMap;
use std::path::PathBuf;

use serde::Deserialize;

use crate::model::Repo;

#[derive(Debug, Clone, Default, clap::Args)]
#[command(next_help_heading = "Global options")]
pub struct Options {
    /// The repository [default: $GITHUB_REPOSITORY, else the git remote]
    #[arg(long, global = true, value_name = "OWNER/NAME")]
    pub repo: Option<Repo>,
    /// Read this config, not .github/baton.yml on the default branch
    #[arg(long, global = true, value_name = "PATH")]
    pub config: Option<PathBuf>,
    /// Print the result as JSON
    #[arg(long, global = true)]
    pub json: bool,
    /// Print the plan and write nothing
    #[arg(long, global = true)]
    pub dry_run: bool,
    /// List each write, and log each request to standard error
    #[arg(short, long, global = true)]
    pub verbose: bool,
    /// How to write logs, warnings and errors [default: $BATON_LOG_FORMAT, else text]
    #[arg(long, global = true, value_name = "FORMAT")]
    pub log_format: Option<LogFormat>,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum LogFormat {
    #[default]
    Text,
    Json,
}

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

/// The environment without its blanks: the runner sets what was left out to the empty string.
pub fn variables() -> impl Iterator<Item = (String, String)> {
    let text = std::env::vars_os()
        .filter_map(|(name, value)| Some((name.into_string().ok()?, value.into_string().ok()?)));
    text.map(|(name, value)| (name, value.trim().to_owned()))
        .filter(|(name, value)| !value.is_empty() && *name == name.to_uppercase())
}

pub fn variable(wanted: &str) -> Option<String> {
    variables().find_map(|(name, value)| (name == wanted).then_some(value))
}
