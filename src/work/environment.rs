//! The secrets that baton keeps from the commands that it runs, and out of what they leave.

use crate::config::Config;
use crate::config::tracker::secret_variables;
use crate::evidence::{Masker, looks_secret};
use crate::model::ClaimId;
use crate::system::git::{GIT_LOCATIONS, SecretFilter, TOKENS};

/// Files through which a step changes the steps that follow it.
const RUNNER_FILES: [&str; 4] = ["GITHUB_ENV", "GITHUB_PATH", "GITHUB_OUTPUT", "GITHUB_STATE"];

/// The folder in a worktree that holds the brief and the result while a stage runs.
pub const STAGE_DIR: &str = ".baton-work";

/// A shorter value may be part of any other by chance.
const SHORTEST_TOKEN: usize = 8;

pub struct Environment {
    pub withheld: Vec<String>,
    pub masker: Masker,
    secret_values: Vec<String>,
    secret_files: Vec<String>,
    outputs: Vec<String>,
}

impl Environment {
    pub fn new(config: &Config) -> Self {
        let text = |part: std::ffi::OsString| part.to_string_lossy().trim().to_owned();
        let variables: Vec<_> =
            std::env::vars_os().map(|(name, value)| (text(name), text(value))).collect();
        let is_token = |name: &str| {
            TOKENS.split_whitespace().chain(secret_variables()).any(|it| it == name)
                || name == config.notify.url_env
        };
        let values_of = |is_wanted: &dyn Fn(&str) -> bool| -> Vec<String> {
            let wanted = variables
                .iter()
                .filter(|(name, value)| is_wanted(name) && value.len() >= SHORTEST_TOKEN);
            wanted.map(|(_, value)| value.clone()).collect()
        };
        let tokens = values_of(&is_token);
        // A token is as good under another name, or inside a URL.
        let withheld = variables.iter().filter(|(name, value)| {
            is_token(name)
                || RUNNER_FILES.iter().chain(&GIT_LOCATIONS).any(|it| it == name)
                || tokens.iter().any(|token| value.contains(token))
        });
        let withheld = withheld.map(|(name, _)| name.clone());
        let mut masker = Masker::from_env();
        tokens.iter().for_each(|token| masker.learn(token));
        let reports = config.checks.iter().flat_map(|check| check.reports.clone());
        Self {
            withheld: withheld.filter(|name| !config.work.pass_env.contains(name)).collect(),
            masker,
            secret_values: values_of(&|name| is_token(name) || looks_secret(name)),
            secret_files: [config.work.secrets.clone(), vec![format!("{STAGE_DIR}/*")]].concat(),
            outputs: reports.collect(),
        }
    }

    pub fn secret_filter(&self, claim: &ClaimId) -> SecretFilter {
        let values = self.secret_values.iter().chain([&claim.0]).cloned().collect();
        SecretFilter::new(&self.secret_files, &self.outputs, values)
    }
}
