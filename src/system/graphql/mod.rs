//! What every GraphQL service shares: the envelope, pages and a library of documents.

mod library;
mod page;

use serde::Deserialize;
use serde_json::Value;

pub use library::Library;
pub use page::Page;

/// A reply, whose data may be partial. Each service has errors of its own shape.
#[derive(Debug, Deserialize)]
pub struct Envelope<E> {
    #[serde(default)]
    pub data: Value,
    #[serde(default = "Vec::new")]
    pub errors: Vec<E>,
}

impl<E> Envelope<E> {
    /// Drops the errors that the caller expects, and says whether there were any.
    pub fn ignore_errors(&mut self, expected: impl Fn(&E) -> bool) -> bool {
        let before = self.errors.len();
        self.errors.retain(|error| !expected(error));
        self.errors.len() < before
    }
}
