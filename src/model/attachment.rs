//! A definition, design or plan that is published to an issue.

use std::fmt;

use serde::Serialize;

use super::Actor;

/// As the tracker has it.
#[derive(Debug, Clone, PartialEq)]
pub struct Attachment {
    pub key: String,
    pub name: String,
    pub text: String,
    /// Of the text as it was published, which a tracker may since have rewritten. None for a
    /// document that a person made.
    pub digest: Option<String>,
    pub author: Option<Actor>,
}

/// A file to publish.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[serde(tag = "effect", rename = "attach")]
pub struct Upload {
    pub name: String,
    #[serde(skip)]
    pub text: String,
    pub digest: String,
    /// The key of its earlier version.
    pub replaces: Option<String>,
}

impl fmt::Display for Upload {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", if self.replaces.is_some() { "update" } else { "attach" }, self.name)
    }
}
