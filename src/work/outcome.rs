//! What became of one issue.

use std::fmt;

use serde::Serialize;

use crate::model::IssueId;
use crate::model::usage::Usage;

#[derive(Debug, Clone, Serialize)]
pub struct Outcome {
    pub issue: IssueId,
    pub title: String,
    pub url: String,
    #[serde(rename = "outcome")]
    pub kind: OutcomeKind,
    /// The pull request's address, the question or the reason.
    pub detail: String,
    /// Where the issue is now, if that is known.
    pub state: Option<String>,
    pub needs_person: bool,
    pub branch: Option<String>,
    pub pull_request: Option<u64>,
    pub seconds: u64,
    /// What this attempt's agents used, if they said.
    pub usage: Option<Usage>,
    pub log: String,
    /// The worktree, if it holds work that was not pushed.
    pub kept: Option<String>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum OutcomeKind {
    /// The pull request is open, with the work in it.
    #[serde(rename = "done")]
    Opened,
    Analysed,
    Question,
    Approval,
    Failed,
    /// The checks fail on the base too.
    RedBase,
    /// The agent has no login or no quota.
    Unavailable,
    OverBudget,
    /// The agent filed parts of the issue, and changed nothing.
    Split,
    Lost,
    Interrupted,
}

impl fmt::Display for OutcomeKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(serde_json::json!(self).as_str().unwrap_or_default())
    }
}

#[cfg(test)]
impl Outcome {
    pub fn sample() -> Self {
        Self {
            issue: 12.into(),
            title: "Add search".into(),
            url: "https://example.com/12".into(),
            kind: OutcomeKind::Failed,
            detail: "agent exited with 1".into(),
            state: None,
            needs_person: false,
            branch: None,
            pull_request: None,
            seconds: 75,
            usage: None,
            log: "/logs/12.log".into(),
            kept: None,
        }
    }
}
