//! How an issue moves when its pull request is opened, closed or merged.

use super::stacked::{self, Merge};
use crate::markdown::comment::notes::Note;
use crate::model::{Action, Ending, EventKind, Phase, Placement, Pull, Role, Time};
use crate::rules::claim::{branch, ending, lease};
use crate::rules::facts::Facts;
use crate::rules::state::{BATON, Cause, IN_REVIEW, IssueState};
use crate::rules::transitions::{ask_a_person, enter_role};
use crate::rules::{branches, pulls};

/// Pull requests whose phase is news, each with the time of the change.
pub fn changed<'a>(facts: &Facts<'a>, issue: &IssueState) -> Vec<(Time, &'a Pull)> {
    let is_news = |pull: &&Pull| issue.pulls.get(&pull.number) != Some(&pull.phase);
    let timed = pulls::linked(facts, issue.claim()).filter(is_news).map(|pull| {
        let closed_at = pull.closed_at.filter(|_| !pull.phase.is_open());
        let since = pull.details.as_ref().and_then(|details| details.phase_since);
        (closed_at.or(since).unwrap_or(pull.created_at), pull)
    });
    timed.collect()
}

pub fn follow(facts: &Facts, mut issue: IssueState, pull: &Pull, at: Time) -> IssueState {
    if pull.phase.is_open() {
        // It stays news until the issue is managed.
        if !issue.is_managed() {
            return issue;
        }
        issue = ending::expire_if_due(facts, issue, at);
    }
    let before = issue.pulls.insert(pull.number, pull.phase);
    if !issue.is_managed() || issue.placement == Placement::Closed {
        return issue;
    }
    // The author opened it, but anyone may have changed its phase since.
    let author = pull.author.as_ref().filter(|_| before.is_none() && pull.phase.is_open());
    let by = author.map_or(BATON, |author| &author.login);
    let cause = |what: &str| Cause::new(at, by, format!("pull request {} {what}", pull.number));
    let may_move = !issue.is_on_hold()
        && !issue.is(Role::Released)
        && pulls::is_holders(facts, issue.claim(), pull);
    match pull.phase {
        Phase::Merged => merged(facts, issue, pull, before, &cause("merged")),
        _ if !may_move => issue,
        // Were one that came and went between two runs ignored, baton would open it again.
        Phase::Closed if before.map_or(issue.is_handed_off(facts.machine), Phase::is_open) => {
            closed_unmerged(facts, issue, &cause("closed unmerged"))
        }
        Phase::Closed => issue,
        Phase::Draft => opened(facts, issue, pull, &[Role::Working], &cause("is a draft")),
        Phase::Ready => opened(facts, issue, pull, &IN_REVIEW, &cause("is open for review")),
    }
}

fn opened(
    facts: &Facts,
    mut issue: IssueState,
    pull: &Pull,
    roles: &[Role],
    cause: &Cause,
) -> IssueState {
    // A pull request for finished work is baton's own doing, whoever's token opened it.
    if issue.holder().is_none() && !issue.is_handed_off(facts.machine) {
        match pull.author.as_ref().filter(|author| !author.is_bot) {
            Some(it) => issue.lock = lease::grant(facts, issue.lock, &it.login, None, cause.at),
            // Nobody would be on it, and no worker could take it.
            None if pull.phase == Phase::Draft => return issue,
            None => {}
        }
    }
    // Any other branch may be shared, or a person's own, and must not pass to the next worker.
    if let Some(name) = pull.branch.as_ref().filter(|name| branches::fits_pattern(facts, name))
        && issue.holder().is_some()
        && issue.claim().branch.as_ref() != Some(name)
    {
        issue.lock = branch::switch(issue.lock, name, &pull.head);
    }
    enter_role(facts, issue, roles, cause)
}

fn closed_unmerged(facts: &Facts, mut issue: IssueState, cause: &Cause) -> IssueState {
    let has_had_work = issue.holder().is_some() || issue.last_ending() == Some(Ending::Success);
    let is_in_work =
        issue.state().is_some_and(|it| it.allows_holder() && (it.role.is_some() || has_had_work));
    if pulls::own(facts, issue.claim()).is_some() || !is_in_work {
        return issue;
    }
    let has_pushed = branches::head_has_moved(facts, issue.claim());
    if issue.holder().is_some_and(|holder| facts.now < holder.expires_at || has_pushed) {
        return enter_role(facts, issue, &[Role::Working, Role::Claimed], cause);
    }
    issue.lock = lease::revoke(facts, issue.lock, &cause.why);
    ending::requeue(facts, issue, Ending::Revoked, cause)
}

fn merged(
    facts: &Facts,
    mut issue: IssueState,
    pull: &Pull,
    before: Option<Phase>,
    cause: &Cause,
) -> IssueState {
    if facts.issue.timeline.iter().any(|it| it.kind == EventKind::Reopened && it.at > cause.at) {
        return issue;
    }
    let finish =
        |lock, why: &str| lease::end(facts, lock, Action::Release, Ending::Success, Some(why));
    let merge = stacked::follow(facts, pull);
    if merge == Merge::Complete {
        issue.lock = finish(issue.lock, &cause.why);
        return enter_role(facts, issue, &[Role::Released, Role::Done], cause);
    }
    // Recorded as in review, or as closed once a person has been told, the merge stays news.
    let was_told = before == Some(Phase::Closed);
    let is_stranded = was_told || merge == Merge::Stranded;
    issue.pulls.insert(pull.number, if is_stranded { Phase::Closed } else { Phase::Ready });
    issue.merged_into = (!is_stranded).then(|| pull.base.clone());
    let (branch, base) = (pull.base.clone(), facts.snapshot.base.name.clone());
    let cause = cause.with_why(format!("{} into {branch}, not {base}", cause.why));
    let was_held = pull.closed_at.is_some_and(|at| issue.holder_at(at).is_some());
    if was_held {
        issue.lock = finish(issue.lock, &cause.why);
    }
    let may_move = issue.holder().is_none() && !issue.is_on_hold();
    if is_stranded && !was_told {
        let note = Note::Stranded { pull: pull.number, branch, base };
        issue.notes.push((format!("stranded {}", pull.number), note));
        if may_move {
            return ask_a_person(facts, issue, &cause);
        }
    } else if may_move && !is_stranded && (was_held || before != Some(Phase::Ready)) {
        return enter_role(facts, issue, &IN_REVIEW, &cause);
    }
    issue
}
