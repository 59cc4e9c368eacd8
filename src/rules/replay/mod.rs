//! Takes the pending changes in the order in which they happened.
//!
//! Each is judged as a run for it alone would have judged it, so it does not matter how many of
//! those runs took place.

mod commands;
pub(super) mod pulls;
pub(super) mod records;
mod stacked;
pub(super) mod timeline;

use chrono::TimeDelta;

use super::course::{Cause, Course, allows_holder, needs_holder};
use super::moves::Mover;
use crate::config::OnIllegal;
use crate::markdown::comment::notes::Note;
use crate::model::actor::{Access, Actor};
use crate::model::checkpoint::Placement;
use crate::model::claim::{Action, Ending};
use crate::model::issue::{Closure, Event, EventKind};
use crate::model::machine::{Role, State};
use crate::model::pull::{Phase, Pull};

/// With no record, a label change this old predates baton, and is not its to undo.
const SETTLED_AFTER: TimeDelta = TimeDelta::days(1);

enum Change<'a, 'e> {
    /// The event, and those that follow it.
    Event(&'e Event, &'e [Event]),
    Pull(&'a Pull),
}

impl<'a> Course<'a> {
    pub fn replay(&mut self, events: &[Event]) {
        let mut changes = Vec::new();
        let mut rest = events;
        while let Some((event, later)) = rest.split_first() {
            // Within one second, a new hold that is still on comes last: it wins every tie.
            let is_hold = self.added_state(event).is_some_and(|state| {
                state.is_hold() && self.facts.wears(state) && self.state != Some(state)
            });
            changes.push(((event.at, if is_hold { 3 } else { 1 }), Change::Event(event, later)));
            rest = later;
        }
        for (at, pull) in self.changed_pulls() {
            // A merge comes before the closing that it causes; an opening after the label that allowed it.
            changes
                .push(((at, if pull.phase == Phase::Merged { 0 } else { 2 }), Change::Pull(pull)));
        }
        changes.sort_by_key(|(order, _)| *order);
        for ((at, _), change) in changes {
            match change {
                Change::Event(event, later) => self.take(event, later),
                Change::Pull(pull) => self.follow_pull(pull, at),
            }
        }
    }

    fn take(&mut self, event: &Event, later: &[Event]) {
        match &event.kind {
            EventKind::Labelled(_) => self.labelled(event, later),
            EventKind::Unlabelled(label) => {
                let is_current =
                    self.state.is_some() && self.facts.machine.labelled(label) == self.state;
                if is_current && !self.had_company(event) {
                    self.placement = Placement::Unlabelled;
                }
            }
            EventKind::Assigned(assignee) => self.assigned(assignee, event),
            EventKind::Unassigned(assignee) => self.unassigned(assignee, event),
            EventKind::Closed(closure) if self.is_managed() => {
                self.close(*closure, &cause(event, ""))
            }
            EventKind::Reopened
                if self.placement == Placement::Closed
                    || self.state.is_some_and(State::is_final) =>
            {
                self.reopened(event)
            }
            EventKind::Closed(_) | EventKind::Reopened => {}
            EventKind::Commanded(command) => self.obey(command, event),
        }
    }

    /// An author may close and reopen their own issue. That must not lift a hold.
    fn reopened(&mut self, event: &Event) {
        let machine = self.facts.machine;
        let closed_from =
            self.history.last().and_then(|closing| machine.named(closing.from.as_deref()?));
        let hold = closed_from.filter(|state| {
            state.is_hold() && !self.facts.has_access(event.actor.as_ref(), Access::Triage)
        });
        let to = hold
            .or(machine.with_role(Role::Intake))
            .filter(|_| self.placement == Placement::Closed);
        self.approval = None;
        self.enter(to, &cause(event, "reopened"));
    }

    pub fn close(&mut self, closure: Closure, cause: &Cause) {
        let (role, why) = match closure {
            Closure::Completed => (Role::Done, "closed as completed"),
            Closure::NotPlanned => (Role::Cancelled, "closed as not planned"),
        };
        if self.holder_at(cause.at).is_some() || self.facts.issue.closed.is_some() {
            self.end_claim(Action::Revoke, Ending::Revoked, Some(&format!("the issue was {why}")));
        }
        self.enter(
            self.facts.machine.with_role(role),
            &Cause { why: why.to_owned(), ..cause.clone() },
        );
        self.placement = Placement::Closed;
    }

    fn added_state(&self, event: &Event) -> Option<&'a State> {
        let EventKind::Labelled(label) = &event.kind else { return None };
        self.facts.machine.labelled(label)
    }

    fn labelled(&mut self, event: &Event, later: &[Event]) {
        let Some(to) = self.added_state(event) else { return };
        if needs_holder(to) {
            self.check_lease_at(event.at);
        }
        if self.placement == Placement::Closed
            || self.was_taken_back(to, later)
            || self.is_overtaken(to, event)
        {
            return;
        }
        let (mover, cause) = (Mover::of(event.actor.as_ref()), cause(event, "label added"));
        if self.state == Some(to) {
            return self.confirm(to, mover, &cause);
        }
        if !to.is(Role::Intake) && self.is_outsiders(event) {
            let hint = self.facts.trust_hint(self.facts.issue.author.as_ref());
            let reason =
                format!("an issue form applied it for someone without triage access{hint}");
            self.undo(to, reason, event);
            return self
                .enter_role(if self.state.is_none() { &[Role::Intake] } else { &[] }, &cause);
        }
        // Before baton, whoever set the label, the work was the assignee's.
        if needs_holder(to)
            && self.holder().is_none()
            && self.is_settled(to, event)
            && let Some(assignee) = self.assignee()
        {
            self.grant_person(&assignee.login, &cause);
        }
        if let Err(reason) = self.check_invariants(to, mover) {
            return self.undo(to, reason, event);
        }
        match self.check_machine(to, mover) {
            Err(reason) if !self.is_settled(to, event) => match self.facts.config.on_illegal {
                OnIllegal::Revert => return self.undo(to, reason, event),
                OnIllegal::Warn => self.object(to, reason, event, false),
            },
            _ => {}
        }
        self.carry_out(to, mover, &cause);
    }

