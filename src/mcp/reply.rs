//! An operation's output as a tool's result.

use rmcp::model::CallToolResult;
use serde_json::{Value, json};

use crate::ops::{Output, Secrets};

/// Some clients show the model only the structure, and others only the text, so both have it all.
pub fn of(output: Output) -> CallToolResult {
    let masked = Secrets::from_environment().mask(&output.json_text());
    let mut result = serde_json::from_str(&masked).unwrap_or_else(|_| json!({}));
    if let Value::Object(keys) = &mut result {
        // The server keeps the claim id, and the list of writes is of no use to a model.
        keys.retain(|key, _| key != "claim" && key != "steps");
        let said = keys.get("warnings").and_then(Value::as_array).cloned().unwrap_or_default();
        let notes =
            output.warnings.iter().chain(&output.notices).filter(|it| !said.contains(&json!(it)));
        let notes = Vec::from_iter(notes.map(|note| Secrets::from_environment().mask(note)));
        keys.extend((!notes.is_empty()).then(|| ("notes".to_owned(), json!(notes))));
    }
    match output.errors.is_empty() {
        true => CallToolResult::structured(result),
        false => CallToolResult::structured_error(result),
    }
}
