//! An issue is closed or reopened.

use crate::model::{Access, Closure, Event, Placement, Role, State};
use crate::rules::claim::lease;
use crate::rules::facts::Facts;
use crate::rules::state::{Cause, IssueState};
use crate::rules::transitions::enter;

pub fn close(facts: &Facts, mut issue: IssueState, closure: Closure, cause: &Cause) -> IssueState {
    let role = if closure == Closure::Completed { Role::Done } else { Role::Cancelled };
    let why = format!("closed as {}", closure.phrase());
    if issue.holder_at(cause.at).is_some() || facts.issue.closed.is_some() {
        issue.lock = lease::revoke(facts, issue.lock, &format!("the issue was {why}"));
    }
    issue = enter(facts, issue, facts.machine.with_role(role), &cause.with_why(why));
    issue.placement = Placement::Closed;
    issue
}

pub fn reopen(facts: &Facts, mut issue: IssueState, event: &Event) -> IssueState {
    let is_closed = issue.placement == Placement::Closed;
    if !is_closed && !issue.state().is_some_and(State::is_final) {
        return issue;
    }
    // An author may close and reopen their own issue. That must not lift a hold.
    let closed_from = issue.history().last().and_then(|it| facts.machine.named(it.from.as_ref()?));
    let hold = closed_from
        .filter(|state| state.is_hold() && !facts.has_access(event.actor.as_ref(), Access::Triage));
    let to = hold.or(facts.machine.with_role(Role::Intake)).filter(|_| is_closed);
    issue.approval = None;
    enter(facts, issue, to, &Cause::of(event, "reopened"))
}
