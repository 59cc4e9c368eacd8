//! What a command asks of one issue, on top of bringing it in order.

use super::usage::UsageTotal;
use super::{
    ClaimId, CriterionTests, Ending, FailureCause, LandRequest, LandingFailure, Progress, QUESTION,
    Review, Run, Time,
};

#[derive(Debug, Clone, PartialEq)]
pub enum Request {
    Sync,
    /// A sync that also tidies up, and leaves alone an issue that only lacks its status comment.
    Sweep,
    Claim(ClaimRequest),
    Renew {
        caller: Caller,
    },
    /// A renewal that also records which stages are finished.
    Advance {
        caller: Caller,
        progress: Progress,
    },
    /// Ends the claim and hands the issue to a person, whatever state the machine has for that.
    Ask {
        caller: Caller,
        progress: Progress,
        ending: Ending,
        remarks: Remarks,
    },
    Move {
        caller: Caller,
        to: String,
        remarks: Remarks,
    },
    Release {
        caller: Caller,
        outcome: ReleaseOutcome,
        force: bool,
        remarks: Remarks,
    },
    Pull {
        caller: Caller,
        proposal: Proposal,
    },
    /// A sync that adds to the section of an open pull request. It takes no claim and moves nothing.
    Amend {
        /// The issue's own, when absent.
        pull: Option<u64>,
        proposal: Proposal,
    },
    Land(LandRequest),
}

#[derive(Debug, Clone, PartialEq)]
pub struct ClaimRequest {
    pub id: ClaimId,
    /// The token's login, when absent.
    pub worker: Option<String>,
    /// Take a branch that fits the pattern although baton has no record of it.
    pub adopt: bool,
    /// Claim an issue that waits for an analysis, and not one that is ready.
    pub analysis: bool,
    /// Nobody named the issue, so one that waits for the base to move is refused.
    pub is_from_queue: bool,
}

/// What a command shows to prove that it may act.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Caller {
    /// Claim ids that were given or remembered. With none, the token's login is the caller.
    pub claims: Vec<ClaimId>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ReleaseOutcome {
    Success,
    Failure(FailureCause),
    Abandoned,
}

/// What a worker has to say about its pass.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Remarks {
    pub summary: Option<String>,
    pub risk: Option<String>,
    pub next: Option<String>,
    /// What it ran. They reach the pull request when the work is handed over.
    pub runs: Vec<Run>,
}

/// What a worker wants in the pull request.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Proposal {
    pub summary: Option<String>,
    pub risk: Option<String>,
    pub draft: bool,
    /// The acceptance criteria that it says are met, counted from 1.
    pub met: Vec<usize>,
    /// For some of those, the tests that show it.
    pub met_tests: Vec<CriterionTests>,
    /// If there are any, they replace those in the section.
    pub questions: Vec<String>,
    /// Runs and reviews join those in the section, by name.
    pub runs: Vec<Run>,
    pub reviews: Vec<Review>,
    /// When the worker's claim began. It answers what had sent the pull request back by then.
    pub claimed_at: Option<Time>,
    pub landing: Option<LandingFailure>,
    pub usage: Option<UsageTotal>,
}

impl Remarks {
    pub fn question(text: &str) -> Self {
        let next = format!("{QUESTION} that starts with `/baton answer`.");
        Self { summary: Some(text.to_owned()), next: Some(next), ..Self::default() }
    }

    pub fn proposal(&self) -> Proposal {
        let Self { summary, risk, runs, next: _ } = self.clone();
        Proposal { summary, risk, runs, ..Proposal::default() }
    }

    pub fn has_words(&self) -> bool {
        self.summary.is_some() || self.risk.is_some() || self.next.is_some()
    }
}

impl Request {
    /// The claim ids that the request asks for, or acts under.
    pub fn claims(&self) -> &[ClaimId] {
        match self {
            Self::Claim(claim_request) => std::slice::from_ref(&claim_request.id),
            _ => self.caller().map_or(&[], |caller| &caller.claims),
        }
    }

    pub fn runs(&self) -> &[Run] {
        match self {
            Self::Move { remarks, .. } | Self::Release { remarks, .. } => &remarks.runs,
            Self::Pull { proposal, .. } | Self::Amend { proposal, .. } => &proposal.runs,
            _ => &[],
        }
    }

    pub fn caller(&self) -> Option<&Caller> {
        match self {
            Self::Sync | Self::Sweep | Self::Claim(_) | Self::Amend { .. } | Self::Land(_) => None,
            Self::Renew { caller }
            | Self::Advance { caller, .. }
            | Self::Ask { caller, .. }
            | Self::Move { caller, .. }
            | Self::Release { caller, .. }
            | Self::Pull { caller, .. } => Some(caller),
        }
    }
}

impl From<ClaimId> for Caller {
    fn from(id: ClaimId) -> Self {
        Self { claims: vec![id] }
    }
}
