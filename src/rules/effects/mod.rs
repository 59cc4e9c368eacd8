//! Turns the difference between the issue as it should be and as it was read into a plan.

mod labels;
mod new_pull;
pub(super) mod notes;
pub mod retry;
mod status;

use chrono::TimeDelta;

use super::claim::assignment;
use super::facts::Facts;
use super::pulls;
use super::relations::completion;
use super::replay::drags;
use super::replay::timeline::{self, Pending};
use super::section::{self, PullPlan};
use super::state::IssueState;
use crate::error::{Error, Result};
use crate::markdown::comment::notes::Note;
use crate::markdown::sanitize;
use crate::model::{
    Access, Action, CLAIM_VERSION, Checkpoint, ClaimRecord, Closure, Comment, IssueEffect,
    IssueStatus, KEPT_TRANSITIONS, LockSwap, Plan, PullEffect, Request, Role, Transition,
};

pub(super) fn plan(facts: &Facts, issue: &IssueState, pending: &Pending) -> Result<Plan> {
    let mut effects = labels::effects(facts, issue.current());
    let checkpoint = checkpoint(facts, issue, pending, &effects);
    let lock = lock_swap(facts, issue, &checkpoint);
    let status = status::of(facts, issue);
    let PullPlan { effects: mut pulls, gates, warnings, .. } = section::plan(facts, issue)?;
    let mut warnings = [issue.warnings.clone(), warnings].concat();
    if let Some(landing) = &issue.landing {
        // A branch rule may ask for the status. An edit would only put time before the merge.
        pulls.retain(|effect| matches!(effect, PullEffect::SetGate { .. }));
        pulls.push(landing.clone());
    }

    let delete = |extra: &&Comment| IssueEffect::DeleteComment { comment: extra.key.clone() };
    effects.splice(..0, assignment::effects(facts, issue));
    effects.extend(closing(facts, issue));
    effects.extend(attaching(facts, issue, &status));
    effects.extend(notes::effects(facts, &issue.notes, &status));
    effects.extend(facts.records.comments.iter().skip(1).map(delete));
    if lock.is_none() && is_flapping(facts, issue.history()) {
        let id = &status.id;
        warnings =
            vec![format!("issue {id} keeps getting illegal labels, so baton leaves them for now")];
        effects.clear();
    } else {
        let sent_cards = facts.records.start.as_ref().map(|start| start.cards.clone());
        let is_busy = lock.is_some()
            || !effects.is_empty()
            || checkpoint.cards != sent_cards.unwrap_or_default();
        let record = lock.as_ref().map(|swap| &swap.record).or(facts.claim_record());
        let sequence = record.map_or(0, |record| record.sequence);
        let write = status::write(facts, &status, checkpoint, sequence, is_busy);
        if matches!(write, Some(IssueEffect::WriteStatus { comment: None, .. })) {
            effects.extend(facts.records.unverified.iter().take(1).map(delete));
        }
        // The record goes first: should the rest not follow, it tells the next run what was meant.
        effects.splice(..0, write);
    }
    if !may_comment(facts) {
        effects.retain(|effect| !effect.is_comment());
    }
    // Unless this run records what it has seen, the next would find the pull request new again.
    if lock.is_some() || effects.iter().any(|it| matches!(it, IssueEffect::WriteStatus { .. })) {
        pulls.splice(..0, new_pull::effects(facts, issue));
    }
    Ok(Plan {
        lock,
        issue: effects,
        pulls,
        gates,
        proposal: issue.proposal.clone(),
        status,
        warnings,
        affected: completion::affected(facts, issue),
        refusal: None,
    })
}

/// A refused command writes nothing, except what a claimant found out about an overdue lease or
/// the last round of rework: without a sweep, nobody else would record it.
pub(super) fn refusal(
    facts: &Facts,
    issue: &IssueState,
    pending: &Pending,
    refusal: Error,
) -> Result<Plan> {
    let is_claim = matches!(facts.request, Request::Claim(_));
    let found = issue.lock.action.filter(|_| is_claim && refusal.fault.is_none());
    let is_reworked = issue.notes.iter().any(|(_, note)| matches!(note, Note::Reworked { .. }));
    let went_to_a_person = (found == Some(Action::Expire) && !issue.is(Role::Ready))
        || (is_claim && refusal.fault.is_none() && is_reworked);
    let mut plan = plan(facts, issue, pending)?;
    if !went_to_a_person {
        plan.lock = plan.lock.filter(|_| found == Some(Action::Renew));
        plan.issue.clear();
        plan.warnings.clear();
    }
    Ok(Plan { pulls: Vec::new(), refusal: Some(refusal), ..plan })
}

