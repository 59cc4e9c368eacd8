//! Lessons about a repository, as `refs/baton/memory` stores them.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::stored::Record;
use super::{IssueId, IssueRef, Time};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Memory {
    pub version: u64,
    /// Those that briefs show, oldest first.
    pub lessons: Vec<Lesson>,
    /// Those whose pull request was still open when the record was written.
    pub pending: Vec<Lesson>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Lesson {
    /// The same for texts that differ only in case, spacing or a final full stop.
    pub id: String,
    pub text: String,
    /// The worker's name, or the login of whoever added it by hand.
    pub by: String,
    pub at: Time,
    /// The work that it comes from. Both are null for one that was added by hand.
    pub issue: Option<IssueId>,
    pub pull_request: Option<u64>,
}

impl Record for Memory {
    const VERSION: u64 = 1;
    const SUBJECT: &'static str = "the lessons of earlier work";
}

impl Default for Memory {
    fn default() -> Self {
        Self { version: Self::VERSION, lessons: Vec::new(), pending: Vec::new() }
    }
}

impl Lesson {
    pub fn source(&self) -> String {
        match (&self.issue, self.pull_request) {
            (Some(issue), Some(pull)) => {
                format!("from issue {}, pull request #{pull}", IssueRef::from(issue.clone()))
            }
            _ => format!("added by {}", self.by),
        }
    }
}
