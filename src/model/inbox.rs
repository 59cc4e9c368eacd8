//! What happens next to an issue, and the rows of `baton inbox`.

use std::fmt;

use schemars::JsonSchema;
use serde::Serialize;

use super::{IssueId, Time};

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Kind {
    Question,
    Approval,
    Review,
    Failure,
    Stuck,
}

/// What an issue waits for, where its state alone does not say.
#[derive(Debug, Clone, PartialEq)]
pub struct NextStep {
    /// What a person is needed for. None if it is the turn of a worker, of CI or of baton.
    pub kind: Option<Kind>,
    pub reason: String,
    /// One sentence.
    pub action: String,
    pub since: Time,
    /// The pull request's number and address, if that is where to act.
    pub pull: Option<(u64, String)>,
}

#[derive(Debug, Clone, PartialEq, Serialize, JsonSchema)]
pub struct Row {
    pub id: IssueId,
    pub kind: Kind,
    pub title: String,
    /// Why it waits. It may quote a worker.
    pub reason: String,
    /// The one thing to do.
    pub action: String,
    /// Where to do it: the issue or its pull request.
    pub url: String,
    pub pull_request: Option<u64>,
    pub age_seconds: i64,
    /// Nobody has looked at the issue yet. These come last, since there may be any number.
    #[serde(skip)]
    pub is_new: bool,
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(f)
    }
}

impl fmt::Display for NextStep {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let stop = if self.reason.ends_with(['.', '?', '!', '…']) { "" } else { "." };
        write!(f, "{}{stop} {}", self.reason, self.action)
    }
}
