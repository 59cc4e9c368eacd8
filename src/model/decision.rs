//! What people have decided about a pull request, in reviews and in `/baton` comments.

use serde::{Deserialize, Serialize};

use super::{Actor, Time};

/// The latest review with a verdict by someone with write access.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct ReviewVerdict {
    pub author: Actor,
    /// Otherwise it requests changes.
    pub approves: bool,
    pub commit: String,
    pub at: Time,
}

/// A comment on a pull request that holds a command.
#[derive(Debug, Clone, PartialEq)]
pub struct CommandComment {
    pub author: Actor,
    pub command: PullCommand,
    pub at: Time,
    pub is_edited: bool,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum PullCommand {
    Approve,
    Rework(String),
    Waive { rule: String, reason: String },
}

/// A comment names no commit, and GitHub does not say when one was pushed. So baton notes when it
/// first saw the head, and only later comments speak for it.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct SeenHead {
    pub commit: String,
    pub at: Time,
}

/// Those that stand for the head commit.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Decisions {
    pub approved_at: Option<Time>,
    pub change_requests: Vec<ChangeRequest>,
    pub waivers: Vec<Waiver>,
    /// Why a writer's latest command did not count.
    pub refusal: Option<String>,
    /// The latest review, or request for rework, by a person.
    pub latest: Option<(Time, String)>,
}

#[derive(Debug, Clone, PartialEq)]
pub struct ChangeRequest {
    pub by: String,
    /// What followed `/baton rework`. A review has none.
    pub text: Option<String>,
    /// A push has followed the review, so it is the reviewer's turn.
    pub is_answered: bool,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Waiver {
    pub rule: String,
    pub by: String,
    pub reason: String,
    pub at: Time,
}

impl Decisions {
    pub fn is_approved(&self) -> bool {
        self.approved_at.is_some()
    }

    pub fn waives(&self, rule: &str) -> bool {
        self.waivers.iter().any(|waiver| waiver.rule == rule)
    }
}
