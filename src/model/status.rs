//! Where an issue stands, and the record of that in its status comment.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Checklist, Checkpoint, Claim, ClaimId, Holder, IssueId, Time};

pub const STATUS_VERSION: u64 = 1;

/// How many transitions the status comment keeps.
pub const KEPT_TRANSITIONS: usize = 10;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct StatusRecord {
    pub version: u64,
    /// The sequence number of the claim record that this one has taken in.
    pub lock: u64,
    pub checkpoint: Checkpoint,
    /// Oldest first.
    pub history: Vec<Transition>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Transition {
    pub at: Time,
    pub from: Option<String>,
    /// The same as `from` when a move was undone.
    pub to: Option<String>,
    pub by: String,
    pub why: String,
}

/// The issue once a plan has been carried out.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct IssueStatus {
    pub id: IssueId,
    pub title: String,
    pub url: String,
    /// None for an issue that baton does not manage.
    pub state: Option<String>,
    pub previous_state: Option<String>,
    pub next_states: Vec<String>,
    pub next_step: Option<String>,
    pub claim: Claim,
    /// An open pull request keeps the lease from running out.
    pub held_by_pull: bool,
    pub pull_request: Option<PullLink>,
    pub criteria: Checklist,
    /// Why a worker could not claim it although it is ready.
    pub obstacles: Vec<String>,
    pub history: Vec<Transition>,
}

#[derive(Debug, Clone, PartialEq)]
pub struct PullLink {
    pub number: u64,
    pub url: String,
}

impl IssueStatus {
    /// A new pull request would otherwise quote the claim's last words: a question, or why it failed.
    pub fn summary_for_pull(&self, given: Option<String>) -> Option<String> {
        let has_old_words = self.pull_request.is_none() && self.claim.summary.is_some();
        given.or_else(|| has_old_words.then(|| self.title.clone()))
    }

    pub fn holder(&self) -> Option<&Holder> {
        self.claim.holder.as_ref()
    }

    /// It is ready, and nobody holds it.
    pub fn is_free(&self, machine: &super::Machine) -> bool {
        let state = self.state.as_deref().and_then(|name| machine.named(name));
        self.holder().is_none() && state.is_some_and(|it| it.is(super::Role::Ready))
    }

    pub fn is_held_by(&self, id: &ClaimId) -> bool {
        self.holder().is_some_and(|holder| holder.has_id(id))
    }
}
