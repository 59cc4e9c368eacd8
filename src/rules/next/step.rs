//! The parts of a next step: since when it waits, and how a person moves the issue on.

use crate::model::inbox::{Kind, NextStep};
use crate::model::{Role, State, Time, Transition};
use crate::rules::facts::Facts;
use crate::rules::state::IssueState;
use crate::system::text::{clip, one_line};

const REASON_CHARS: usize = 1_000;

pub fn on_the_issue(
    facts: &Facts,
    issue: &IssueState,
    kind: Option<Kind>,
    reason: &str,
    action: String,
) -> NextStep {
    let reason = clip(&one_line(reason), REASON_CHARS);
    NextStep { kind, reason, action, since: entered_at(facts, issue), pull: None }
}

pub fn last_move(issue: &IssueState) -> Option<&Transition> {
    issue.history().iter().rfind(|it| it.from != it.to)
}

/// The timeline knows better than a history that this very run has only begun.
fn entered_at(facts: &Facts, issue: &IssueState) -> Time {
    let shown = issue.current().filter(|state| facts.shows(state));
    let set = shown.and_then(|state| facts.issue.timeline.iter().rfind(|it| it.sets(state)));
    let moved = last_move(issue).map(|it| it.at).filter(|at| *at < facts.now || set.is_none());
    moved.max(set.map(|event| event.at)).unwrap_or(facts.issue.created_at)
}

pub fn make_ready(facts: &Facts) -> String {
    move_to(facts, facts.machine.with_role(Role::Ready))
}

pub fn move_to(facts: &Facts, state: Option<&State>) -> String {
    let command = |state: &State| format!("run `baton move {} {}`", facts.issue.id, state.name);
    state.map_or_else(|| "make it ready".to_owned(), command)
}
