//! Takes the pending changes in the order in which they happened.
//!
//! Each is judged as a run for it alone would have judged it, so it does not matter how many of
//! those runs took place.

mod assignees;
pub(super) mod closing;
mod commands;
pub(super) mod drags;
pub(super) mod phases;
mod stacked;
mod states;
pub(super) mod timeline;

use super::facts::Facts;
use super::state::{Cause, IssueState};
use crate::model::{Event, EventKind, Phase, Pull};

enum Change<'a, 'e> {
    /// The event, and those that follow it.
    Event(&'e Event, &'e [Event]),
    Pull(&'a Pull),
}

pub fn replay(facts: &Facts, issue: IssueState, events: &[Event]) -> IssueState {
    let mut changes = Vec::new();
    let mut rest = events;
    while let Some((event, later)) = rest.split_first() {
        // Within one second, a new hold that is still on comes last: it wins every tie.
        let is_hold = facts.state_set_by(event).is_some_and(|state| {
            state.is_hold() && facts.shows(state) && issue.state() != Some(state)
        });
        changes.push(((event.at, if is_hold { 3 } else { 1 }), Change::Event(event, later)));
        rest = later;
    }
    for (at, pull) in phases::changed(facts, &issue) {
        // A merge comes before the closing that it causes; an opening after the move that allowed it.
        changes.push(((at, if pull.phase == Phase::Merged { 0 } else { 2 }), Change::Pull(pull)));
    }
    changes.sort_by_key(|(order, _)| *order);
    changes.into_iter().fold(issue, |issue, ((at, _), change)| match change {
        Change::Event(event, later) => follow(facts, issue, event, later),
        Change::Pull(pull) => phases::follow(facts, issue, pull, at),
    })
}

fn follow(facts: &Facts, issue: IssueState, event: &Event, later: &[Event]) -> IssueState {
    match &event.kind {
        EventKind::StateSet(_) => states::set(facts, issue, event, later),
        EventKind::StateCleared(_) => states::cleared(facts, issue, event),
        EventKind::Assigned(assignee) => assignees::assigned(facts, issue, assignee, event),
        EventKind::Unassigned(who) => assignees::unassigned(facts, issue, &who.login, event),
        EventKind::Closed(closure) if issue.is_managed() => {
            closing::close(facts, issue, *closure, &Cause::of(event, ""))
        }
        EventKind::Closed(_) | EventKind::Labelled(_) | EventKind::Unlabelled(_) => issue,
        EventKind::Reopened => closing::reopen(facts, issue, event),
        EventKind::Commanded(command) => commands::obey(facts, issue, command, event),
    }
}
