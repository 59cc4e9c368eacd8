//! What must hold whatever led here. This is also what finishes a killed run's work.

use super::course::{BATON, Course, allows_holder, needs_holder};
use super::replay::pulls::IN_REVIEW;
use crate::config::Intake;
use crate::model::checkpoint::Placement;
use crate::model::claim::{Action, Ending};
use crate::model::issue::EventKind;
use crate::model::machine::Role;
use crate::model::pull::Phase;
use crate::model::request::{Remarks, Request};

impl Course<'_> {
    pub fn settle(&mut self) {
        self.settle_placement();
        if let Some(closure) = self.facts.issue.closed {
            if self.is_managed() || self.facts.wears_a_state_label() {
                self.close(closure, &self.because(BATON, ""));
            }
        } else {
            self.settle_intake();
            // Pull requests that were opened before the issue was managed.
            for (_, pull) in self.changed_pulls() {
                self.follow_pull(pull, self.facts.now);
            }
            self.check_lease_at(self.facts.now);
            self.settle_relations();
            self.settle_claim();
        }
        let squatter = self.squatter().filter(|squatter| !self.warnings.contains(squatter));
        self.warnings.extend(squatter);
        if *self.request == Request::Sweep {
            self.tidy_branch();
        }
    }

    /// Removing the label does not get an issue out of automation while something else places it.
    fn settle_placement(&mut self) {
        let is_placed =
            self.facts.wears_a_state_label() || self.holder().is_some() || self.is_in_known_pull();
        if self.placement == Placement::Unlabelled && is_placed {
            self.enter(self.state, &self.because(BATON, ""));
        }
    }

    fn is_in_known_pull(&self) -> bool {
        let had_left = self
            .records
            .start(self.facts)
            .is_some_and(|start| start.placement == Placement::Unlabelled);
        !had_left && self.own_pull().is_some()
    }

    fn settle_intake(&mut self) {
        let facts = self.facts;
        let was_labelled = facts.issue.timeline.iter().any(|event| {
            matches!(&event.kind, EventKind::Labelled(label) if facts.machine.labelled(label).is_some())
        });
        let is_new = self.state.is_none()
            && self.records.status.is_none()
            && (!was_labelled || facts.wears_a_state_label());
        if facts.config.intake == Intake::All && is_new {
            self.enter_role(&[Role::Intake], &self.because(BATON, "new issue"));
        }
    }

    /// The claim and the state must tell the same story.
    fn settle_claim(&mut self) {
        let is_before_work = self.state.is_none() || self.is(Role::Ready);
        match self.holder() {
            Some(holder) if is_before_work => {
                self.enter_role(
                    &[Role::Claimed, Role::Working],
                    &self.because(&holder.worker, "holds the claim"),
                );
            }
            Some(_) if !self.state.is_some_and(allows_holder) => {
                self.end_claim(
                    Action::Revoke,
                    Ending::Revoked,
                    Some("the issue was taken from the workers"),
                );
            }
            None if self.current().is_some_and(needs_holder)
                && self.own_pull().or(self.pending_merge).is_none()
                && !self.is_handed_off() =>
            {
                self.settle_unheld();
            }
            _ => {}
        }
        let reviewable = self.own_pull().filter(|pull| pull.phase == Phase::Ready);
        if let Some(pull) = reviewable.filter(|_| self.is(Role::Evidence)) {
            self.enter_role(
                &IN_REVIEW,
                &self.because(BATON, format!("pull request {} is open", pull.number)),
            );
        }
        // A person's pull request brings its own branch.
        if self.is_new_holder && self.branch_change.is_none() {
            match self.own_pull() {
                Some(pull) if self.is_on_issue_branch(pull) => {
                    self.claim.head = Some(pull.head.clone())
                }
                Some(_) => {}
                None => self.secure_branch(),
            }
        }
    }

    /// A record with no checkpoint is another tool's, whose release is still to be followed up.
    fn settle_unheld(&mut self) {
        let is_foreign = self.records.lock_is_ahead && self.records.locked.is_none();
        let ending =
            self.claim.attempts.last().filter(|_| is_foreign).map(|attempt| attempt.ending);
        let cause = self.because(BATON, "nobody holds the claim");
        match ending {
            Some(Ending::Success) => {
                self.hand_off(Action::Update, None, &Remarks::default(), &cause)
            }
            ending => {
                self.give_back(Action::Update, ending.unwrap_or(Ending::Abandoned), None, &cause)
            }
        }
    }
}