/// A locked issue refuses the comments of every App, the workflow's token among them.
fn may_comment(facts: &Facts) -> bool {
    let writer = facts.snapshot.writer();
    !facts.issue.is_locked || (!writer.is_bot && facts.has_access(Some(writer), Access::Write))
}

fn checkpoint(
    facts: &Facts,
    issue: &IssueState,
    pending: &Pending,
    effects: &[IssueEffect],
) -> Checkpoint {
    let mut own_writes = pending.own_writes.clone();
    for effect in effects {
        let (label, removed) = match effect {
            // A hold is never taken for baton's own write. At worst it is applied twice.
            IssueEffect::SetState { label, .. } if !issue.is_on_hold() => (&label.name, false),
            IssueEffect::ClearState { label, .. } => (label, true),
            _ => continue,
        };
        let new = timeline::own_write(facts, label, removed);
        own_writes.retain(|it| (&it.label, it.removed, &it.by) != (label, removed, &new.by));
        own_writes.push(new);
    }
    Checkpoint {
        state: issue.state().map(|state| state.name.clone()),
        placement: issue.placement,
        pulls: issue.pulls.clone(),
        approval: issue.approval.clone(),
        cards: drags::card_columns(facts, issue),
        seen: pending.cursor.clone(),
        own_writes,
    }
}

fn lock_swap(facts: &Facts, issue: &IssueState, checkpoint: &Checkpoint) -> Option<LockSwap> {
    let stored = facts.claim_record().map(|record| record.claim.clone()).unwrap_or_default();
    // If the ref was only read too early, this swap fails, and no label is written on its word.
    let must_swap = facts.records.lock_is_behind
        || issue.lock.action == Some(Action::Renew)
        || issue.lock.branch_change.is_some();
    (must_swap || *issue.claim() != stored).then(|| LockSwap {
        record: ClaimRecord {
            version: CLAIM_VERSION,
            issue: facts.issue.id.clone(),
            sequence: facts.records.next_sequence,
            action: issue.lock.action.unwrap_or(Action::Update),
            at: facts.now,
            by: facts.snapshot.viewer.login.clone(),
            claim: issue.claim().clone(),
            checkpoint: Some(checkpoint.clone()),
        },
        branch: issue.lock.branch_change.clone(),
    })
}

fn closing(facts: &Facts, issue: &IssueState) -> Option<IssueEffect> {
    let state = issue.current().filter(|state| state.is_final() && facts.issue.closed.is_none())?;
    let closure = if state.is(Role::Done) { Closure::Completed } else { Closure::NotPlanned };
    Some(IssueEffect::Close { closure })
}

fn attaching(facts: &Facts, issue: &IssueState, status: &IssueStatus) -> Option<IssueEffect> {
    let link = status.pull_request.as_ref().filter(|_| issue.is_managed())?;
    let pull = pulls::linked(facts, issue.claim()).find(|pull| pull.number == link.number)?;
    // Once it is merged and taken in, removing it is a person's choice.
    let is_news = pull.phase.is_open()
        || facts.records.cached().is_some_and(|it| it.pulls.get(&pull.number) != Some(&pull.phase));
    (is_news && facts.issue.lacks_attached(&pull.url)).then(|| IssueEffect::AttachPull {
        number: pull.number,
        url: pull.url.clone(),
        title: sanitize::title(&pull.title),
    })
}

/// The whole stored history is recent undoing, and this run would add more.
fn is_flapping(facts: &Facts, history: &[Transition]) -> bool {
    let is_recent_undo =
        |step: &Transition| step.from == step.to && facts.now - step.at < TimeDelta::hours(1);
    let is_sync = matches!(facts.request, Request::Sync | Request::Sweep);
    is_sync && history.len() > KEPT_TRANSITIONS && history.iter().all(is_recent_undo)
}
