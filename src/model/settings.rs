//! How a repository is set up on GitHub. Each part is read apart, since a token may see only some.

use std::collections::BTreeMap;

use serde::Deserialize;

use super::{Actor, Lock, Repo};
use crate::error::Result;

/// The name of a lock that `doctor --live` makes starts with this. No issue's does.
pub const SCRATCH_LOCK: &str = "doctor_";

#[derive(Debug, Clone)]
pub struct Settings {
    pub repo: Repo,
    pub viewer: Actor,
    /// Empty while the repository has no commit.
    pub default_branch: String,
    pub features: Result<Features>,
    pub actions: Result<ActionsPolicy>,
    pub actions_may_open_pulls: Result<bool>,
    /// `active`, or how it came to be disabled, by the workflow's path.
    pub workflow_states: Result<BTreeMap<String, String>>,
    /// The repository's, and those that its organisation shares with it.
    pub secrets: Result<Vec<String>>,
    pub labels: Result<Vec<String>>,
    pub locks: Result<BTreeMap<String, Result<Lock>>>,
    pub has_base: Result<bool>,
    /// At least all that share a first folder with the work branches.
    pub branches: Result<Vec<String>>,
    /// The rules that a work branch would come under.
    pub branch_rules: Result<Vec<BranchRule>>,
    /// The base branch's, if the config has `merge`.
    pub base_rules: Result<Vec<BranchRule>>,
    /// What is left of each of the token's hourly quotas.
    pub quota: BTreeMap<String, u64>,
}

#[derive(Debug, Clone, Deserialize)]
pub struct Features {
    pub archived: bool,
    pub has_issues: bool,
    /// Only a token that may push is told these.
    pub allow_squash_merge: Option<bool>,
    pub allow_merge_commit: Option<bool>,
    pub allow_rebase_merge: Option<bool>,
}

#[derive(Debug, Clone, Deserialize)]
pub struct ActionsPolicy {
    pub enabled: bool,
    /// `all`, `local_only` or `selected`.
    pub allowed_actions: Option<String>,
    #[serde(default)]
    pub sha_pinning_required: bool,
}

#[derive(Debug, Clone, Deserialize)]
pub struct BranchRule {
    #[serde(rename = "type")]
    pub kind: String,
    pub ruleset_id: u64,
    /// The repository or the organisation that has the ruleset.
    pub ruleset_source: String,
    pub parameters: Option<RuleParameters>,
}

/// Each kind of rule has only some of them.
#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default)]
pub struct RuleParameters {
    pub required_approving_review_count: u32,
    pub allowed_merge_methods: Option<Vec<String>>,
    pub required_status_checks: Vec<RequiredCheck>,
    pub strict_required_status_checks_policy: bool,
}

#[derive(Debug, Clone, Deserialize)]
pub struct RequiredCheck {
    pub context: String,
}

/// What `doctor --live` saw.
#[derive(Debug, Clone)]
pub struct Probe {
    /// Whether every stale swap was refused and every fresh one accepted.
    pub held: Result<bool>,
    pub lock_name: String,
    pub removed: Result<()>,
}
