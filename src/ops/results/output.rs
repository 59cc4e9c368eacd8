//! What every front end needs of a result, whichever operation gave it.

use std::collections::BTreeMap;
use std::fmt::Display;

use serde::Serialize;
use serde_json::{Value, json};

use crate::error::Error;

#[derive(Debug, Default)]
pub struct Output {
    pub text: String,
    pub json: Value,
    /// The action's outputs, by name.
    pub outputs: BTreeMap<&'static str, String>,
    /// Markdown for the job summary, in place of the text.
    pub summary: Option<String>,
    pub notices: Vec<String>,
    pub warnings: Vec<String>,
    /// The first one decides the exit code.
    pub errors: Vec<Error>,
    /// For an exit code that is not an error's, such as that of a child process.
    pub exit_code: Option<u8>,
}

impl From<Error> for Output {
    fn from(error: Error) -> Self {
        Self { errors: vec![error], ..Self::default() }
    }
}

impl Output {
    pub fn new(text: impl Display, result: &impl Serialize) -> Self {
        let json = serde_json::to_value(result).unwrap_or_default();
        Self { text: text.to_string(), json, ..Self::default() }
    }

    /// Sets those of the action's outputs that have a value.
    pub fn with<const N: usize>(mut self, outputs: [(&'static str, Option<String>); N]) -> Self {
        self.outputs.extend(outputs.into_iter().filter_map(|(name, value)| Some((name, value?))));
        self
    }

    /// What `--json` prints. An error is in there too, so a program need not read standard error.
    pub fn json_text(&self) -> String {
        let mut json = if self.json.is_null() { json!({}) } else { self.json.clone() };
        if let (Some(object), Some(error)) = (json.as_object_mut(), self.errors.first()) {
            object.insert("error".to_owned(), json!(error));
        }
        // The runner obeys `##[` anywhere in a line.
        json.to_string().replace("##[", "#\\u0023[")
    }
}
