//! The writes that bring one issue in order. The same value is printed, tested and applied.

use std::fmt;

use serde::Serialize;

use super::{
    ClaimRecord, Closure, GATE_CONTEXT, Gate, IssueId, IssueRef, IssueStatus, MergeMethod,
    Proposal, State, Status,
};
use crate::error::Error;

/// Applied in the order of its fields. The lock goes first: if its swap is lost, nothing else happens.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Plan {
    pub lock: Option<LockSwap>,
    pub issue: Vec<IssueEffect>,
    pub pulls: Vec<PullEffect>,
    /// The verdict on each open pull request whose section is this issue's.
    pub gates: Vec<Gate>,
    /// What the section must hold afterwards, whoever else writes to it meanwhile.
    pub proposal: Option<Proposal>,
    pub status: IssueStatus,
    pub warnings: Vec<String>,
    /// Issues to sync next, since this one being done may finish them.
    pub affected: Vec<IssueId>,
    /// Why the request was turned down.
    pub refusal: Option<Error>,
}

#[derive(Debug, Clone, PartialEq, Serialize)]
#[serde(tag = "effect", rename = "swap-lock")]
pub struct LockSwap {
    pub record: ClaimRecord,
    /// Happens in the same atomic call.
    pub branch: Option<BranchChange>,
}

#[derive(Debug, Clone, PartialEq, Serialize)]
#[serde(tag = "change", rename_all = "kebab-case")]
pub enum BranchChange {
    Create {
        name: String,
        head: String,
    },
    /// Only if it is still at `head`.
    Delete {
        name: String,
        head: String,
    },
}

#[derive(Debug, Clone, PartialEq, Serialize)]
#[serde(tag = "effect", rename_all = "kebab-case")]
pub enum IssueEffect {
    /// Edits `comment`, or adds the status comment when there is none.
    WriteStatus {
        comment: Option<String>,
        body: String,
    },
    DeleteComment {
        comment: String,
    },
    /// The tracker stores the state as it sees fit, and creates the label if it needs it.
    #[serde(rename = "add-label")]
    SetState {
        state: String,
        label: Label,
    },
    #[serde(rename = "remove-label")]
    ClearState {
        state: String,
        #[serde(rename = "name")]
        label: String,
    },
    /// A label that stores no state.
    RemoveLabel {
        name: String,
    },
    /// The body starts with a marker of its own, by which a retry knows that it has landed.
    AddComment {
        body: String,
    },
    AttachPull {
        number: u64,
        url: String,
        title: String,
    },
    Close {
        closure: Closure,
    },
    /// The account is the writer's own.
    Assign {
        login: String,
    },
    Unassign {
        login: String,
    },
}

#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Label {
    pub name: String,
    pub color: String,
    pub description: String,
}

#[derive(Debug, Clone, PartialEq, Serialize)]
#[serde(tag = "effect", rename_all = "kebab-case")]
pub enum PullEffect {
    OpenPull {
        branch: String,
        base: String,
        title: String,
        body: String,
        draft: bool,
    },
    /// Only if the body is still `was`.
    EditPull {
        number: u64,
        key: String,
        body: String,
        #[serde(skip)]
        was: String,
    },
    MarkReady {
        number: u64,
        key: String,
    },
    LabelPull {
        number: u64,
        key: String,
        labels: Vec<String>,
    },
    /// The reviewer is a login, or a team as `org/team`.
    RequestReview {
        number: u64,
        reviewer: String,
    },
    SetGate {
        number: u64,
        commit: String,
        status: Status,
    },
    /// GitHub does each of these three only if the head is still `commit`.
    Merge {
        number: u64,
        key: String,
        commit: String,
        method: MergeMethod,
        title: String,
        body: String,
    },
    UpdateBranch {
        number: u64,
        key: String,
        commit: String,
    },
    Enqueue {
        number: u64,
        key: String,
        commit: String,
    },
}

/// One line of what was done, or with `--dry-run` would be.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Step {
    pub description: String,
    #[serde(flatten)]
    pub effect: serde_json::Value,
}

impl Step {
    pub fn of(effect: &(impl fmt::Display + Serialize)) -> Self {
        let description = effect.to_string();
        Self { description, effect: serde_json::to_value(effect).unwrap_or_default() }
    }

