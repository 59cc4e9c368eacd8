//! The config, checked against what higher layers know: the gate's rules and the section's template.

use serde_json::{Value, json};

use super::gate::{RULES, checks};
use crate::config::problem::Problem;
use crate::config::{self, Config};
use crate::error::Result;
use crate::markdown::section::template;
use crate::system::text::suggest;

/// Reads and checks a config. `file` names it in errors.
pub fn parse(bytes: &[u8], file: &str) -> Result<Config> {
    Config::parse(bytes, file, |Config { gate, section, .. }| {
        let names = || RULES.iter().map(|rule| rule.name);
        if let Some(name) = gate.rules.keys().find(|name| names().all(|known| known != *name)) {
            let problem =
                Problem::at(&["gate", "rules", name], format!("there is no rule `{name}`"));
            return Err(problem.hint(suggest(name, names())));
        }
        if !gate.require.is_empty() && !checks::REQUIRED.applies(gate) {
            let message = "the rule `required` is off, so remove `require` too";
            return Err(Problem::at(&["gate", "require", "0"], message));
        }
        let checked = section.template.as_deref().map_or(Ok(()), template::check);
        checked.map_err(|error| Problem::at(&["section", "template"], error.message))
    })
}

/// The contents of `baton.schema.json`.
pub fn json_schema() -> Value {
    let mut schema = config::json_schema();
    let rules = RULES
        .iter()
        .map(|rule| (rule.name, json!({ "type": "boolean", "default": rule.is_on_by_default })));
    if let Some(key) = schema.pointer_mut("/definitions/GateConfig/properties/rules") {
        key["properties"] = Value::from_iter(rules);
        key["additionalProperties"] = false.into();
    }
    schema
}
