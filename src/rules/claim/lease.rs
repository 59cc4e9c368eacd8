//! The life of a claim: granted, extended, ended. These steps change the lock and nothing else.

use chrono::TimeDelta;

use crate::model::{Action, Attempt, ClaimId, Ending, Holder, Request, Time, after};
use crate::rules::branches;
use crate::rules::facts::Facts;
use crate::rules::state::{Cause, LockState};
use crate::system::text::clip;

/// Bounds on the claim record, which every later one copies.
pub const KEPT_ATTEMPTS: usize = 10;
const REASON_CHARS: usize = 500;
pub const SUMMARY_CHARS: usize = 8_000;

/// An event this young is the one that started the run.
const LIVE: TimeDelta = TimeDelta::minutes(10);

/// When a claim ends by itself: never, while the holder's pull request is in review.
///
/// `review_opened` is when the pull request was opened, unless it is a draft. While the
/// issue `is_in_work`, one that is older than the claim is an earlier holder's, and does not count.
pub fn expiry(holder: &Holder, review_opened: Option<Time>, is_in_work: bool) -> Option<Time> {
    let is_held = review_opened.is_some_and(|opened| opened >= holder.since || !is_in_work);
    (!is_held).then_some(holder.expires_at)
}

/// A person has no claim id. The branch is chosen once it is clear that the claim stands.
pub fn grant(
    facts: &Facts,
    mut lock: LockState,
    worker: &str,
    id: Option<&ClaimId>,
    since: Time,
) -> LockState {
    lock.claim.holder = Some(Holder {
        worker: worker.to_owned(),
        claim_sha256: id.map(ClaimId::digest),
        attempt: lock.claim.failures.saturating_add(1),
        since,
        expires_at: next_expiry(facts, id.is_none()),
    });
    let action = if lock.action == Some(Action::Expire) { Action::Takeover } else { Action::Claim };
    LockState { action: Some(action), is_new_holder: true, wants_branch: id.is_some(), ..lock }
}

/// A person's claim by label or assignment. It comes with a branch only if they did that
/// themselves, and with baton already at work: older labels meant nothing of the kind.
pub fn grant_to_person(facts: &Facts, lock: LockState, login: &str, cause: &Cause) -> LockState {
    let is_live = *facts.request != Request::Sweep && facts.now - cause.at < LIVE;
    let wants_branch = cause.by == login && (facts.records.status.is_some() || is_live);
    LockState { wants_branch, ..grant(facts, lock, login, None, cause.at) }
}

pub fn extend(facts: &Facts, mut lock: LockState) -> LockState {
    let Some(holder) = &mut lock.claim.holder else { return lock };
    holder.expires_at = next_expiry(facts, holder.is_person());
    lock.action.get_or_insert(Action::Renew);
    with_head(facts, lock)
}

pub fn end(
    facts: &Facts,
    mut lock: LockState,
    action: Action,
    ending: Ending,
    reason: Option<&str>,
) -> LockState {
    let Some(Holder { worker, .. }) = lock.claim.holder.take() else { return lock };
    lock.action = Some(action);
    // A claim that began and ended between two runs was never stored.
    if std::mem::take(&mut lock.is_new_holder) {
        return lock;
    }
    let (claim, reason) = (&mut lock.claim, reason.map(|reason| clip(reason, REASON_CHARS)));
    claim.failures = claim.failures.saturating_add(ending.is_failure().into());
    claim.attempts.push(Attempt { worker, ending, at: facts.now, reason });
    claim.attempts.drain(..claim.attempts.len().saturating_sub(KEPT_ATTEMPTS));
    with_head(facts, lock)
}

pub fn revoke(facts: &Facts, lock: LockState, reason: &str) -> LockState {
    end(facts, lock, Action::Revoke, Ending::Revoked, Some(reason))
}

/// Keeps the latest thing that a worker said, for the next one.
pub fn with_summary(mut lock: LockState, summary: Option<&String>) -> LockState {
    lock.claim.summary = summary.map(|it| clip(it, SUMMARY_CHARS)).or(lock.claim.summary);
    lock
}

fn next_expiry(facts: &Facts, is_person: bool) -> Time {
    let config = &facts.config.claim;
    after(facts.now, if is_person { config.person_lease } else { config.lease })
}

fn with_head(facts: &Facts, mut lock: LockState) -> LockState {
    let head = branches::recorded(facts, &lock.claim).map(|branch| branch.head.clone());
    lock.claim.head = head.or(lock.claim.head);
    lock
}
