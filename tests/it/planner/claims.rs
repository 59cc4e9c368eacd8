//! Taking, keeping and ending a claim.

use baton::model::{ClaimRequest, FailureCause, IssueEffect, ReleaseOutcome, Remarks, Request};

use super::check;
use super::given::*;

fn claim() -> Request {
    let worker = Some("b".into());
    Request::Claim(ClaimRequest {
        id: claim_id("b"),
        worker,
        adopt: false,
        analysis: false,
        is_from_queue: false,
    })
}

fn renew(worker: &str) -> Request {
    Request::Renew { caller: claim_id(worker).into() }
}

pub fn release(outcome: ReleaseOutcome) -> Request {
    let caller = claim_id("a").into();
    Request::Release { caller, outcome, force: false, remarks: Remarks::default() }
}

#[test]
fn a_claim_has_one_winner() {
    let ready = resting("ready-for-worker");
    check([
        (
            "a ready issue is taken, with its branch",
            ready.clone(),
            claim(),
            "claimed; claim the lock for b and create branch ai/issue-1-add-search; \
             add label ai:claimed; remove label ai:ready-for-worker",
        ),
        (
            "no other is",
            resting("triaged"),
            claim(),
            "exit 3, issue 1 cannot be claimed while it is `triaged`",
        ),
        (
            "nor one that is held",
            held("working", 30),
            claim(),
            "exit 4, a holds the claim on issue 1 until 2027-01-15 08:30 UTC",
        ),
        (
            "nor one with a branch that baton does not know",
            ready.clone().pushed(),
            claim(),
            "exit 4, branch ai/issue-1-add-search exists, so somebody may be working on the issue; \
             needs Reread",
        ),
        (
            "a cap counts as reached until the claims are read",
            ready.config("claim: { max_active: 2 }"),
            claim(),
            "exit 3, no room for another claim: 2 held, and `claim.max_active` is 2; needs ActiveClaims",
        ),
    ]);
}

#[test]
fn a_lease_ends_without_a_sign_of_life() {
    let overdue = held("working", -1);
    check([
        (
            "a sync frees the issue",
            overdue.clone(),
            Request::Sync,
            "ready-for-worker; expire the lock; add label ai:ready-for-worker; remove label ai:working",
        ),
        (
            "a sweep also removes the empty branch",
            overdue.clone(),
            Request::Sweep,
            "ready-for-worker; expire the lock and delete branch ai/issue-1-add-search; \
             add label ai:ready-for-worker; remove label ai:working",
        ),
        (
            "a claimant takes it over",
            overdue.clone(),
            claim(),
            "claimed; take over the lock for b; add label ai:claimed; remove label ai:working",
        ),
        (
            "a push renews it",
            overdue.clone().pushed(),
            Request::Sync,
            "working; renew the lock for a",
        ),
        ("so does a late call", overdue.clone(), renew("a"), "working; renew the lock for a"),
        (
            "the last attempt goes to a person",
            overdue.claim(|claim| claim.failures = 2),
            Request::Sync,
            "needs-human; expire the lock; add label ai:needs-human; remove label ai:working; add a comment",
        ),
    ]);
}

#[test]
fn only_the_holder_acts() {
    check([
        (
            "another id is refused",
            held("working", 30),
            renew("b"),
            "exit 4, this claim id does not hold issue 1: a holds it now",
        ),
        (
            "a failure returns the issue",
            held("working", 30),
            release(ReleaseOutcome::Failure(FailureCause::Tests)),
            "ready-for-worker; release the lock; add label ai:ready-for-worker; remove label ai:working; add a comment",
        ),
        (
            "success without a commit is for a person to look at",
            held("working", 30),
            release(ReleaseOutcome::Success),
            "needs-human; release the lock; add label ai:needs-human; remove label ai:working; add a comment",
        ),
    ]);
}

/// The released binary derived this key from `Debug` output. Another would post a comment twice.
#[test]
fn the_key_of_a_workers_comment_is_the_released_one() {
    let remarks = Remarks { summary: Some("It \"broke\"".into()), ..Remarks::default() };
    let outcome = ReleaseOutcome::Abandoned;
    let request = Request::Release { caller: claim_id("a").into(), outcome, force: false, remarks };
    let plan = held("working", 30).decide(&request).result.unwrap();
    let Some(IssueEffect::AddComment { body }) = plan.issue.last() else { panic!("{plan:?}") };
    let key = r#"None [Attempt { worker: "a", ending: Abandoned, at: 2027-01-15T08:00:00Z, reason: Some("It \"broke\"") }] Some(2027-01-15T08:00:00Z) Some("ready-for-worker") Remarks { summary: Some("It \"broke\""), risk: None, next: None, runs: [] }"#;
    assert!(body.starts_with(&baton::markdown::comment::notes::marker(key)), "{body}");
}
