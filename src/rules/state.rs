//! The issue as the rules work it out. Each step takes it, or a part of it, and returns the next.

use std::collections::BTreeMap;

use super::facts::Facts;
use crate::markdown::comment::notes::Note;
use crate::model::{
    Action, Approval, BranchChange, Claim, Ending, Event, Holder, Machine, Phase, Placement,
    Proposal, PullEffect, Role, State, Time, Transition,
};

/// Who acts when a fact moves an issue and nobody in particular is behind it.
pub const BATON: &str = "baton";

/// Where a claim puts its issue: the first of these roles that the machine has.
pub const CLAIMED: [Role; 2] = [Role::Claimed, Role::Working];

/// Where an open pull request puts it.
pub const IN_REVIEW: [Role; 3] = [Role::Review, Role::Evidence, Role::Working];

/// Where it waits for a person.
pub const FOR_A_PERSON: [Role; 3] = [Role::Human, Role::Blocked, Role::Intake];

#[derive(Clone, Default)]
pub struct IssueState {
    /// These two are private, so that no change of state can miss the history.
    state: Option<State>,
    history: Vec<Transition>,
    pub placement: Placement,
    pub approval: Option<Approval>,
    pub lock: LockState,
    /// The phase in which each pull request was last acted on.
    pub pulls: BTreeMap<u64, Phase>,
    /// The branch that the work was merged into, while that has yet to reach the base.
    pub merged_into: Option<String>,
    pub proposal: Option<Proposal>,
    /// The write that `baton land` asked for, once it is allowed.
    pub landing: Option<PullEffect>,
    /// Comments to add, each under a key that keeps it from being added twice.
    pub notes: Vec<(String, Note)>,
    pub warnings: Vec<String>,
}

/// The claim as it should be stored, and how this run has changed it.
#[derive(Clone, Default)]
pub struct LockState {
    pub claim: Claim,
    pub action: Option<Action>,
    /// The holder got the claim during this run, and has no branch yet.
    pub is_new_holder: bool,
    /// The new holder asked for the claim, so a branch may be created for it.
    pub wants_branch: bool,
    pub branch_change: Option<BranchChange>,
}

/// When, by whom and why an issue moved.
#[derive(Debug, Clone)]
pub struct Cause {
    pub at: Time,
    pub by: String,
    pub why: String,
}

impl IssueState {
    /// As the last run left it.
    pub fn resume(facts: &Facts) -> Self {
        let (records, record) = (&facts.records, facts.claim_record());
        let start = records.start.clone().unwrap_or_default();
        let mut history = records.status.as_ref().map(|it| it.history.clone()).unwrap_or_default();
        let cached = records.cached().and_then(|cached| cached.state.clone());
        if let Some(record) = record.filter(|_| start.state.is_some() && cached != start.state) {
            let (by, why) = (record.by.clone(), "taken from the claim record".to_owned());
            let to = start.state.clone();
            history.push(Transition { at: record.at, from: cached, to, by, why });
        }
        let claim = record.map(|record| record.claim.clone()).unwrap_or_default();
        Self {
            state: start.state.as_deref().and_then(|name| facts.machine.named(name)).cloned(),
            history,
            placement: start.placement,
            approval: start.approval,
            lock: LockState { claim, ..LockState::default() },
            pulls: start.pulls,
            ..Self::default()
        }
    }

    pub fn moved(mut self, to: Option<&State>, Cause { at, by, why }: Cause) -> Self {
        let (from, state) = (self.state.map(|it| it.name), to.cloned());
        self.history.push(Transition { at, from, to: to.map(|it| it.name.clone()), by, why });
        Self { state, ..self }
    }

    /// With a line of history for a move that was undone.
    pub fn unmoved(self, cause: Cause) -> Self {
        let state = self.state.clone();
        self.moved(state.as_ref(), cause)
    }

    /// The last accepted state.
    pub fn state(&self) -> Option<&State> {
        self.state.as_ref()
    }

    /// The same, unless someone has taken the issue out of baton's hands.
    pub fn current(&self) -> Option<&State> {
        self.state().filter(|_| self.placement != Placement::Unlabelled)
    }

    pub fn history(&self) -> &[Transition] {
        &self.history
    }

    pub fn claim(&self) -> &Claim {
        &self.lock.claim
    }

    pub fn holder(&self) -> Option<&Holder> {
        self.lock.claim.holder.as_ref()
    }

    /// The holder, if its claim had begun by then. What came before a claim cannot end it.
    pub fn holder_at(&self, at: Time) -> Option<&Holder> {
        self.holder().filter(|holder| holder.since <= at)
    }

    pub fn is(&self, role: Role) -> bool {
        self.state().is_some_and(|state| state.is(role))
    }

    pub fn is_on_hold(&self) -> bool {
        self.state().is_some_and(State::is_hold)
    }

    pub fn is_managed(&self) -> bool {
        self.current().is_some() || self.holder().is_some()
    }

    /// The work is finished and waits for its pull request, or has it already.
    pub fn is_handed_off(&self, machine: &Machine) -> bool {
        let in_review = self.state.is_some() && self.state() == machine.first_of(&IN_REVIEW);
        self.is(Role::Evidence)
            || (self.holder().is_none() && self.last_ending() == Some(Ending::Success) && in_review)
    }

    pub fn last_ending(&self) -> Option<Ending> {
        self.lock.claim.attempts.last().map(|attempt| attempt.ending)
    }
}

impl Cause {
    pub fn new(at: Time, by: &str, why: impl Into<String>) -> Self {
        Self { at, by: by.to_owned(), why: why.into() }
    }

    pub fn of(event: &Event, why: impl Into<String>) -> Self {
        Self::new(event.at, event.actor.as_ref().map_or("someone", |actor| &actor.login), why)
    }

    pub fn with_why(&self, why: impl Into<String>) -> Self {
        Self::new(self.at, &self.by, why)
    }
}
