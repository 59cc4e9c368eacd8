//! The `gate` section.

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::Deserialize;

use super::labels::LabelPattern;
use super::or_default;
use super::problem::{Problem, check_globs};

#[derive(Debug, Clone, PartialEq, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct GateConfig {
    /// Observed checks or reported commands that must pass on the head commit.
    #[serde(deserialize_with = "or_default")]
    pub require: Vec<String>,
    /// Only checks that GitHub observed can give a pass.
    pub observed: bool,
    /// Observed checks that are no evidence. `*` stands for any text.
    #[serde(deserialize_with = "or_default")]
    pub ignore: Vec<LabelPattern>,
    /// Globs of files that may change only with an approving review.
    #[serde(deserialize_with = "or_default")]
    pub protected: Vec<String>,
    /// Rules to switch on or off, by name.
    #[serde(deserialize_with = "or_default")]
    pub rules: BTreeMap<String, bool>,
    /// Whether to set the commit status `baton/gate`.
    pub status: bool,
}

impl Default for GateConfig {
    fn default() -> Self {
        Self {
            require: Vec::new(),
            observed: false,
            ignore: Vec::new(),
            protected: Vec::new(),
            rules: BTreeMap::new(),
            status: true,
        }
    }
}

impl GateConfig {
    pub(super) fn check(&self) -> Result<(), Problem> {
        let at = |key, index: usize, why| Err(Problem::at(&["gate", key, &index.to_string()], why));
        for (index, name) in self.require.iter().enumerate() {
            if name.trim().is_empty() {
                return at("require", index, "a check's name is missing".to_owned());
            }
            if self.ignore.iter().any(|pattern| pattern.matches(name)) {
                return at("require", index, format!("`{name}` is both required and ignored"));
            }
        }
        check_globs(&self.protected, &["gate", "protected"])
    }
}
