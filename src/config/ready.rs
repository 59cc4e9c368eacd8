//! The `ready` section.

use schemars::JsonSchema;
use serde::Deserialize;

use super::labels::LabelPattern;
use super::problem::Problem;
use crate::model::{Machine, Role};

#[derive(Debug, Clone, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct ReadyConfig {
    /// Sections of the body that must be filled in.
    #[serde(deserialize_with = "super::or_default")]
    pub sections: Vec<String>,
    /// The issue needs a label that matches each of these.
    #[serde(deserialize_with = "super::or_default")]
    pub labels: Vec<LabelPattern>,
    /// The issue may have no label that matches any of these.
    #[serde(deserialize_with = "super::or_default")]
    pub exclude: Vec<LabelPattern>,
}

impl ReadyConfig {
    pub(super) fn check(&self, machine: &Machine) -> Result<(), Problem> {
        let ready = machine.with_role(Role::Ready).and_then(|state| state.label.as_deref());
        let Some(label) = ready else { return Ok(()) };
        let excluding = self.exclude.iter().position(|pattern| pattern.matches(label));
        let Some(index) = excluding else { return Ok(()) };
        let message = format!("this excludes `{label}`, so no issue could ever be claimed");
        Err(Problem::at(&["ready", "exclude", &index.to_string()], message))
    }
}
