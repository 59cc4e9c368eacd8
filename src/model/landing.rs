//! Merging pull requests, and sending them back.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum MergeMethod {
    #[default]
    Squash,
    Merge,
    Rebase,
}

/// One reason why a pull request needs more work.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct SentBack {
    pub cause: ReworkCause,
    pub text: String,
    /// What a check printed. It is untrusted.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub output: Option<String>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum ReworkCause {
    /// It does not merge with the base.
    Conflict,
    /// It failed a check once it was combined with the base.
    Landing,
    /// A person asked for changes.
    Review,
    /// A check failed in CI.
    Checks,
}
