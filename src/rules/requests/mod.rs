//! What each command does to an issue that is otherwise in order.

pub(super) mod claim;
mod land;
mod pass;
mod pull;
mod release;

use super::claim::{holder, lease};
use super::effects::notes;
use super::facts::Facts;
use super::moves::{self, Move, Mover};
use super::state::{Cause, IssueState};
use crate::error::Result;
use crate::model::{Access, Caller, Remarks, Request, Role};
use crate::system::text::clip;

/// An error is the refusal.
pub fn carry_out(facts: &Facts, issue: IssueState) -> Result<IssueState> {
    match facts.request {
        Request::Sync | Request::Sweep => {}
        Request::Move { .. } => facts.check_viewer(Access::Triage)?,
        _ => facts.check_viewer(Access::Write)?,
    }
    let claimed_at = issue.holder().map(|holder| holder.since);
    let mut issue = match facts.request {
        Request::Sync | Request::Sweep | Request::Amend { .. } => Ok(issue),
        Request::Land(request) => land::land(facts, issue, request),
        Request::Claim(request) => claim::claim(facts, issue, request),
        Request::Renew { caller } => renew(facts, issue, caller),
        Request::Advance { caller, progress } => renew(facts, issue, caller).map(|mut issue| {
            issue.lock.claim.progress = progress.clone();
            issue
        }),
        Request::Ask { caller, progress, ending, remarks } => {
            release::ask(facts, issue, caller, progress, *ending, remarks)
        }
        Request::Move { caller, to, remarks } => move_to(facts, issue, caller, to, remarks),
        Request::Release { caller, outcome, force, remarks } => {
            release::release(facts, issue, caller, *outcome, *force, remarks)
        }
        Request::Pull { caller, proposal } => pull::propose(facts, issue, caller, proposal),
    }?;
    issue.proposal.iter_mut().for_each(|proposal| proposal.claimed_at = claimed_at);
    Ok(issue)
}

fn renew(facts: &Facts, mut issue: IssueState, caller: &Caller) -> Result<IssueState> {
    holder::require(facts, &issue, caller)?;
    issue.lock = lease::extend(facts, issue.lock);
    Ok(issue)
}

fn move_to(
    facts: &Facts,
    mut issue: IssueState,
    caller: &Caller,
    to: &str,
    remarks: &Remarks,
) -> Result<IssueState> {
    let (to, viewer) = (facts.machine.find(to)?, &facts.snapshot.viewer);
    // Anyone with access may stop a worker.
    let is_stop = to.is_hold() && caller.claims.is_empty();
    let holder = if is_stop { None } else { holder::fence(facts, &issue, caller)? };
    let worker = holder.filter(|holder| !holder.is_person());
    let (by, name) = match &worker {
        Some(worker) => (Mover::Holder, &worker.worker),
        None => (Mover::of(Some(viewer)), &viewer.login),
    };
    let mut is_news = issue.current() != Some(to);
    let why = remarks.summary.as_ref().map_or_else(|| "moved".to_owned(), |it| clip(it, 120));
    issue = moves::request(facts, issue, Move { to, by }, &Cause::new(facts.now, name, why))?;

    if remarks.has_words() {
        let note = pass::note(facts, &issue, name, remarks);
        is_news |= !notes::is_posted(facts, &note.0);
        issue.notes.push(note);
    }
    if worker.is_some() && is_news {
        issue.lock =
            lease::extend(facts, lease::with_summary(issue.lock, remarks.summary.as_ref()));
    }
    if to.is(Role::Evidence) || to.is(Role::Review) {
        issue.proposal = Some(remarks.proposal());
    }
    Ok(issue)
}
