//! `baton claim`, and the fence that keeps everyone but the holder out afterwards.

mod branch;
mod handover;
pub(super) mod lease;
pub mod orphan;

use super::course::Course;
use crate::error::{Error, Fault, Result};
use crate::markdown::tenure;
use crate::model::claim::Holder;
use crate::model::machine::Role;
use crate::model::request::{Caller, ClaimRequest, Remarks};
use crate::model::snapshot::Need;

/// Whether one more claim fits beside the `active` ones.
pub fn check_room(active: usize, most: u32) -> Result<()> {
    if active < most as usize {
        return Ok(());
    }
    Err(Error::refused(format!(
        "no room for another claim: {active} held, and `claim.max_active` is {most}"
    ))
    .hint("try again when one has been released"))
}

impl Course<'_> {
    pub fn claim(&mut self, claim_request: &ClaimRequest) -> Result<()> {
        let id = &self.facts.issue.id;
        let worker = claim_request.worker.as_ref().unwrap_or(&self.facts.snapshot.viewer.login);
        // Ids are never used twice, so this is the same command, whose swap won unseen.
        if self.holder().is_some_and(|holder| holder.has_id(&claim_request.id)) {
            self.report_pass(worker, &Remarks::default());
            return Ok(());
        }
        if claim_request.analysis {
            return self.claim_for_analysis(claim_request, worker);
        }
        let resumes_review = self.holder().is_none() && self.wants_rework();
        if !resumes_review {
            self.check_free()?;
        }
        if !claim_request.adopt {
            self.check_no_strange_branch()?;
        }
        let mut obstacles = [self.obstacles(), self.waiting_for()].concat();
        obstacles.extend(self.facts.cycle().map(|cycle| cycle.warning()));
        if !obstacles.is_empty() {
            return Err(Error::refused(format!(
                "issue {id} cannot be claimed yet: {}",
                obstacles.join("; ")
            )));
        }
        self.check_cap()?;
        let why = match self.claim.attempts.last().filter(|_| self.action.is_some()) {
            Some(last) => format!("took over from {}", last.worker),
            None => "took the claim".to_owned(),
        };
        self.grant(worker, Some(&claim_request.id), self.facts.now);
        self.secure_branch();
        self.is_new_holder = false;
        let roles = if resumes_review {
            [Role::Working, Role::Claimed]
        } else {
            [Role::Claimed, Role::Working]
        };
        self.enter_role(&roles, &self.because(worker, why));
        self.report_pass(worker, &Remarks::default());
        Ok(())
    }

    /// The pull request is in review, and a reviewer or a check has sent it back.
    pub fn wants_rework(&self) -> bool {
        let pull =
            self.own_pull().filter(|pull| self.is_handed_off() && self.is_on_issue_branch(pull));
        pull.is_some_and(|pull| super::gate::is_sent_back(pull, self.facts.config))
    }

    fn check_cap(&self) -> Result<()> {
        let Some(most) = self.facts.config.claim.max_active else { return Ok(()) };
        let Some(active) = &self.facts.snapshot.active else {
            self.facts.need(Need::ActiveClaims);
            return check_room(most as usize, most);
        };
        check_room(active.iter().filter(|claim| claim.issue != self.facts.issue.id).count(), most)
    }

    pub fn check_free(&self) -> Result<()> {
        if let Some(holder) = self.holder() {
            return Err(self.held_by(holder));
        }
        let id = &self.facts.issue.id;
        let message = match self.current() {
            _ if self.facts.issue.closed.is_some() => {
                return Err(Error::refused(format!("issue {id} is closed")));
            }
            Some(state) if state.is(Role::Ready) => return Ok(()),
            Some(state) => format!("issue {id} cannot be claimed while it is `{}`", state.name),
            None => format!("issue {id} has no state label, so it cannot be claimed"),
        };
        let label =
            self.facts.machine.with_role(Role::Ready).and_then(|ready| ready.label.as_ref());
        let trust = self.facts.trust_hint(self.facts.issue.author.as_ref());
        let hint =
            label.map(|label| format!("a maintainer makes it ready with the label {label}{trust}"));
        Err(Error { hint, ..Error::refused(message) })
    }

    pub fn held_by(&self, holder: &Holder) -> Error {
        let until = tenure(holder, self.is_held_by_pull());
        Error::not_holder(format!(
            "{} holds the claim on issue {} {until}",
            holder.worker, self.facts.issue.id
        ))
    }

    /// Whether the command comes from this holder. A call is itself a sign of life.
    pub fn is_caller(&self, holder: &Holder) -> bool {
        self.request.caller().is_some_and(|caller| match caller.claims.as_slice() {
            [] => {
                !self.facts.snapshot.viewer.is_bot
                    && self.facts.is_account_of(holder, &self.facts.snapshot.viewer)
            }
            ids => ids.iter().any(|id| holder.has_id(id)),
        })
    }

    /// The holder, if the caller is it; none if the issue is free and the caller claims nothing.
    pub fn fence(&self, caller: &Caller) -> Result<Option<Holder>> {
        match self.holder() {
            Some(holder) if self.is_caller(holder) => Ok(Some(holder.clone())),
            _ if self.records.lock_is_behind => {
                let id = &self.facts.issue.id;
                Err(Error::failed(format!("the lock of issue {id} is older than its status comment says"))
                    .hint(format!("run the command again; if someone deleted the lock ref, run `baton sync {id}` first"))
                    .fault(Fault::Unknown))
            }
            None if caller.claims.is_empty() => Ok(None),
            Some(holder) if caller.claims.is_empty() => Err(self
                .held_by(holder)
                .hint("the holder passes its claim id with --claim; a maintainer can use `baton release --force`")),
            holder => {
                let since = match (holder, self.claim.attempts.last()) {
                    (Some(holder), _) => format!("{} holds it now", holder.worker),
                    (None, Some(last)) => {
                        let reason = last.shown().attempt.reason.map(|reason| format!(" ({reason})")).unwrap_or_default();
                        format!("{} {}{reason}", last.worker, last.ending.verb())
                    }
                    (None, None) => "nobody holds it".to_owned(),
                };
                Err(Error::not_holder(format!("this claim id does not hold issue {}: {since}", self.facts.issue.id))
                    .hint("stop work on the issue; what was pushed stays on its branch"))
            }
        }
    }
}
