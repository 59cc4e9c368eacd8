//! The `checks` section.

use std::collections::HashSet;

use schemars::JsonSchema;
use serde::Deserialize;

use super::problem::{Problem, check_globs};
use crate::model::Level;
use crate::system::path_glob::any_covers;

#[derive(Debug, Clone, PartialEq, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct CheckConfig {
    /// The name in the pull request and in `gate.require`.
    pub name: String,
    /// A shell command.
    pub run: String,
    /// How much of the product it exercises.
    pub level: Option<Level>,
    /// Globs of the report files that it writes.
    #[serde(default, deserialize_with = "super::or_default")]
    pub reports: Vec<String>,
    /// Globs of the files that it is for. It is passed over for a change to none of them.
    #[serde(default, deserialize_with = "super::or_default")]
    pub paths: Vec<String>,
}

impl CheckConfig {
    /// With no files to go by, every check applies.
    pub fn applies_to<'f>(&self, files: impl IntoIterator<Item = &'f str>) -> bool {
        let mut files = files.into_iter().peekable();
        self.paths.is_empty()
            || files.peek().is_none()
            || files.any(|file| any_covers(&self.paths, file))
    }
}

pub(super) fn check(checks: &[CheckConfig]) -> Result<(), Problem> {
    let mut names = HashSet::new();
    for (index, check) in checks.iter().enumerate() {
        let index = index.to_string();
        // An empty command exits 0, which would count as a pass.
        for (key, value) in [("name", &check.name), ("run", &check.run)] {
            if value.trim().is_empty() {
                return Err(Problem::at(&["checks", &index, key], format!("`{key}` is empty")));
            }
        }
        if !names.insert(&check.name) {
            let message = format!("two checks are named `{}`", check.name);
            return Err(Problem::at(&["checks", &index, "name"], message));
        }
        check_globs(&check.reports, &["checks", &index, "reports"])?;
        check_globs(&check.paths, &["checks", &index, "paths"])?;
    }
    Ok(())
}
