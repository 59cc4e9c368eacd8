//! An operation's result, with what every front end needs to show it.

use std::collections::BTreeMap;
use std::fmt::Display;

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::error::Error;

#[derive(Debug, Default, Serialize, Deserialize)]
pub struct Output<T = Value> {
    /// What `--json` prints.
    pub result: T,
    pub text: String,
    /// The action's outputs, by name.
    #[serde(skip)]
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

impl<T: Serialize> Output<T> {
    pub fn new(text: impl Display, result: T) -> Self {
        Output { text: text.to_string(), ..Output::default() }.map(|()| result)
    }

    pub fn map<U>(self, convert: impl FnOnce(T) -> U) -> Output<U> {
        let Self { result, text, outputs, summary, notices, warnings, errors, exit_code } = self;
        let result = convert(result);
        Output { result, text, outputs, summary, notices, warnings, errors, exit_code }
    }

    pub fn into_json(self) -> Output {
        self.map(|result| serde_json::to_value(result).unwrap_or_default())
    }

    /// Sets those of the action's outputs that have a value.
    pub fn with<const N: usize>(mut self, outputs: [(&'static str, Option<String>); N]) -> Self {
        self.outputs.extend(outputs.into_iter().filter_map(|(name, value)| Some((name, value?))));
        self
    }
}

impl Output {
    /// The result with its error, so that a program need not read standard error.
    pub fn json_text(&self) -> String {
        let mut json = if self.result.is_null() { json!({}) } else { self.result.clone() };
        if let (Some(object), Some(error)) = (json.as_object_mut(), self.errors.first()) {
            object.insert("error".to_owned(), json!(error));
        }
        // The runner obeys `##[` anywhere in a line.
        json.to_string().replace("##[", "#\\u0023[")
    }
}
