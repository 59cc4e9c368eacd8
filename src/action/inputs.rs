//! The inputs of `action.yml`, as the runner passes them.

use std::path::{Path, PathBuf};

use serde::Deserialize;

use crate::config::tracker;
use crate::error::{Error, Result};
use crate::ops::context::{Environment, variables};

#[derive(Deserialize)]
pub struct Inputs {
    pub token: Option<String>,
    pub project_token: Option<String>,
    pub config: Option<String>,
    pub command: Option<String>,
    pub issue: Option<String>,
    pub state: Option<String>,
    pub worker: Option<String>,
    pub claim: Option<String>,
    pub outcome: Option<String>,
    pub cause: Option<String>,
    pub summary: Option<String>,
    pub pull_request: Option<String>,
    pub reports: Option<String>,
    pub name: Option<String>,
    pub dry_run: Option<String>,
}

impl Inputs {
    pub fn read(mounts: &[(PathBuf, PathBuf)]) -> Result<Self> {
        // The runner keeps the hyphens of an input's name. A shell cannot, so underscores do too.
        let named = variables().map(|(name, value)| (name.replace('-', "_"), value));
        let mut inputs: Self = envy::prefixed("INPUT_")
            .from_iter(named)
            .map_err(|error| Error::usage(format!("bad inputs: {error}")))?;

        // The runner translates a path of the host only where it starts an input.
        let path = |text: &str| {
            let mut inside = mounts.iter().filter_map(|(host, mount)| {
                Some(mount.join(Path::new(text).strip_prefix(host).ok()?).display().to_string())
            });
            inside.next().unwrap_or_else(|| text.to_owned())
        };
        let word = |word: &str| match word.split_once('=').filter(|_| word.starts_with("--")) {
            Some((flag, value)) => format!("{flag}={}", path(value)),
            None => path(word),
        };
        if let Some(reports) = &mut inputs.reports {
            *reports = Vec::from_iter(reports.lines().map(|line| path(line.trim()))).join("\n");
        }
        if let Some(command) = &mut inputs.command {
            *command = Vec::from_iter(command.split_whitespace().map(word)).join(" ");
        }
        Ok(inputs)
    }

    /// A credential that is an input takes the place of its variable.
    pub fn environment(self, env: &Environment) -> Environment {
        let mut env = env.clone();
        env.github_token = self.token.or(env.github_token);
        env.baton_project_token = self.project_token.or(env.baton_project_token);
        for credential in tracker::credentials() {
            let name = format!("INPUT_{}", credential.input.to_uppercase());
            let given = env.all.get(&name).or(env.all.get(&name.replace('-', "_"))).cloned();
            env.all.extend(given.map(|value| (credential.variable.to_owned(), value)));
        }
        env
    }

    pub fn is_dry_run(&self) -> Result<bool> {
        let text = self.dry_run.as_deref().unwrap_or("false");
        text.to_lowercase().parse().map_err(|_| {
            Error::usage(format!("the input `dry-run` is {text:?}")).hint("write true or false")
        })
    }
}
