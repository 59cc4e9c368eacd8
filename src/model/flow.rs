//! How work flows through a repository. This is the JSON of `baton report`.

use std::collections::BTreeMap;

use serde::Serialize;

use super::usage::Usage;
use super::{FailureCause, IssueId, Time};

#[derive(Debug, Clone, Default, PartialEq, Serialize)]
pub struct Flow {
    pub repository: String,
    pub at: Time,
    /// The start of the period that closings, stays and attempts are counted over.
    pub since: Time,
    /// Every state of open issues, in the machine's order.
    pub states: Vec<StateFlow>,
    pub closed: Closed,
    /// The first to expire comes first.
    pub claims: Vec<Lease>,
    /// Issues that only a person can move on, the longest wait first.
    pub waiting: Vec<Wait>,
    pub stuck_reviews: Vec<Wait>,
    pub workers: Vec<Worker>,
    /// By agent and model, where they have said what they used.
    pub agents: Vec<AgentFlow>,
    /// The failed attempts of the period, by cause.
    pub failure_causes: BTreeMap<FailureCause, usize>,
    /// Issues whose claim record is full, and may have dropped its earliest attempts.
    pub partial_histories: usize,
}

#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct StateFlow {
    pub state: String,
    pub issues: usize,
    /// How long the issue that came first has been here.
    pub oldest_seconds: Option<i64>,
    /// How many stays in this state ended in the period, and how long they were.
    pub stays: usize,
    pub median_seconds: Option<i64>,
    pub p90_seconds: Option<i64>,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize)]
pub struct Closed {
    pub completed: usize,
    pub not_planned: usize,
}

#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Subject {
    pub issue: IssueId,
    pub title: String,
    pub url: String,
}

#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Lease {
    #[serde(flatten)]
    pub subject: Subject,
    pub worker: String,
    pub status: LeaseStatus,
    pub since: Time,
    pub expires_at: Time,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum LeaseStatus {
    /// It has run out, and no run has freed the issue yet.
    Expired,
    /// It is in its last quarter.
    Expiring,
    Live,
    /// An open pull request holds it.
    InReview,
}

impl LeaseStatus {
    pub const ALL: [Self; 4] = [Self::Expired, Self::Expiring, Self::Live, Self::InReview];

    pub fn name(self) -> &'static str {
        match self {
            Self::Expired => "expired",
            Self::Expiring => "expiring",
            Self::Live => "live",
            Self::InReview => "in-review",
        }
    }
}

#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Wait {
    #[serde(flatten)]
    pub subject: Subject,
    pub state: String,
    pub pull_request: Option<u64>,
    pub seconds: i64,
    pub reason: Option<String>,
}

/// How a worker's claims ended in the period.
#[derive(Debug, Clone, Default, PartialEq, Serialize)]
pub struct Worker {
    pub worker: String,
    pub succeeded: usize,
    pub failed: usize,
    pub expired: usize,
    /// Given up or revoked, which says nothing about the work.
    pub other: usize,
    /// Issues on which this worker made the first attempt that succeeded, failed or expired.
    pub first_attempts: usize,
    /// Those where it succeeded, and nobody had to claim the issue again.
    pub first_attempt_successes: usize,
    pub gate: Verdicts,
}

/// Pull requests that are open or ended in the period, by the gate's status on their last commit.
#[derive(Debug, Clone, Default, PartialEq, Serialize)]
pub struct Verdicts {
    pub pass: usize,
    pub blocked: usize,
    /// Or still waiting for checks: the status is pending either way.
    pub needs_manual: usize,
}

/// What an agent used in the period, failed attempts included, and what came of it.
#[derive(Debug, Clone, Default, PartialEq, Serialize)]
pub struct AgentFlow {
    pub agent: String,
    pub model: Option<String>,
    pub usage: Usage,
    pub seconds: u64,
    /// Merged issues on which it ran in the attempt that opened the pull request.
    pub merged: usize,
    /// Those whose pull request was never taken up again.
    pub merged_without_rework: usize,
    pub cost_per_merged_usd: Option<f64>,
    pub tokens_per_merged: Option<u64>,
}
