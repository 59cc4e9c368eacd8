//! The life of a claim: granted, extended, ended.

use chrono::TimeDelta;

use crate::markdown::comment::notes::Note;
use crate::model::claim::{Action, Attempt, ClaimId, Ending, Holder};
use crate::model::machine::{Role, State};
use crate::model::pull::{Phase, Pull};
use crate::model::request::Request;
use crate::model::{Time, after};
use crate::rules::course::{BATON, Cause, Course, allows_holder, needs_holder};
use crate::system::text::clip;

/// Bounds on the claim record, which every later one copies.
pub const KEPT_ATTEMPTS: usize = 10;
const REASON_CHARS: usize = 500;
pub const SUMMARY_CHARS: usize = 8_000;

/// An event this young is the one that started the run.
const LIVE: TimeDelta = TimeDelta::minutes(10);

impl Course<'_> {
    /// A person has no claim id. The branch is chosen once it is clear that the claim stands.
    pub fn grant(&mut self, worker: &str, id: Option<&ClaimId>, since: Time) {
        self.action = Some(if self.action == Some(Action::Expire) {
            Action::Takeover
        } else {
            Action::Claim
        });
        self.is_new_holder = true;
        self.wants_branch = id.is_some();
        self.claim.holder = Some(Holder {
            worker: worker.to_owned(),
            claim_sha256: id.map(ClaimId::digest),
            attempt: self.claim.failures.saturating_add(1),
            since,
            expires_at: after(self.facts.now, self.lease(id.is_none())),
        });
    }

    /// A person's claim by label or assignment. It comes with a branch only if they did that
    /// themselves, and with baton already at work: older labels meant nothing of the kind.
    pub fn grant_person(&mut self, login: &str, cause: &Cause) {
        self.grant(login, None, cause.at);
        let is_live = *self.request != Request::Sweep && self.facts.now - cause.at < LIVE;
        self.wants_branch = cause.by == login && (self.records.status.is_some() || is_live);
    }

    fn lease(&self, is_person: bool) -> TimeDelta {
        let claim = &self.facts.config.claim;
        if is_person { claim.person_lease } else { claim.lease }
    }

    pub fn extend(&mut self) {
        let Some(lease) = self.holder().map(|holder| self.lease(holder.is_person())) else {
            return;
        };
        if let Some(holder) = &mut self.claim.holder {
            holder.expires_at = after(self.facts.now, lease);
        }
        self.note_head();
        self.action.get_or_insert(Action::Renew);
    }

    fn note_head(&mut self) {
        if let Some(branch) = self.work_branch() {
            self.claim.head = Some(branch.head.clone());
        }
    }

    pub fn end_claim(&mut self, action: Action, ending: Ending, reason: Option<&str>) {
        let Some(holder) = self.claim.holder.take() else { return };
        self.action = Some(action);
        // A claim that began and ended between two runs was never stored.
        if std::mem::take(&mut self.is_new_holder) {
            return;
        }
        self.note_head();
        self.claim.failures = self.claim.failures.saturating_add(ending.is_failure().into());
        let reason = reason.map(|reason| clip(reason, REASON_CHARS));
        self.claim.attempts.push(Attempt {
            worker: holder.worker,
            ending,
            at: self.facts.now,
            reason,
        });
        self.claim.attempts.drain(..self.claim.attempts.len().saturating_sub(KEPT_ATTEMPTS));
    }

    /// Ends the claim and returns the issue to ready, or after too many failures to a person.
    pub fn give_back(
        &mut self,
        action: Action,
        ending: Ending,
        reason: Option<&str>,
        cause: &Cause,
    ) {
        self.end_claim(action, ending, reason);
        let failures = self.claim.failures;
        if !ending.is_failure() || failures < self.facts.config.claim.max_attempts {
            return self.enter(self.waiting_state(), cause);
        }
        let failed = self.claim.attempts.iter().rev().filter(|attempt| attempt.ending.is_failure());
        let mut attempts: Vec<_> = failed.take(failures as usize).cloned().collect();
        attempts.reverse();
        let ready = self.facts.machine.with_role(Role::Ready).and_then(|ready| ready.label.clone());
        self.notes.push((
            format!("exhausted {}", self.next_sequence()),
            Note::Exhausted { attempts, ready },
        ));
        self.call_a_person(&Cause {
            why: format!("{}; {failures} attempts have failed", cause.why),
            ..cause.clone()
        });
    }

    /// A machine with no state for it leaves the issue unlabelled, which also stops the workers.
    pub fn call_a_person(&mut self, cause: &Cause) {
        self.enter(self.facts.machine.first_of(&[Role::Human, Role::Blocked, Role::Intake]), cause);
    }

    /// Ends a lease that has run out with no sign of life.
    pub fn check_lease_at(&mut self, at: Time) {
        let Some(holder) = self.holder().filter(|holder| holder.expires_at <= at) else {
            return;
        };
        let is_forced_out = matches!(self.request, Request::Release { force: true, .. });
        // An expiry leads to ready, which must not undo a move that is about to revoke the claim.
        let is_taken_away =
            self.state.is_some_and(|state| !allows_holder(state) && !state.is(Role::Ready));
        if self.is_caller(holder) || is_forced_out || is_taken_away || self.is_held_by_pull() {
            return;
        }
        // Nobody knows when the push came, for commit dates are the pusher's word. So it counts from now.
        let was_in_review = |pull: &Pull| self.pulls.get(&pull.number) == Some(&Phase::Ready);
        let is_back_in_draft =
            self.own_pull().is_some_and(|pull| pull.phase == Phase::Draft && was_in_review(pull));
        // A person's work goes to no worker. With no state in which to ask about it, it stays theirs.
        let is_person = holder.is_person();
        let is_kept = is_person && !self.facts.machine.states.iter().any(State::is_hold);
        if self.head_has_moved() || is_back_in_draft || is_kept {
            return self.extend();
        }
        let cause =
            Cause { at, ..self.because(BATON, format!("the lease of {} ran out", holder.worker)) };
        if is_person {
            self.end_claim(Action::Expire, Ending::Expired, None);
            self.call_a_person(&cause);
        } else {
            self.give_back(Action::Expire, Ending::Expired, None, &cause);
        }
    }

    pub fn head_has_moved(&self) -> bool {
        self.work_branch().is_some_and(|branch| Some(&branch.head) != self.claim.head.as_ref())
    }

    /// The holder, if its claim had begun by then. What came before a claim cannot end it.
    pub fn holder_at(&self, at: Time) -> Option<&Holder> {
        self.holder().filter(|holder| holder.since <= at)
    }

    /// Neither a draft nor one that an earlier holder left open keeps a dead worker's claim alive.
    pub fn is_held_by_pull(&self) -> bool {
        self.holder().zip(self.own_pull()).is_some_and(|(holder, pull)| {
            pull.phase == Phase::Ready
                && (pull.created_at >= holder.since || !self.state.is_some_and(needs_holder))
        })
    }

    pub fn next_sequence(&self) -> u64 {
        let locked = self.facts.claim_record().map_or(0, |record| record.sequence);
        let cached = self.records.status.as_ref().map_or(0, |status| status.lock);
        locked.max(cached).saturating_add(1)
    }
}
