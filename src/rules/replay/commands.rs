//! `/baton` commands in comments.

use crate::error::{Error, Result};
use crate::markdown::comment::notes::Note;
use crate::model::{Access, Action, Actor, Command, Ending, Event};
use crate::rules::claim::{branch, ending, holder, lease};
use crate::rules::facts::Facts;
use crate::rules::moves::{self, Move, Mover};
use crate::rules::state::{CLAIMED, Cause, IssueState};
use crate::rules::transitions::enter_role;
use crate::rules::{branches, pulls};

/// Outsiders get no answer, so they cannot make baton talk. Nor does an unmanaged issue.
pub fn obey(facts: &Facts, mut issue: IssueState, command: &Command, event: &Event) -> IssueState {
    let Some(person) = &event.actor else { return issue };
    let concerns_baton = issue.is_managed() || matches!(command, Command::Move(_));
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
        Command::Status => Err(Note::Status),
        Command::Help | Command::Unknown(_) => Err(Note::Help),
    };
    done.unwrap_or_else(|reply| {
        issue.notes.push((event.id.clone(), reply));
        issue
    })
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