    /// The step, as told in the report of another issue.
    pub fn on(mut self, issue: &IssueRef) -> Self {
        if let Some(effect) = self.effect.as_object_mut() {
            effect.insert("issue".to_owned(), issue.id.as_str().into());
        }
        Self { description: format!("{} ({issue})", self.description), ..self }
    }
}

impl Label {
    pub fn of(state: &State) -> Option<Self> {
        let State { label, color, description, .. } = state.clone();
        Some(Self { name: label?, color, description })
    }
}

impl IssueEffect {
    pub fn is_comment(&self) -> bool {
        matches!(
            self,
            Self::WriteStatus { .. } | Self::AddComment { .. } | Self::DeleteComment { .. }
        )
    }

    pub fn changes_assignee(&self) -> bool {
        matches!(self, Self::Assign { .. } | Self::Unassign { .. })
    }

    pub fn changes_state_or_label(&self) -> bool {
        matches!(self, Self::SetState { .. } | Self::ClearState { .. } | Self::RemoveLabel { .. })
    }
}

impl Plan {
    pub fn is_empty(&self) -> bool {
        self.lock.is_none() && self.issue.is_empty() && self.pulls.is_empty()
    }

    pub fn steps(&self) -> Vec<Step> {
        self.steps_worded(IssueEffect::to_string)
    }

    /// With the tracker's own words for what is written to it.
    pub fn steps_worded(&self, describe: impl Fn(&IssueEffect) -> String) -> Vec<Step> {
        let Self { lock, issue, pulls, .. } = self;
        let worded = |effect| Step { description: describe(effect), ..Step::of(effect) };
        let (lock, pulls) = (lock.iter().map(Step::of), pulls.iter().map(Step::of));
        lock.chain(issue.iter().map(worded)).chain(pulls).collect()
    }
}

impl fmt::Display for LockSwap {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} the lock", self.record.action.verb())?;
        if let Some(holder) = &self.record.claim.holder {
            write!(f, " for {}", holder.worker)?;
        }
        match &self.branch {
            Some(BranchChange::Create { name, .. }) => write!(f, " and create branch {name}"),
            Some(BranchChange::Delete { name, .. }) => write!(f, " and delete branch {name}"),
            None => Ok(()),
        }
    }
}

/// As it is done on GitHub.
impl fmt::Display for IssueEffect {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::WriteStatus { comment: None, .. } => f.write_str("add the status comment"),
            Self::WriteStatus { .. } => f.write_str("update the status comment"),
            Self::DeleteComment { .. } => f.write_str("delete a second status comment"),
            Self::SetState { label, .. } => write!(f, "add label {}", label.name),
            Self::ClearState { label: name, .. } | Self::RemoveLabel { name } => {
                write!(f, "remove label {name}")
            }
            Self::AddComment { .. } => f.write_str("add a comment"),
            Self::AttachPull { number, .. } => write!(f, "attach pull request #{number}"),
            Self::Assign { login } => write!(f, "assign {login}"),
            Self::Unassign { login } => write!(f, "unassign {login}"),
            Self::Close { closure } => write!(f, "close the issue as {}", closure.phrase()),
        }
    }
}

impl fmt::Display for PullEffect {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::OpenPull { branch, base, .. } => {
                write!(f, "open a pull request from {branch} into {base}")
            }
            Self::EditPull { number, .. } => {
                write!(f, "update the section of pull request #{number}")
            }
            Self::LabelPull { number, labels, .. } => {
                write!(f, "label pull request #{number} with {}", labels.join(", "))
            }
            Self::RequestReview { number, reviewer } => {
                write!(f, "ask {reviewer} to review pull request #{number}")
            }
            Self::SetGate { number, commit, status } => {
                let (state, commit) = (status.state, super::short_sha(commit));
                write!(f, "set {GATE_CONTEXT} to {state} on {commit} for pull request #{number}")
            }
            Self::Merge { number, commit, .. } => {
                write!(f, "merge pull request #{number} at {}", super::short_sha(commit))
            }
            Self::UpdateBranch { number, .. } => {
                write!(f, "merge the base into pull request #{number}")
            }
            Self::Enqueue { number, .. } => {
                write!(f, "add pull request #{number} to the merge queue")
            }
            Self::MarkReady { number, .. } => {
                write!(f, "mark pull request #{number} ready for review")
            }
        }
    }
}
