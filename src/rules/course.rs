//! The issue as the rules work it out, step by step. The other modules add the steps.

use std::collections::BTreeMap;

use super::facts::Facts;
use super::replay::records::Records;
use crate::markdown::comment::notes::Note;
use crate::model::Time;
use crate::model::checkpoint::{Approval, Placement};
use crate::model::claim::{Action, Claim, Holder};
use crate::model::machine::{Role, State};
use crate::model::plan::BranchChange;
use crate::model::pull::{Phase, Pull};
use crate::model::request::{Proposal, Request};
use crate::model::status::Transition;

/// Who acts when a fact moves an issue and nobody in particular is behind it.
pub const BATON: &str = "baton";

#[derive(Clone)]
pub struct Course<'a> {
    pub facts: &'a Facts<'a>,
    pub records: &'a Records<'a>,
    pub request: &'a Request,

    /// The last accepted state.
    pub state: Option<&'a State>,
    pub placement: Placement,
    pub pulls: BTreeMap<u64, Phase>,
    pub approval: Option<Approval>,
    pub history: Vec<Transition>,

    pub claim: Claim,
    /// Why the claim changed.
    pub action: Option<Action>,
    /// The holder got the claim during this run.
    pub is_new_holder: bool,
    pub branch_change: Option<BranchChange>,
    /// The new holder asked for the claim, so a branch may be created for it.
    pub wants_branch: bool,
    pub proposal: Option<Proposal>,
    /// A pull request that was merged into a branch which has yet to reach the base.
    pub pending_merge: Option<&'a Pull>,

    /// Comments to add, each under a key that keeps it from being added twice.
    pub notes: Vec<(String, Note)>,
    pub warnings: Vec<String>,
}

impl<'a> Course<'a> {
    pub fn resume(facts: &'a Facts<'a>, records: &'a Records<'a>, request: &'a Request) -> Self {
        let start = records.start(facts).cloned().unwrap_or_default();
        let mut course = Self {
            facts,
            records,
            request,
            state: start.state.as_deref().and_then(|name| facts.machine.named(name)),
            placement: start.placement,
            pulls: start.pulls,
            approval: start.approval,
            history: records
                .status
                .as_ref()
                .map(|status| status.history.clone())
                .unwrap_or_default(),
            claim: facts.claim_record().map(|record| record.claim.clone()).unwrap_or_default(),
            action: None,
            is_new_holder: false,
            branch_change: None,
            wants_branch: false,
            proposal: None,
            pending_merge: None,
            notes: Vec::new(),
            warnings: Vec::new(),
        };
        let cached = records.cached().and_then(|cached| cached.state.clone());
        if let Some(record) =
            facts.claim_record().filter(|_| start.state.is_some() && cached != start.state)
        {
            let (by, why) = (record.by.clone(), "taken from the claim record".to_owned());
            course.history.push(Transition {
                at: record.at,
                from: cached,
                to: start.state,
                by,
                why,
            });
        }
        course
    }

    pub fn is(&self, role: Role) -> bool {
        self.state.is_some_and(|state| state.is(role))
    }

    pub fn is_on_hold(&self) -> bool {
        self.state.is_some_and(State::is_hold)
    }

    /// The state that the issue is in, if baton manages it.
    pub fn current(&self) -> Option<&'a State> {
        self.state.filter(|_| self.placement != Placement::Unlabelled)
    }

    pub fn is_managed(&self) -> bool {
        self.current().is_some() || self.holder().is_some()
    }

    pub fn holder(&self) -> Option<&Holder> {
        self.claim.holder.as_ref()
    }

    /// Moves the issue, with no questions asked.
    pub fn enter(&mut self, to: Option<&'a State>, cause: &Cause) {
        if to.map(|state| &state.name) != self.state.map(|state| &state.name) {
            let mut cause = cause.clone();
            if let Some(to) = to.filter(|to| to.is(Role::Evidence) && !self.has_evidence()) {
                cause.why += ", with no evidence";
                self.warnings.push(format!(
                    "the issue enters `{}` with no evidence: no check has passed on the pushed commit; `baton run` records one",
                    to.name
                ));
            }
            self.log(to, &cause);
        }
        self.state = to;
        self.placement =
            if to.is_some_and(State::is_final) { Placement::Closed } else { Placement::Active };
        if to.is_some_and(State::is_approved) && self.approval.is_none() {
            self.approve(cause.at);
        }
    }

    /// Enters the first of these roles that the machine has. With none, the issue stays where it is.
    pub fn enter_role(&mut self, roles: &[Role], cause: &Cause) {
        self.enter(self.facts.machine.first_of(roles).or(self.state), cause);
    }

    pub fn log(&mut self, to: Option<&State>, cause: &Cause) {
        let name = |state: Option<&State>| state.map(|state| state.name.clone());
        let Cause { at, by, why } = cause.clone();
        self.history.push(Transition { at, from: name(self.state), to: name(to), by, why });
    }

    /// A cause that takes effect now.
    pub fn because(&self, by: &str, why: impl Into<String>) -> Cause {
        Cause { at: self.facts.now, by: by.to_owned(), why: why.into() }
    }
}

/// When, by whom and why an issue moved.
#[derive(Debug, Clone)]
pub struct Cause {
    pub at: Time,
    pub by: String,
    pub why: String,
}

/// States that say "somebody is on it", and so need a holder.
pub fn needs_holder(state: &State) -> bool {
    state.is(Role::Claimed) || state.is(Role::Working)
}

/// States in which a claim may go on.
pub fn allows_holder(state: &State) -> bool {
    matches!(
        state.role,
        None | Some(Role::Analysis | Role::Claimed | Role::Working | Role::Evidence | Role::Review)
    )
}
