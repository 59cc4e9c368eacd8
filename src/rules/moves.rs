//! Whether a move may happen, be it asked for by a label, a card, a comment or `baton move`.

use super::claim::lease;
use super::facts::Facts;
use super::state::{Cause, IssueState};
use super::transitions::enter;
use super::{approval, guards, pulls};
use crate::error::{Error, Result};
use crate::model::{Access, Action, Actor, Ending, Role, State};

#[derive(Debug, Clone, Copy)]
pub struct Move<'a> {
    pub to: &'a State,
    pub by: Mover<'a>,
}

#[derive(Debug, Clone, Copy)]
pub enum Mover<'a> {
    /// Nameless while the timeline lags, and for a deleted account.
    Person(Option<&'a Actor>),
    Bot,
    /// The worker that holds the claim.
    Holder,
}

impl<'a> Mover<'a> {
    pub fn of(actor: Option<&'a Actor>) -> Self {
        if actor.is_some_and(|actor| actor.is_bot) { Self::Bot } else { Self::Person(actor) }
    }

    fn is_person(self) -> bool {
        matches!(self, Self::Person(_))
    }
}

/// A move that was asked for in words, and so is refused with an error.
pub fn request(facts: &Facts, issue: IssueState, asked: Move, cause: &Cause) -> Result<IssueState> {
    if issue.state() == Some(asked.to) {
        return Ok(confirm(facts, issue, asked, cause));
    }
    if facts.issue.closed.is_some() {
        let message = format!("issue {} is closed", facts.issue.id);
        return Err(Error::refused(message).hint("reopen it first"));
    }
    let checked = check_invariants(facts, &issue, asked);
    if let Err(reason) = checked.and_then(|()| check_machine(facts, &issue, asked)) {
        let is_open = |to: &&State| {
            *to != asked.to && check_invariants(facts, &issue, Move { to, ..asked }).is_ok()
        };
        let open = legal(facts, &issue).into_iter().filter(is_open).map(|to| to.name.as_str());
        let open = Vec::from_iter(open).join(", ");
        return Err(Error::refused(reason).hint(format!("from here it may go to: {open}")));
    }
    Ok(make(facts, issue, asked, cause))
}

/// What no config can allow.
pub fn check_invariants(facts: &Facts, issue: &IssueState, asked: Move) -> Result<(), String> {
    let Move { to, by } = asked;
    let name = &to.name;
    if to.is(Role::Done) && issue.is(Role::Released) {
        let refusal = "only a person can confirm the production check";
        return if by.is_person() { Ok(()) } else { Err(refusal.to_owned()) };
    }
    if to.is(Role::Done) || to.is(Role::Released) {
        return Err(format!(
            "`{name}` takes a merged pull request, or closing the issue as completed"
        ));
    }
    let hold = issue.state().filter(|state| state.is_hold() && facts.shows(state));
    if let Some(hold) = hold.filter(|_| !by.is_person() && !to.is_hold()) {
        return Err(format!("only a person can lift `{}`", hold.name));
    }
    match (issue.holder(), by) {
        (Some(holder), Mover::Bot) if !to.allows_holder() && !to.is_hold() => {
            Err(format!("{} holds the claim, and only a person can take it away", holder.worker))
        }
        (None, Mover::Person(who))
            if to.needs_holder() && !facts.has_access(who, Access::Write) =>
        {
            Err(format!("`{name}` claims the issue, which takes write access"))
        }
        (None, Mover::Bot) if to.needs_holder() => {
            Err(format!("`{name}` needs a claim, which a bot gets from `baton claim`"))
        }
        _ => Ok(()),
    }
}

/// The machine's table and guards.
pub fn check_machine(facts: &Facts, issue: &IssueState, asked: Move) -> Result<(), String> {
    let Move { to, by } = asked;
    if let Some(from) = issue.state().filter(|_| !legal(facts, issue).contains(&to)) {
        return Err(format!("`{}` cannot go to `{}`", from.name, to.name));
    }
    match guards::unmet(facts, issue, &to.guards, by.is_person()).as_slice() {
        [] => Ok(()),
        unmet => Err(format!("`{}` needs {}", to.name, unmet.join(", and "))),
    }
}

/// Carries out a move that has been allowed.
pub fn make(facts: &Facts, mut issue: IssueState, asked: Move, cause: &Cause) -> IssueState {
    let Move { to, by } = asked;
    // A claim is for an analysis or for a change, and never turns into the other.
    let ends_claim = !to.allows_holder() || issue.is(Role::Analysis) || to.is(Role::Analysis);
    // A hold that is still on needs no timing: GitHub's servers need not agree on the second.
    let is_timeless = matches!(by, Mover::Holder) || (to.is_hold() && facts.shows(to));
    if ends_claim && (is_timeless || issue.holder_at(cause.at).is_some()) {
        let reason = format!("{} moved the issue to {}", cause.by, to.name);
        let (action, ending) = match by {
            Mover::Holder => (Action::Release, Ending::Abandoned),
            _ => (Action::Revoke, Ending::Revoked),
        };
        issue.lock = lease::end(facts, issue.lock, action, ending, Some(&reason));
    }
    if let (Mover::Person(Some(person)), None, true) = (by, issue.holder(), to.needs_holder()) {
        issue.lock = lease::grant_to_person(facts, issue.lock, &person.login, cause);
    }
    // Sending the issue back to triage is how a person turns down a stage's work.
    if issue.holder().is_none() && matches!(to.role, None | Some(Role::Intake)) {
        issue.lock.claim.progress.0.clear();
    }
    // A bot can give the first approval, on entering the state, but cannot vouch for an edit.
    if to.is_approved() && by.is_person() {
        issue.approval = Some(approval::given(facts.issue, cause.at));
        issue.lock.claim.failures = 0;
    }
    enter(facts, issue, Some(to), cause)
}

/// Asking for the state that the issue is in puts it back in baton's hands, and a person approves
/// its text anew.
pub fn confirm(facts: &Facts, mut issue: IssueState, asked: Move, cause: &Cause) -> IssueState {
    let Move { to, by } = asked;
    let is_edited = !approval::later_edits(facts.issue, issue.approval.as_ref()).is_empty();
    if to.is_approved() && by.is_person() && is_edited {
        issue.approval = Some(approval::given(facts.issue, cause.at));
    }
    enter(facts, issue, Some(to), cause)
}

/// Where a move may take the issue from here.
pub fn legal<'a>(facts: &Facts<'a>, issue: &IssueState) -> Vec<&'a State> {
    let mut listed: Vec<_> = match issue.state() {
        Some(from) if from.is_final() => Vec::new(),
        Some(from) => facts.machine.moves_from(from).collect(),
        None => facts.machine.states.iter().collect(),
    };
    listed.retain(|to| match to.role {
        Some(Role::Released) => false,
        Some(Role::Done) => issue.is(Role::Released),
        Some(Role::Review) => !issue.is_on_hold() || pulls::own(facts, issue.claim()).is_some(),
        _ => true,
    });
    listed
}

pub fn legal_names(facts: &Facts, issue: &IssueState) -> Vec<String> {
    legal(facts, issue).iter().map(|state| state.name.clone()).collect()
}
