//! The `merge` section. Without it, nothing is ever merged.

use schemars::JsonSchema;
use serde::{Deserialize, Deserializer};

use super::number;
use super::problem::Problem;
use crate::model::MergeMethod;

const MAX_BATCH: usize = 100;

#[derive(Debug, Clone, PartialEq, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct MergeConfig {
    /// How a pull request is merged.
    pub method: MergeMethod,
    /// What it needs besides a passing gate.
    pub when: MergeWhen,
    /// How many pull requests are tested together.
    #[schemars(range(min = 1, max = MAX_BATCH))]
    #[serde(deserialize_with = "number::deserialize")]
    pub batch: usize,
    /// Lets the author of a pull request use `/baton approve` and `/baton waive` on it.
    pub self_approve: bool,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum MergeWhen {
    /// Someone with write access has approved the head commit.
    #[default]
    Approved,
    /// Nothing more, once `baton land` or CI has run a check.
    Gate,
}

impl Default for MergeConfig {
    fn default() -> Self {
        Self {
            method: MergeMethod::default(),
            when: MergeWhen::default(),
            batch: 10,
            self_approve: false,
        }
    }
}

impl MergeConfig {
    pub(super) fn check(&self) -> Result<(), Problem> {
        if (1..=MAX_BATCH).contains(&self.batch) {
            return Ok(());
        }
        Err(Problem::at(&["merge", "batch"], format!("a batch has 1 to {MAX_BATCH} pull requests")))
    }
}

/// A bare `merge:` is the key too, with its defaults.
pub(super) fn deserialize<'de, D: Deserializer<'de>>(
    from: D,
) -> Result<Option<MergeConfig>, D::Error> {
    super::or_default(from).map(Some)
}
