//! Whether an issue is free, and the fence that keeps everyone but its holder out.

use super::lease;
use crate::error::{Error, Fault, Result};
use crate::markdown::claim_duration;
use crate::model::{Caller, Holder, Role, State, Time};
use crate::rules::facts::Facts;
use crate::rules::pulls;
use crate::rules::state::IssueState;

/// When the claim ends by itself. None if there is none, or a pull request keeps it.
pub fn expiry(facts: &Facts, issue: &IssueState) -> Option<Time> {
    let holder = issue.holder()?;
    let opened = pulls::in_review(facts, issue.claim()).map(|pull| pull.created_at);
    lease::expiry(holder, opened, issue.state().is_some_and(State::needs_holder))
}

pub fn is_held_by_pull(facts: &Facts, issue: &IssueState) -> bool {
    issue.holder().is_some() && expiry(facts, issue).is_none()
}

pub fn check_unheld(facts: &Facts, issue: &IssueState) -> Result<()> {
    let Some(holder) = issue.holder() else { return Ok(()) };
    let (id, until) = (&facts.issue.id, claim_duration(holder, is_held_by_pull(facts, issue)));
    Err(Error::not_holder(format!("{} holds the claim on issue {id} {until}", holder.worker)))
}

/// Nobody holds it, and it is ready.
pub fn check_free(facts: &Facts, issue: &IssueState) -> Result<()> {
    check_unheld(facts, issue)?;
    let id = &facts.issue.id;
    let message = match issue.current() {
        _ if facts.issue.closed.is_some() => {
            return Err(Error::refused(format!("issue {id} is closed")));
        }
        Some(state) if state.is(Role::Ready) => return Ok(()),
        Some(state) => format!("issue {id} cannot be claimed while it is `{}`", state.name),
        None => format!("issue {id} has no state label, so it cannot be claimed"),
    };
    let label = facts.machine.with_role(Role::Ready).and_then(|ready| ready.label.as_ref());
    let trust = facts.trust_hint(facts.issue.author.as_ref());
    let hint = label.map(|it| format!("a maintainer makes it ready with the label {it}{trust}"));
    Err(Error { hint, ..Error::refused(message) })
}

/// Whether the request comes from this holder. A call is itself a sign of life.
pub fn is_caller(facts: &Facts, holder: &Holder) -> bool {
    let viewer = &facts.snapshot.viewer;
    facts.request.caller().is_some_and(|caller| match caller.claims.as_slice() {
        [] => !viewer.is_bot && facts.is_account_of(holder, viewer),
        ids => ids.iter().any(|id| holder.has_id(id)),
    })
}

/// The holder, if the caller is it; none if the issue is free and the caller claims nothing.
pub fn fence(facts: &Facts, issue: &IssueState, caller: &Caller) -> Result<Option<Holder>> {
    let id = &facts.issue.id;
    if let Some(holder) = issue.holder().filter(|holder| is_caller(facts, holder)) {
        return Ok(Some(holder.clone()));
    }
    if facts.records.lock_is_behind {
        let message = format!("the lock of issue {id} is older than its status comment says");
        let hint = format!(
            "run the command again; if someone deleted the lock ref, run `baton sync {id}` first"
        );
        return Err(Error::failed(message).hint(hint).fault(Fault::Unknown));
    }
    if caller.claims.is_empty() {
        let hint = "the holder passes its claim id with --claim; a maintainer can use `baton release --force`";
        return check_unheld(facts, issue).map(|()| None).map_err(|held| held.hint(hint));
    }
    let since = match (issue.holder(), issue.claim().attempts.last()) {
        (Some(holder), _) => format!("{} holds it now", holder.worker),
        (None, Some(last)) => {
            let reason = last.shown().attempt.reason.map(|reason| format!(" ({reason})"));
            format!("{} {}{}", last.worker, last.ending.verb(), reason.unwrap_or_default())
        }
        (None, None) => "nobody holds it".to_owned(),
    };
    Err(Error::not_holder(format!("this claim id does not hold issue {id}: {since}"))
        .hint("stop work on the issue; what was pushed stays on its branch"))
}

/// The same, where a free issue is an error too.
pub fn require(facts: &Facts, issue: &IssueState, caller: &Caller) -> Result<Holder> {
    let id = &facts.issue.id;
    fence(facts, issue, caller)?.ok_or_else(|| {
        Error::not_holder(format!("nobody holds issue {id}"))
            .hint(format!("`baton start {id}` takes it"))
    })
}
