//! The `proof` section.

use schemars::JsonSchema;
use serde::Deserialize;

use super::labels::LabelPattern;
use super::or_default;
use super::problem::{Problem, check_globs};

#[derive(Debug, Clone, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct ProofConfig {
    /// Whether the gate asks for a proof, and `baton work` makes one.
    pub require: bool,
    /// Globs of the test files, in place of the usual names.
    #[serde(deserialize_with = "or_default")]
    pub tests: Vec<String>,
    /// Changes that need no test to go from red to green.
    #[serde(deserialize_with = "or_default")]
    pub exempt: Exempt,
}

#[derive(Debug, Clone, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Exempt {
    /// Labels of the issue, such as `refactoring`. `*` stands for any text.
    #[serde(deserialize_with = "or_default")]
    pub labels: Vec<LabelPattern>,
    /// Globs of files, besides the docs.
    #[serde(deserialize_with = "or_default")]
    pub paths: Vec<String>,
}

impl ProofConfig {
    pub(super) fn check(&self) -> Result<(), Problem> {
        check_globs(&self.tests, &["proof", "tests"])?;
        check_globs(&self.exempt.paths, &["proof", "exempt", "paths"])
    }

    pub fn exempts<'l>(&self, mut labels: impl Iterator<Item = &'l String>) -> bool {
        labels.any(|label| self.exempt.labels.iter().any(|pattern| pattern.matches(label)))
    }
}
