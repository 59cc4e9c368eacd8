//! `/baton` commands in comments.

use crate::error::{Error, Result};
use crate::markdown::comment::notes::Note;
use crate::model::{Access, Action, Actor, Attempt, Command, Ending, Event, Role};
use crate::rules::claim::{branch, ending, holder, lease};
use crate::rules::facts::Facts;
use crate::rules::moves::{self, Move, Mover};
use crate::rules::state::{CLAIMED, Cause, FOR_A_PERSON, IssueState};
use crate::rules::transitions::enter_role;
use crate::rules::{branches, pulls};

/// Outsiders get no answer, so they cannot make baton talk. Nor does an unmanaged issue.
pub fn obey(facts: &Facts, mut issue: IssueState, command: &Command, event: &Event) -> IssueState {
    let Some(person) = &event.actor else { return issue };
    let concerns_baton = match command {
        Command::Move(_) => true,
        // With no state for a question, asking one leaves the issue without any.
        Command::Answer(_) => issue.is_managed() || has_asked(&issue),
        _ => issue.is_managed(),
    };
    if !concerns_baton || !facts.has_access(Some(person), Access::Triage) {
        return issue;
    }
    let done = match command {
        Command::Claim => claim(facts, &issue, person, event).map_err(Note::Refusal),
        Command::Release => release(facts, &issue, person, event).map_err(Note::Refusal),
        Command::Move(name) => {
            let (by, cause) = (Mover::of(Some(person)), Cause::of(event, "asked in a comment"));
            let request = |to| moves::request(facts, issue.clone(), Move { to, by }, &cause);
            facts.machine.find(name).and_then(request).map_err(Note::Refusal)
        }
        Command::Answer(text) => answer(facts, &issue, text, event).map_err(Note::Refusal),
        Command::Status => Err(Note::Status),
        Command::Help | Command::Unknown(_) => Err(Note::Help),
    };
    done.unwrap_or_else(|reply| {
        issue.notes.push((event.id.clone(), reply));
        issue
    })
}

fn has_asked(issue: &IssueState) -> bool {
    issue.claim().attempts.last().is_some_and(Attempt::is_question)
}

fn answer(facts: &Facts, issue: &IssueState, text: &str, event: &Event) -> Result<IssueState> {
    if text.is_empty() {
        return Err(Error::refused("the answer is empty").hint("write it after `/baton answer`"));
    }
    // An analysis has no branch, and an answer to it approves no coding.
    let role = if issue.claim().branch.is_none() && has_asked(issue) {
        Role::Analysis
    } else {
        Role::Ready
    };
    let to = facts.machine.first_of(&[role, Role::Ready]);
    let is_waiting = issue.holder().is_none()
        && match issue.state() {
            Some(state) if state.is(Role::Human) => true,
            state => has_asked(issue) && state == facts.machine.first_of(&FOR_A_PERSON),
        };
    let Some(to) = to.filter(|to| is_waiting || issue.state() == Some(to)) else {
        return Err(Error::refused("the issue is not waiting for an answer")
            .hint("the comment goes into the next brief all the same"));
    };
    let asked = Move { to, by: Mover::of(event.actor.as_ref()) };
    let mut answered = moves::request(facts, issue.clone(), asked, &Cause::of(event, "answered"))?;
    // Whoever answers a question has not thereby read an outsider's edit of the issue.
    answered.approval = issue.approval.clone().or(answered.approval);
    Ok(answered)
}

fn claim(facts: &Facts, issue: &IssueState, person: &Actor, event: &Event) -> Result<IssueState> {
    let mut issue = issue.clone();
    if issue.holder().is_some_and(|holder| holder.is_login(&person.login)) {
        issue.lock.wants_branch = true;
        let claim = issue.claim();
        if branches::recorded(facts, claim).is_none() && pulls::own(facts, claim).is_none() {
            issue.lock = branch::choose(facts, issue.lock);
        }
        return Ok(issue);
    }
    if !facts.has_access(Some(person), Access::Write) {
        return Err(Error::refused("claiming an issue takes write access"));
    }
    issue = ending::expire_if_due(facts, issue, event.at);
    holder::check_free(facts, &issue)?;
    issue.lock = lease::grant(facts, issue.lock, &person.login, None, event.at);
    issue.lock.wants_branch = true;
    Ok(enter_role(facts, issue, &CLAIMED, &Cause::of(event, "claimed in a comment")))
}

fn release(facts: &Facts, issue: &IssueState, person: &Actor, event: &Event) -> Result<IssueState> {
    let mut issue = issue.clone();
    let (action, ending) = match issue.holder() {
        None => return Err(Error::refused("nobody holds the claim")),
        Some(holder) if event.at < holder.since => return Ok(issue),
        Some(holder) if holder.is_login(&person.login) => (Action::Release, Ending::Abandoned),
        Some(_) if facts.has_access(Some(person), Access::Write) => {
            (Action::ForceRelease, Ending::Revoked)
        }
        Some(_) => return Err(Error::refused("freeing someone else's claim takes write access")),
    };
    let reason = format!("{} released it in a comment", person.login);
    issue.lock = lease::end(facts, issue.lock, action, ending, Some(&reason));
    Ok(ending::requeue(facts, issue, ending, &Cause::of(event, "released in a comment")))
}
