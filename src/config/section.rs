//! The `section` section.

use schemars::JsonSchema;
use serde::Deserialize;

use super::problem::Problem;
use crate::markdown::section::template;

#[derive(Debug, Clone, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct SectionConfig {
    /// A MiniJinja template, in place of `.github/baton-section.md`.
    pub template: Option<String>,
}

impl SectionConfig {
    pub(super) fn check(&self) -> Result<(), Problem> {
        let checked = self.template.as_deref().map_or(Ok(()), template::check);
        checked.map_err(|error| Problem::at(&["section", "template"], error.message))
    }
}
