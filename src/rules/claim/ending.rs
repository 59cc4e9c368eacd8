//! Where an issue goes once its claim has ended.

use super::{holder, lease};
use crate::markdown::comment::notes::Note;
use crate::model::{Action, Ending, Phase, Pull, Remarks, Request, Role, State, Time};
use crate::rules::facts::Facts;
use crate::rules::state::{BATON, Cause, IN_REVIEW, IssueState};
use crate::rules::transitions::{ask_a_person, enter, enter_role};
use crate::rules::{branches, pulls};

/// Returns unfinished work to the queue, or after too many failures to a person.
pub fn requeue(facts: &Facts, mut issue: IssueState, ending: Ending, cause: &Cause) -> IssueState {
    let failures = issue.claim().failures;
    if !ending.is_failure() || failures < facts.config.claim.max_attempts {
        // A failed analysis approves no coding.
        let next = if issue.is(Role::Analysis) { Role::Analysis } else { Role::Ready };
        return enter(facts, issue, facts.machine.first_of(&[next, Role::Intake]), cause);
    }
    let failed = issue.claim().attempts.iter().rev().filter(|it| it.ending.is_failure());
    let mut attempts: Vec<_> = failed.take(failures as usize).cloned().collect();
    attempts.reverse();
    let ready = facts.machine.with_role(Role::Ready).and_then(|ready| ready.label.clone());
    let key = format!("exhausted {}", facts.records.next_sequence);
    issue.notes.push((key, Note::Exhausted { attempts, ready }));
    let why = format!("{}; {failures} attempts have failed", cause.why);
    ask_a_person(facts, issue, &cause.with_why(why))
}

/// Sends finished work on to its pull request.
pub fn hand_off(
    facts: &Facts,
    mut issue: IssueState,
    has_pull: bool,
    remarks: &Remarks,
    cause: &Cause,
) -> IssueState {
    issue.lock.claim.progress.0.clear();
    if issue.is(Role::Analysis) || (!has_pull && !branches::has_commits(facts, issue.claim())) {
        return ask_a_person(facts, issue, &cause.with_why("finished without a commit"));
    }
    issue.proposal = Some(remarks.proposal());
    if has_pull {
        enter_review(facts, issue, cause)
    } else {
        enter_role(facts, issue, &[Role::Evidence, Role::Review, Role::Working], cause)
    }
}

/// A state without a role may lie past review, and the issue is not pulled back from it.
pub fn enter_review(facts: &Facts, issue: IssueState, cause: &Cause) -> IssueState {
    let is_past_review = pulls::in_review(facts, issue.claim()).is_some()
        && issue.state().is_some_and(|state| state.role.is_none());
    if is_past_review { issue } else { enter_role(facts, issue, &IN_REVIEW, cause) }
}

/// Ends a lease that had run out by `at` with no sign of life.
pub fn expire_if_due(facts: &Facts, mut issue: IssueState, at: Time) -> IssueState {
    let Some(holder) = issue.holder().filter(|holder| holder.expires_at <= at) else {
        return issue;
    };
    let is_forced_out = matches!(facts.request, Request::Release { force: true, .. });
    // An expiry leads to ready, which must not undo a move that is about to revoke the claim.
    let is_taken_away = issue.state().is_some_and(|it| !it.allows_holder() && !it.is(Role::Ready));
    if holder::is_caller(facts, holder)
        || is_forced_out
        || is_taken_away
        || holder::is_held_by_pull(facts, &issue)
    {
        return issue;
    }
    let is_back_in_draft = |pull: &Pull| {
        pull.phase == Phase::Draft && issue.pulls.get(&pull.number) == Some(&Phase::Ready)
    };
    // A person's work goes to no worker. With no state in which to ask about it, it stays theirs.
    let is_person = holder.is_person();
    let is_kept = is_person && !facts.machine.states.iter().any(State::is_hold);
    // Nobody knows when a push came, for commit dates are the pusher's word. So it counts from now.
    if branches::head_has_moved(facts, issue.claim())
        || pulls::own(facts, issue.claim()).is_some_and(is_back_in_draft)
        || is_kept
    {
        issue.lock = lease::extend(facts, issue.lock);
        return issue;
    }
    let cause = Cause::new(at, BATON, format!("the lease of {} ran out", holder.worker));
    issue.lock = lease::end(facts, issue.lock, Action::Expire, Ending::Expired, None);
    if is_person {
        ask_a_person(facts, issue, &cause)
    } else {
        requeue(facts, issue, Ending::Expired, &cause)
    }
}
