//! The `pull_request` section.

use schemars::JsonSchema;
use serde::Deserialize;

use super::labels::LabelPattern;
use super::or_default;
use super::problem::Problem;

/// GitHub's own limit for a pull request.
const MAX_REVIEWERS: usize = 15;

#[derive(Debug, Clone, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct PullRequestConfig {
    /// The labels to copy to a new pull request. A state's label is never copied.
    pub labels: Option<LabelPattern>,
    /// Whom to ask for a review: logins, and teams as `org/team`.
    #[serde(deserialize_with = "or_default")]
    #[schemars(length(max = MAX_REVIEWERS))]
    pub reviewers: Vec<String>,
}

impl PullRequestConfig {
    /// Without the `@` that a name may start with.
    pub fn reviewers(&self) -> impl Iterator<Item = &str> {
        self.reviewers.iter().map(|name| name.strip_prefix('@').unwrap_or(name))
    }

    pub(super) fn check(&self) -> Result<(), Problem> {
        if self.reviewers.len() > MAX_REVIEWERS {
            let message = format!("GitHub takes up to {MAX_REVIEWERS} reviewers");
            return Err(Problem::at(&["pull_request", "reviewers"], message));
        }
        let is_word = |word: &str| {
            !word.is_empty() && word.chars().all(|c| c.is_ascii_alphanumeric() || "-_.".contains(c))
        };
        let mut names = self.reviewers().enumerate();
        let Some((index, name)) = names.find(|(_, name)| !name.splitn(2, '/').all(is_word)) else {
            return Ok(());
        };
        let message = format!("{name:?} is neither a login nor a team");
        Err(Problem::at(&["pull_request", "reviewers", &index.to_string()], message)
            .hint("write a person as `ada`, and a team as `acme/backend`"))
    }
}
