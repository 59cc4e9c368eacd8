//! Changing an issue's state, with no questions asked. [`super::moves`] asks them.

use super::approval;
use super::evidence::pushed::has_evidence;
use super::facts::Facts;
use super::state::{Cause, FOR_A_PERSON, IssueState};
use crate::model::{Placement, Role, State};

pub fn enter(
    facts: &Facts,
    mut issue: IssueState,
    to: Option<&State>,
    cause: &Cause,
) -> IssueState {
    if to != issue.state() {
        let mut cause = cause.clone();
        let lacks_evidence =
            |it: &&State| it.is(Role::Evidence) && !has_evidence(facts, issue.claim());
        if let Some(to) = to.filter(lacks_evidence) {
            cause.why += ", with no evidence";
            issue.warnings.push(format!(
                "the issue enters `{}` with no evidence: no check has passed on the pushed commit; `baton run` records one",
                to.name
            ));
        }
        issue = issue.moved(to, cause);
    }
    issue.placement =
        if to.is_some_and(State::is_final) { Placement::Closed } else { Placement::Active };
    if to.is_some_and(State::is_approved) {
        issue.approval.get_or_insert_with(|| approval::given(facts.issue, cause.at));
    }
    issue
}

/// Enters the first of these roles that the machine has. With none, the issue stays where it is.
pub fn enter_role(facts: &Facts, issue: IssueState, roles: &[Role], cause: &Cause) -> IssueState {
    let to = facts.machine.first_of(roles).or(issue.state()).cloned();
    enter(facts, issue, to.as_ref(), cause)
}

/// A machine with no state for it leaves the issue without one, which also stops the workers.
pub fn ask_a_person(facts: &Facts, issue: IssueState, cause: &Cause) -> IssueState {
    enter(facts, issue, facts.machine.first_of(&FOR_A_PERSON), cause)
}