    /// Asking for the state that the issue is in puts it back under automation, and a person
    /// approves its text anew.
    pub fn confirm(&mut self, state: &'a State, mover: Mover, cause: &Cause) {
        if state.is_approved() && mover.is_person() && self.edited_since_approval().next().is_some()
        {
            self.approve(cause.at);
        }
        self.enter(Some(state), cause);
    }

    /// Another state label came off next, so this removal was not of the only one. Two runs that
    /// disagree can do that, each removing the other's label.
    fn had_company(&self, removal: &Event) -> bool {
        let later =
            self.facts.issue.timeline.iter().skip_while(|event| event.id != removal.id).skip(1);
        let mut changes = later.filter_map(|event| match &event.kind {
            EventKind::Labelled(label) => self.facts.machine.labelled(label).map(|_| false),
            EventKind::Unlabelled(label) => self.facts.machine.labelled(label).map(|_| true),
            _ => None,
        });
        changes.next() == Some(true)
    }

    /// The label was removed again while the one before it was still on.
    fn was_taken_back(&self, added: &State, later: &[Event]) -> bool {
        let removes = |event: &Event, state: &State| {
            state.label.as_deref().is_some_and(|label| event.removes(label))
        };
        let Some(before) = self.current().filter(|before| *before != added) else { return false };
        let next = later.iter().find(|event| {
            removes(event, added) || removes(event, before) || self.added_state(event).is_some()
        });
        next.is_some_and(|event| removes(event, added))
    }

    /// A label older than the claim record neither claims nor frees anything.
    fn is_overtaken(&self, to: &State, event: &Event) -> bool {
        match self.holder() {
            Some(holder) => {
                let is_in_work =
                    self.state.is_some_and(|state| state.role.is_some() && allows_holder(state));
                is_in_work && to.is(Role::Ready) && event.at < holder.since
            }
            None => needs_holder(to) && self.predates_lock(event),
        }
    }

    fn predates_lock(&self, event: &Event) -> bool {
        self.facts.claim_record().is_some_and(|record| event.at < record.at)
    }

    /// The person who was assigned first, of those who still are.
    fn assignee(&self) -> Option<&'a Actor> {
        let issue = self.facts.issue;
        issue.timeline.iter().find_map(|event| match &event.kind {
            EventKind::Assigned(who) if !who.is_bot && issue.assignees.contains(&who.login) => {
                Some(who)
            }
            _ => None,
        })
    }

    fn is_outsiders(&self, event: &Event) -> bool {
        self.facts.may_be_from_form(event)
            && !self.facts.has_access(self.facts.issue.author.as_ref(), Access::Triage)
    }

    fn is_settled(&self, to: &State, event: &Event) -> bool {
        let both_are_on =
            self.facts.wears(to) && self.state.is_some_and(|from| self.facts.wears(from));
        self.records.status.is_none() && self.facts.now - event.at > SETTLED_AFTER && !both_are_on
    }

    fn undo(&mut self, to: &State, reason: String, event: &Event) {
        if self.facts.wears(to) && self.facts.issue.closed.is_none() {
            self.log(self.state, &cause(event, format!("{} undone: {reason}", to.name)));
        }
        self.object(to, reason, event, true);
    }

    /// Explains an illegal label, unless it is gone already.
    fn object(&mut self, to: &State, reason: String, event: &Event, undone: bool) {
        let Some(label) =
            to.label.clone().filter(|_| self.facts.wears(to) && self.facts.issue.closed.is_none())
        else {
            return;
        };
        self.warnings
            .push(format!("{} label {label}: {reason}", if undone { "removed" } else { "kept" }));
        let from = self.state.map(|state| state.name.clone());
        let key = format!("{label} {} {}", event.at, event.id);
        self.notes.push((
            key,
            Note::IllegalLabel { label, reason, undone, from, legal: self.legal_move_names() },
        ));
    }

    fn assigned(&mut self, assignee: &Actor, event: &Event) {
        self.check_lease_at(event.at);
        let is_free =
            self.placement == Placement::Active && self.is(Role::Ready) && self.holder().is_none();
        if is_free
            && !assignee.is_bot
            && !self.predates_lock(event)
            && self.facts.has_access(Some(assignee), Access::Write)
        {
            let cause = cause(event, format!("assigned to {}", assignee.login));
            self.grant_person(&assignee.login, &cause);
            self.enter_role(&[Role::Claimed, Role::Working], &cause);
        }
    }

    fn unassigned(&mut self, assignee: &Actor, event: &Event) {
        let held = self.holder_at(event.at).is_some_and(|holder| holder.is_login(&assignee.login));
        if held && self.own_pull().is_none() {
            let cause = cause(event, format!("{} was unassigned", assignee.login));
            self.give_back(Action::Release, Ending::Abandoned, None, &cause);
        }
    }
}

pub fn cause(event: &Event, why: impl Into<String>) -> Cause {
    let by = event.actor.as_ref().map_or("someone", |actor| &actor.login);
    Cause { at: event.at, by: by.to_owned(), why: why.into() }
}
