//! Someone set or cleared a state in the tracker.

use chrono::TimeDelta;

use super::timeline::predates_lock;
use crate::config::OnIllegal;
use crate::markdown::comment::notes::Note;
use crate::model::{Access, Actor, Event, EventKind, Issue, Placement, Role, State};
use crate::rules::claim::{ending, lease};
use crate::rules::facts::Facts;
use crate::rules::moves::{self, Move, Mover};
use crate::rules::state::{Cause, IssueState};
use crate::rules::transitions::enter_role;

/// With no record, a change this old predates baton, and is not its to undo.
const SETTLED_AFTER: TimeDelta = TimeDelta::days(1);

pub fn set(facts: &Facts, mut issue: IssueState, event: &Event, later: &[Event]) -> IssueState {
    let Some(to) = facts.state_set_by(event) else { return issue };
    if to.needs_holder() {
        issue = ending::expire_if_due(facts, issue, event.at);
    }
    if issue.placement == Placement::Closed
        || was_taken_back(facts, issue.current(), to, later)
        || is_overtaken(facts, &issue, to, event)
    {
        return issue;
    }
    let asked = Move { to, by: Mover::of(event.actor.as_ref()) };
    let how = if facts.issue.status.is_some() { "moved in the tracker" } else { "label added" };
    let (author, cause) = (facts.issue.author.as_ref(), Cause::of(event, how));
    if issue.state() == Some(to) {
        return moves::confirm(facts, issue, asked, &cause);
    }
    if !to.is(Role::Intake)
        && facts.may_be_from_form(event)
        && !facts.has_access(author, Access::Triage)
    {
        let hint = facts.trust_hint(author);
        let reason = format!("an issue form applied it for someone without triage access{hint}");
        issue = object(facts, issue, to, event, reason, OnIllegal::Revert);
        let roles: &[Role] = if issue.state().is_none() { &[Role::Intake] } else { &[] };
        return enter_role(facts, issue, roles, &cause);
    }
    let both_are_shown = facts.shows(to) && issue.state().is_some_and(|from| facts.shows(from));
    let predates_baton =
        facts.records.status.is_none() && facts.now - event.at > SETTLED_AFTER && !both_are_shown;
    // Before baton, whoever set the state, the work was the assignee's.
    if to.needs_holder()
        && issue.holder().is_none()
        && predates_baton
        && let Some(assignee) = first_assignee(facts.issue)
    {
        issue.lock = lease::grant_to_person(facts, issue.lock, &assignee.login, &cause);
    }
    if let Err(reason) = moves::check_invariants(facts, &issue, asked) {
        return object(facts, issue, to, event, reason, OnIllegal::Revert);
    }
    if let (Err(reason), false) = (moves::check_machine(facts, &issue, asked), predates_baton) {
        issue = object(facts, issue, to, event, reason, facts.config.on_illegal);
        if facts.config.on_illegal == OnIllegal::Revert {
            return issue;
        }
    }
    moves::make(facts, issue, asked, &cause)
}

pub fn cleared(facts: &Facts, mut issue: IssueState, event: &Event) -> IssueState {
    let is_current = issue.state().is_some() && facts.state_cleared_by(event) == issue.state();
    if is_current && let Some(to) = left_beside_hold(facts, &issue, event) {
        let kind = EventKind::StateSet(to.name.clone());
        return set(facts, issue, &Event { kind, ..event.clone() }, &[]);
    }
    // If another state was cleared next, this was not the only one. Two runs that disagree can do
    // that, each clearing the other's.
    let mut later = facts.issue.timeline.iter().skip_while(|it| it.id != event.id).skip(1);
    let next = later.find(|it| facts.state_set_by(it).or(facts.state_cleared_by(it)).is_some());
    if is_current && next.is_none_or(|next| facts.state_cleared_by(next).is_none()) {
        issue.placement = Placement::Unlabelled;
    }
    issue
}

/// The label from before a hold, if no run got as far as removing it. Whoever then removes the
/// hold's label sees that state, and cannot add its label again. They do not claim by it.
fn left_beside_hold<'a>(
    facts: &Facts<'a>,
    issue: &IssueState,
    cleared: &Event,
) -> Option<&'a State> {
    let [shown] = &facts.issue.states[..] else { return None };
    let last_set = facts.issue.timeline.iter().rev().find_map(|it| facts.state_set_by(it))?;
    let is_lifted =
        last_set.is_hold() && issue.state() == Some(last_set) && cleared.actor.is_some();
    facts.machine.named(shown).filter(|it| is_lifted && *it != last_set && !it.needs_holder())
}

/// The state was cleared again while the one before it was still on.
fn was_taken_back(facts: &Facts, before: Option<&State>, added: &State, later: &[Event]) -> bool {
    let Some(before) = before.filter(|before| *before != added) else { return false };
    let next = later.iter().find(|event| {
        facts.state_cleared_by(event).is_some_and(|state| state == added || state == before)
            || facts.state_set_by(event).is_some()
    });
    next.is_some_and(|event| facts.state_cleared_by(event) == Some(added))
}

/// A change that is older than the claim record neither claims nor frees anything.
fn is_overtaken(facts: &Facts, issue: &IssueState, to: &State, event: &Event) -> bool {
    let Some(holder) = issue.holder() else {
        return to.needs_holder() && predates_lock(facts, event);
    };
    let is_in_work = issue.state().is_some_and(|it| it.role.is_some() && it.allows_holder());
    is_in_work && to.is(Role::Ready) && event.at < holder.since
}

/// The person who was assigned first, of those who still are.
fn first_assignee(issue: &Issue) -> Option<&Actor> {
    issue.timeline.iter().find_map(|event| {
        let EventKind::Assigned(who) = &event.kind else { return None };
        (!who.is_bot && issue.assignees.contains(&who.login)).then_some(who)
    })
}

/// Explains an illegal change, unless it has been taken back already.
fn object(
    facts: &Facts,
    mut issue: IssueState,
    to: &State,
    event: &Event,
    reason: String,
    response: OnIllegal,
) -> IssueState {
    let label = to.label.clone().filter(|_| facts.shows(to) && facts.issue.closed.is_none());
    let Some(label) = label else { return issue };
    let undone = response == OnIllegal::Revert;
    if undone {
        let why = format!("{} undone: {reason}", to.name);
        issue = issue.unmoved(Cause::of(event, why));
    }
    let is_label = facts.issue.has_label(&label);
    let warning = match (is_label, undone) {
        (true, true) => format!("removed label {label}"),
        (true, false) => format!("kept label {label}"),
        (false, true) => format!("undid the move to {}", to.name),
        (false, false) => format!("kept the move to {}", to.name),
    };
    issue.warnings.push(format!("{warning}: {reason}"));
    let key = format!("{label} {} {}", event.at, event.id);
    let (from, legal) =
        (issue.state().map(|it| it.name.clone()), moves::legal_names(facts, &issue));
    let (to, label) = (to.name.clone(), is_label.then_some(label));
    issue.notes.push((key, Note::IllegalMove { to, label, reason, undone, from, legal }));
    issue
}
