//! The merge gate's verdict on one pull request, and the commit status that shows it.

use std::fmt;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::evidence::Verdict;
use super::id::IssueId;

/// The name that a branch rule requires.
pub const CONTEXT: &str = "baton/gate";

#[derive(
    Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema,
)]
#[serde(rename_all = "kebab-case")]
pub enum Rule {
    Hold,
    Claim,
    Closes,
    Required,
    Evidence,
    Findings,
    Criteria,
    ProtectedPaths,
    DeletedTests,
    Chatter,
    ConventionalTitle,
    ConventionalCommits,
    Section,
    SharedHead,
}

#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Reason {
    pub rule: Rule,
    pub verdict: Verdict,
    /// It goes away by itself when a check finishes.
    pub waiting: bool,
    /// Plain text that may quote anyone.
    pub message: String,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Gate {
    pub pull: u64,
    pub url: String,
    pub commit: String,
    /// None if the pull request has no managed issue.
    pub issue: Option<IssueId>,
    /// Why it does not pass, worst first.
    pub reasons: Vec<Reason>,
}

#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Status {
    pub state: StatusState,
    pub description: String,
    /// The pull request that it speaks for.
    pub target_url: String,
}

/// Ordered best first.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum StatusState {
    Success,
    Pending,
    Failure,
}

impl Rule {
    pub fn is_on_by_default(self) -> bool {
        use Rule::{Chatter, ConventionalCommits, ConventionalTitle, DeletedTests};
        !matches!(self, Chatter | ConventionalCommits | ConventionalTitle | DeletedTests)
    }

    pub fn blocks(self, message: impl Into<String>) -> Reason {
        Reason { rule: self, verdict: Verdict::Blocked, waiting: false, message: message.into() }
    }

    pub fn needs_manual(self, message: impl Into<String>) -> Reason {
        Reason { verdict: Verdict::NeedsManual, ..self.blocks(message) }
    }

    pub fn waits(self, message: impl Into<String>) -> Reason {
        Reason { waiting: true, ..self.needs_manual(message) }
    }
}

impl Gate {
    pub fn verdict(&self) -> Verdict {
        self.reasons.iter().map(|reason| reason.verdict).max().unwrap_or(Verdict::Pass)
    }

    /// Only running checks stand in the way.
    pub fn is_waiting(&self) -> bool {
        !self.reasons.is_empty() && self.reasons.iter().all(|reason| reason.waiting)
    }
}

impl From<Verdict> for StatusState {
    fn from(verdict: Verdict) -> Self {
        match verdict {
            Verdict::Pass => Self::Success,
            Verdict::NeedsManual => Self::Pending,
            Verdict::Blocked => Self::Failure,
        }
    }
}

impl From<StatusState> for Verdict {
    fn from(state: StatusState) -> Self {
        match state {
            StatusState::Success => Self::Pass,
            StatusState::Pending => Self::NeedsManual,
            StatusState::Failure => Self::Blocked,
        }
    }
}

macro_rules! displayed_as_serialised {
    ($($name:ty),*) => {$(
        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.pad(serde_json::json!(self).as_str().unwrap_or_default())
            }
        }
    )*};
}

displayed_as_serialised!(Rule, StatusState);
