//! What must hold whatever led here. This is also what finishes a killed run's work.

use super::claim::{assignment, branch, ending, lease};
use super::facts::Facts;
use super::relations::completion;
use super::replay::{closing, phases};
use super::state::{BATON, CLAIMED, Cause, IN_REVIEW, IssueState};
use super::transitions::enter_role;
use super::{pulls, rework};
use crate::config::Intake;
use crate::model::{Ending, Placement, Remarks, Request, Role, State};

pub fn settle(facts: &Facts, mut issue: IssueState) -> IssueState {
    issue = keep_managed(facts, issue);
    match facts.issue.closed {
        Some(closure) if issue.is_managed() || facts.shows_a_state() => {
            issue = closing::close(facts, issue, closure, &Cause::new(facts.now, BATON, ""));
        }
        Some(_) => {}
        None => {
            issue = take_in(facts, issue);
            // Pull requests that were opened before the issue was managed.
            for (_, pull) in phases::changed(facts, &issue) {
                issue = phases::follow(facts, issue, pull, facts.now);
            }
            issue = ending::expire_if_due(facts, issue, facts.now);
            issue = completion::finish_with_others(facts, issue);
            issue = match_claim(facts, issue);
            issue = enter_review(facts, issue);
            issue = rework::limit(facts, issue);
            issue.lock = branch::for_new_holder(facts, issue.lock);
        }
    }
    issue = assignment::follow_claim(facts, issue);
    let warning = pulls::outsider_in_the_way(facts, issue.claim());
    let warning = warning.filter(|it| !issue.warnings.contains(it));
    issue.warnings.extend(warning);
    let is_over = issue.placement == Placement::Closed
        || issue.last_ending() == Some(Ending::Expired)
        || (issue.is(Role::Released) && facts.config.merge.is_some());
    if *facts.request == Request::Sweep && issue.holder().is_none() && is_over {
        issue.lock = branch::remove_if_spent(facts, issue.lock);
    }
    issue
}

/// Clearing its state does not take an issue out of baton's hands while something else keeps it there.
fn keep_managed(facts: &Facts, issue: IssueState) -> IssueState {
    let had_left = facts.records.start.iter().any(|it| it.placement == Placement::Unlabelled);
    let is_kept = facts.shows_a_state()
        || issue.holder().is_some()
        || (!had_left && pulls::own(facts, issue.claim()).is_some());
    if issue.placement != Placement::Unlabelled || !is_kept {
        return issue;
    }
    enter_role(facts, issue, &[], &Cause::new(facts.now, BATON, ""))
}

fn take_in(facts: &Facts, issue: IssueState) -> IssueState {
    let had_a_state = facts.issue.timeline.iter().any(|it| facts.state_set_by(it).is_some());
    let is_new = issue.state().is_none()
        && facts.records.status.is_none()
        && (!had_a_state || facts.shows_a_state());
    if facts.config.intake != Intake::All || !is_new {
        return issue;
    }
    enter_role(facts, issue, &[Role::Intake], &Cause::new(facts.now, BATON, "new issue"))
}

/// The claim and the state must tell the same story.
fn match_claim(facts: &Facts, mut issue: IssueState) -> IssueState {
    match issue.holder() {
        Some(holder) if issue.state().is_none() || issue.is(Role::Ready) => {
            let cause = Cause::new(facts.now, &holder.worker, "holds the claim");
            enter_role(facts, issue, &CLAIMED, &cause)
        }
        Some(_) if !issue.state().is_some_and(State::allows_holder) => {
            issue.lock = lease::revoke(facts, issue.lock, "the issue was taken from the workers");
            issue
        }
        None if issue.current().is_some_and(State::needs_holder)
            && pulls::own(facts, issue.claim()).is_none()
            && issue.merged_into.is_none()
            && !issue.is_handed_off(facts.machine) =>
        {
            // A record with no checkpoint is another tool's, whose release is still to be followed up.
            let is_foreign = facts.records.lock_is_ahead && facts.records.locked.is_none();
            let cause = Cause::new(facts.now, BATON, "nobody holds the claim");
            match issue.last_ending().filter(|_| is_foreign).unwrap_or(Ending::Abandoned) {
                Ending::Success => {
                    ending::hand_off(facts, issue, false, &Remarks::default(), &cause)
                }
                other => ending::requeue(facts, issue, other, &cause),
            }
        }
        _ => issue,
    }
}

fn enter_review(facts: &Facts, issue: IssueState) -> IssueState {
    let pull = pulls::in_review(facts, issue.claim()).filter(|_| issue.is(Role::Evidence));
    let Some(pull) = pull else { return issue };
    let cause = Cause::new(facts.now, BATON, format!("pull request {} is open", pull.number));
    enter_role(facts, issue, &IN_REVIEW, &cause)
}
