//! Assigning a person to a ready issue claims it for them.

use super::timeline::predates_lock;
use crate::model::{Access, Action, Actor, Ending, Event, Placement, Role};
use crate::rules::claim::{assignment, ending, lease};
use crate::rules::facts::Facts;
use crate::rules::pulls;
use crate::rules::state::{CLAIMED, Cause, IssueState};
use crate::rules::transitions::enter_role;

pub fn assigned(facts: &Facts, issue: IssueState, assignee: &Actor, event: &Event) -> IssueState {
    let mut issue = ending::expire_if_due(facts, issue, event.at);
    let is_free =
        issue.placement == Placement::Active && issue.is(Role::Ready) && issue.holder().is_none();
    if !is_free
        || assignee.is_bot
        || assignment::is_own(facts, &assignee.login, event)
        || predates_lock(facts, event)
        || !facts.has_access(Some(assignee), Access::Write)
    {
        return issue;
    }
    let cause = Cause::of(event, format!("assigned to {}", assignee.login));
    issue.lock = lease::grant_to_person(facts, issue.lock, &assignee.login, &cause);
    enter_role(facts, issue, &CLAIMED, &cause)
}

pub fn unassigned(facts: &Facts, mut issue: IssueState, login: &str, event: &Event) -> IssueState {
    let held = issue.holder_at(event.at).is_some_and(|holder| holder.is_login(login));
    if !held || pulls::own(facts, issue.claim()).is_some() {
        return issue;
    }
    issue.lock = lease::end(facts, issue.lock, Action::Release, Ending::Abandoned, None);
    let cause = Cause::of(event, format!("{login} was unassigned"));
    ending::requeue(facts, issue, Ending::Abandoned, &cause)
}
