//! `claim.assign`: the issue is assigned to a worker's account for as long as its claim lasts.

use chrono::TimeDelta;

use super::holder;
use crate::model::{Action, Assignment, Event, EventKind, IssueEffect, Request, after};
use crate::rules::facts::Facts;
use crate::rules::state::IssueState;

/// How long after the claim its assigning may land, even if the claim has ended by then.
const WRITE_WINDOW: TimeDelta = TimeDelta::minutes(1);

/// Notes in the claim record which assignment is baton's, and when it ends.
pub fn follow_claim(facts: &Facts, mut issue: IssueState) -> IssueState {
    let claim = &mut issue.lock.claim;
    // An account that holds the claim as a person keeps the issue.
    claim.assignment.take_if(|it| claim.holder.iter().any(|holder| holder.is_login(&it.login)));
    if let Some(it) = &mut claim.assignment
        && !claim.holder.iter().any(|holder| !holder.is_person() && holder.since == it.since)
    {
        it.until.get_or_insert(facts.now.max(after(it.since, WRITE_WINDOW)));
    }
    let is_granted = matches!(issue.lock.action, Some(Action::Claim | Action::Takeover));
    if !facts.config.claim.assign || !is_granted || !is_claimant(facts, &issue) {
        return issue;
    }
    let (writer, since) = (facts.snapshot.writer(), facts.now);
    if writer.is_bot {
        let warning = format!("the issue is not assigned, since {} is an app", writer.login);
        issue.warnings.push(warning);
    } else if has_room(facts, &writer.login) {
        issue.lock.claim.assignment =
            Some(Assignment { login: writer.login.clone(), since, until: None });
    }
    issue
}

pub fn effects(facts: &Facts, issue: &IssueState) -> Vec<IssueEffect> {
    let wanted = issue.claim().assignment.as_ref().filter(|it| it.until.is_none());
    let is_kept = |login: &str| {
        wanted.is_some_and(|it| it.login.eq_ignore_ascii_case(login))
            || issue.holder().is_some_and(|holder| holder.is_login(login))
    };
    let ended =
        own(facts).filter(|it| facts.issue.is_assigned_to(&it.login) && !is_kept(&it.login));
    // Only the holder tries again, or a refusal would be a write in every sync.
    let is_holder =
        is_claimant(facts, issue) || issue.holder().is_some_and(|it| holder::is_caller(facts, it));
    let missing = wanted.filter(|it| {
        is_holder
            && facts.snapshot.writer().is(&it.login)
            && !facts.issue.is_assigned_to(&it.login)
            && has_room(facts, &it.login)
            && is_untouched(facts, it)
    });
    let unassign = ended.map(|it| IssueEffect::Unassign { login: it.login.clone() });
    let assign = missing.map(|it| IssueEffect::Assign { login: it.login.clone() });
    unassign.into_iter().chain(assign).collect()
}

/// Whether it was baton that assigned this account.
pub fn is_own(facts: &Facts, login: &str, event: &Event) -> bool {
    stored(facts).is_some_and(|it| {
        let mut earlier = facts.issue.timeline.iter().take_while(|earlier| *earlier != event);
        it.login.eq_ignore_ascii_case(login) && !ends(it, event) && !earlier.any(|e| ends(it, e))
    })
}

fn is_claimant(facts: &Facts, issue: &IssueState) -> bool {
    let Request::Claim(request) = facts.request else { return false };
    issue.holder().is_some_and(|holder| holder.has_id(&request.id))
}

/// Assigning the account would neither take over a person's assignment nor replace one.
fn has_room(facts: &Facts, login: &str) -> bool {
    let is_batons = |name: &str| own(facts).is_some_and(|it| it.login.eq_ignore_ascii_case(name));
    let mut by_people = facts.issue.assignees.iter().filter(|name| !is_batons(name));
    !by_people.any(|name| facts.issue.has_single_assignee || name.eq_ignore_ascii_case(login))
}

fn stored<'a>(facts: &Facts<'a>) -> Option<&'a Assignment> {
    facts.claim_record()?.claim.assignment.as_ref()
}

/// The recorded assignment, unless it has been removed or a person has made it theirs.
fn own<'a>(facts: &Facts<'a>) -> Option<&'a Assignment> {
    stored(facts).filter(|it| is_untouched(facts, it))
}

fn is_untouched(facts: &Facts, assignment: &Assignment) -> bool {
    !facts.issue.timeline.iter().any(|event| ends(assignment, event))
}

/// With a personal token, only the time tells baton's assigning from that person's own.
fn ends(Assignment { login, since, until }: &Assignment, event: &Event) -> bool {
    match &event.kind {
        EventKind::Unassigned(who) => who.is(login) && event.at > *since,
        EventKind::Assigned(who) if who.is(login) && event.at >= *since => {
            let is_by_another = event.actor.as_ref().is_some_and(|actor| !actor.is(login));
            is_by_another || until.is_some_and(|until| event.at > until)
        }
        _ => false,
    }
}
