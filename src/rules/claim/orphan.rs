//! A lock whose issue is gone, or cannot be read.

use crate::model::{
    Action, Actor, Attempt, CLAIM_VERSION, ClaimRecord, Ending, IssueId, IssueStatus, LockSwap,
    Plan, Time,
};

/// Frees the claim, if anyone still holds it.
pub fn plan(
    id: &IssueId,
    last: &ClaimRecord,
    viewer: &Actor,
    now: Time,
    reason: &str,
) -> Option<Plan> {
    let mut claim = last.claim.clone();
    let worker = claim.holder.take()?.worker;
    let reason = Some(reason.to_owned());
    claim.attempts.push(Attempt { worker, ending: Ending::Revoked, at: now, reason });
    let record = ClaimRecord {
        version: CLAIM_VERSION,
        issue: id.clone(),
        sequence: last.sequence.saturating_add(1),
        action: Action::Revoke,
        at: now,
        by: viewer.login.clone(),
        claim: claim.clone(),
        checkpoint: None,
    };
    let previous_state = last.checkpoint.as_ref().and_then(|checkpoint| checkpoint.state.clone());
    let status = IssueStatus { id: id.clone(), previous_state, claim, ..IssueStatus::default() };
    Some(Plan { lock: Some(LockSwap { record, branch: None }), status, ..Plan::default() })
}
