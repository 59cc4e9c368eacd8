//! The issues that can be claimed, in the order in which they should be.

use std::cmp::Ordering;
use std::fmt;

use schemars::JsonSchema;
use serde::Serialize;

use super::{IssueId, IssueRef, Time};
use crate::error::Error;

#[derive(Debug, Clone, Default, PartialEq)]
pub struct QueueFilter {
    /// Label patterns. The issue needs a label for each.
    pub labels: Vec<String>,
    /// Names, labels or roles. The issue must be in one of these states.
    pub states: Vec<String>,
    pub assignee: Option<String>,
    pub milestone: Option<String>,
    /// Issues to pass over.
    pub skip: Vec<IssueId>,
    /// The most entries to list. A claim ignores it.
    pub limit: Option<usize>,
    /// Also offer unheld pull requests that were sent back.
    pub rework: bool,
    /// Also account for managed issues that are neither ready nor in progress.
    pub explain: bool,
}

/// The most urgent is the least.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Priority {
    Critical,
    High,
    Medium,
    Low,
}

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Queue {
    /// The best first.
    pub entries: Vec<Entry>,
    pub held_back: Vec<Entry>,
    pub cycles: Vec<Cycle>,
    /// How many of the issues that were read have a holder.
    pub active: usize,
    /// One for each issue whose stored records cannot be read.
    pub problems: Vec<Error>,
}

#[derive(Debug, Clone, PartialEq, Serialize, JsonSchema)]
pub struct Entry {
    pub id: IssueId,
    pub title: String,
    pub state: String,
    pub priority: Priority,
    /// How many open issues wait for this one. One that waits for two counts half for each.
    pub unblocks: f64,
    pub effort: f64,
    pub created_at: Time,
    pub url: String,
    pub labels: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub milestone: Option<String>,
    /// When its milestone is due.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub due: Option<chrono::NaiveDate>,
    /// Why it cannot be claimed.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub reasons: Vec<String>,
}

/// Issues of which each waits for the next, and the last for the first.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
pub struct Cycle(pub Vec<IssueRef>);

/// A claim that counts towards `claim.max_active`. The oldest is the least.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct ActiveClaim {
    pub since: Time,
    pub issue: IssueId,
}

impl Entry {
    /// The better entry is the lesser.
    pub fn rank(&self, other: &Self) -> Ordering {
        let due = |entry: &Self| entry.due.unwrap_or(chrono::NaiveDate::MAX);
        self.priority
            .cmp(&other.priority)
            .then(due(self).cmp(&due(other)))
            .then(other.unblocks.total_cmp(&self.unblocks))
            .then(self.effort.total_cmp(&other.effort))
            .then(self.created_at.cmp(&other.created_at))
            .then_with(|| self.id.cmp(&other.id))
    }
}

impl Cycle {
    pub fn warning(&self) -> String {
        format!("these issues wait for each other: {self}")
    }
}

impl fmt::Display for Priority {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(f)
    }
}

impl fmt::Display for Cycle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.iter().try_for_each(|issue| write!(f, "{issue} → "))?;
        self.0.first().map_or(Ok(()), |first| first.fmt(f))
    }
}
