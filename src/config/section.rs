//! The `section` section.

use schemars::JsonSchema;
use serde::Deserialize;

#[derive(Debug, Clone, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct SectionConfig {
    /// A MiniJinja template, in place of `.github/baton-section.md`.
    pub template: Option<String>,
}
