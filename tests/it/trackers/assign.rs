//! `claim.assign`, with a token of the account `automation`.

use sandbox::{Fault, Role, When};

use super::{Stage, Tracker, number};
use crate::support::*;

on_every_tracker!(
    the_issue_is_assigned_for_as_long_as_the_claim_lasts,
    a_takeover_keeps_the_assignment,
    an_issue_too_new_for_a_history_is_assigned_and_unassigned,
    what_a_person_assigned_stays,
    the_same_account_can_still_claim_as_a_person,
    an_app_claims_without_being_assigned,
    a_refusal_is_a_warning_and_the_holder_tries_again,
    the_next_run_unassigns_after_a_failure,
);

const OWN: [&str; 1] = ["automation"];
const NOBODY: [&str; 0] = [];

fn stage(tracker: Tracker) -> (Stage, String) {
    let stage = Stage::configured(tracker, "claim: { assign: true }\n");
    stage.add_user("automation", Role::Write);
    let issue = stage.ready("Add search");
    (stage, issue)
}

fn call(stage: &Stage, line: &str) -> Call {
    stage.advance(MINUTE / 12);
    stage.baton(line).token(&stage.user("automation").token())
}

fn claim(stage: &Stage, issue: &str) -> String {
    let json = call(stage, &format!("claim {issue} --worker a --json")).ok().json();
    json["claim"].as_str().unwrap().to_owned()
}

fn release(stage: &Stage, issue: &str, claim: &str) -> Ran {
    call(stage, &format!("release {issue} --claim {claim} --outcome abandoned")).ok()
}

fn assignees(stage: &Stage, issue: &str) -> Vec<String> {
    match stage.tracker {
        Tracker::GitHub => stage.issue(number(issue)).assignees,
        Tracker::Linear => Vec::from_iter(stage.linear().issue(issue).assignee),
    }
}

fn assign(stage: &Stage, issue: &str, by: &str, who: &str) {
    stage.advance(10 * MINUTE);
    let linear = stage.linear();
    match stage.tracker {
        Tracker::GitHub => _ = stage.user(by).assign(number(issue), who),
        Tracker::Linear => _ = linear.member(by).assign(issue, Some(&linear.member(who))),
    }
}

fn refuse_the_next(stage: &Stage) {
    stage.inject(
        When::matching(|it| it.is_write && it.input.to_string().contains("assigneeId")),
        Fault::Status(403),
    );
}

fn the_issue_is_assigned_for_as_long_as_the_claim_lasts(tracker: Tracker) {
    for (ending, state) in [
        ("release", "ready-for-worker"),
        ("force", "ready-for-worker"),
        ("expiry", "ready-for-worker"),
        ("hold", "needs-human"),
        ("close", "done"),
    ] {
        let (stage, issue) = stage(tracker);
        let id = claim(&stage, &issue);
        assert_eq!(assignees(&stage, &issue), OWN);
        stage.without_writes(|| stage.deliver());
        stage.rests_at(&issue, "claimed");
        match ending {
            "release" => _ = release(&stage, &issue, &id),
            "force" => _ = call(&stage, &format!("release {issue} --force")).ok(),
            "expiry" => stage.advance(2 * HOUR),
            _ => stage.person_moves(&issue, state),
        }
        // A workflow's token ends what the worker's began.
        stage.baton(&format!("sync {issue}")).ok();
        assert_eq!(assignees(&stage, &issue), NOBODY, "{ending}");
        stage.without_writes(|| stage.deliver());
        stage.rests_at(&issue, state);
    }
}

fn a_takeover_keeps_the_assignment(tracker: Tracker) {
    let (stage, issue) = stage(tracker);
    claim(&stage, &issue);
    stage.advance(2 * HOUR);
    let id = claim(&stage, &issue);
    assert_eq!(assignees(&stage, &issue), OWN);
    release(&stage, &issue, &id);
    assert_eq!(assignees(&stage, &issue), NOBODY);
    claim(&stage, &issue);
    assert_eq!(assignees(&stage, &issue), OWN);
}

fn an_issue_too_new_for_a_history_is_assigned_and_unassigned(tracker: Tracker) {
    let (stage, _) = stage(tracker);
    let issue = stage.open("Add tags");
    let id = claim(&stage, &issue);
    assert_eq!(assignees(&stage, &issue), OWN);
    release(&stage, &issue, &id);
    assert_eq!(assignees(&stage, &issue), NOBODY);
    stage.rests_at(&issue, "ready-for-worker");
}

fn what_a_person_assigned_stays(tracker: Tracker) {
    for who in ["automation", "maintainer"] {
        let (stage, issue) = stage(tracker);
        assign(&stage, &issue, "maintainer", who);
        call(&stage, &format!("sync {issue}")).ok();
        call(&stage, &format!("release {issue} --force")).ok();
        let id = claim(&stage, &issue);
        let is_shared = tracker == Tracker::GitHub && who == "maintainer";
        assert_eq!(assignees(&stage, &issue).len(), 1 + usize::from(is_shared));
        release(&stage, &issue, &id);
        assert_eq!(assignees(&stage, &issue), [who]);
    }
    let (stage, issue) = stage(tracker);
    let id = claim(&stage, &issue);
    assign(&stage, &issue, "maintainer", "maintainer");
    release(&stage, &issue, &id);
    assert_eq!(assignees(&stage, &issue), ["maintainer"]);
}

fn the_same_account_can_still_claim_as_a_person(tracker: Tracker) {
    let (stage, issue) = stage(tracker);
    release(&stage, &issue, &claim(&stage, &issue));
    assign(&stage, &issue, "automation", "automation");
    call(&stage, &format!("sync {issue}")).ok();
    call(&stage, &format!("claim {issue} --worker b")).exits(4).says("automation holds the claim");
    assert_eq!(assignees(&stage, &issue), OWN);
}

fn an_app_claims_without_being_assigned(tracker: Tracker) {
    let (stage, issue) = stage(tracker);
    let call = stage.baton(&format!("claim {issue}"));
    call.env("LINEAR_API_KEY", stage.linear().app("baton").key()).ok().says("is not assigned");
    assert_eq!(assignees(&stage, &issue), NOBODY);
}

fn a_refusal_is_a_warning_and_the_holder_tries_again(tracker: Tracker) {
    let (stage, issue) = stage(tracker);
    refuse_the_next(&stage);
    let ran = call(&stage, &format!("claim {issue} --json")).ok().says("cannot assign automation");
    assert_eq!(assignees(&stage, &issue), NOBODY);
    stage.rests_at(&issue, "claimed");
    call(&stage, &format!("renew {issue} --claim {}", ran.json()["claim"].as_str().unwrap())).ok();
    assert_eq!(assignees(&stage, &issue), OWN);
}

fn the_next_run_unassigns_after_a_failure(tracker: Tracker) {
    let (stage, issue) = stage(tracker);
    let id = claim(&stage, &issue);
    refuse_the_next(&stage);
    release(&stage, &issue, &id).says("cannot unassign automation");
    stage.advance(HOUR);
    stage.baton("sweep").ok();
    assert_eq!(assignees(&stage, &issue), NOBODY);
    stage.rests_at(&issue, "ready-for-worker");
}
