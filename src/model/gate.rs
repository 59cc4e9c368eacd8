//! The merge gate's verdict on one pull request, and the commit status that shows it.

use schemars::JsonSchema;
use serde::Serialize;

use super::{IssueId, Pull, StatusState, Verdict};

/// The name that a branch rule requires.
pub const GATE_CONTEXT: &str = "baton/gate";

#[derive(Debug, Clone, PartialEq, Serialize, JsonSchema)]
pub struct Reason {
    pub rule: &'static str,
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

impl Gate {
    /// With no objection, and no issue.
    pub fn open(pull: &Pull) -> Self {
        let (url, commit) = (pull.url.clone(), pull.head.clone());
        Self { pull: pull.number, url, commit, issue: None, reasons: Vec::new() }
    }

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
