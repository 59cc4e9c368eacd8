//! How pull requests move their issues.

use sandbox::NewPull;

use crate::support::*;

#[test]
fn entering_the_evidence_state_opens_the_pull_request_once_there_are_commits() {
    let world = World::new();
    let claimed = world.claimed();
    world.without_writes(|| {
        world.as_holder(&claimed, "pr", "").exits(3).says("push the work first")
    });
    world.label(claimed.issue, "ai:evidence-ready");
    world.assert_rests_at(claimed.issue, "ai:evidence-ready");
    world.push(&claimed.branch, "a.txt");
    world.baton("sweep -v").ok().says("open a pull request");
    world.assert_rests_at(claimed.issue, "ai:pr-opened");
    world.without_writes(|| world.as_holder(&claimed, "pr", "").ok());
}

#[test]
fn a_draft_leaves_the_issue_working() {
    let world = World::new();
    let claimed = world.claimed();
    world.push(&claimed.branch, "a.txt");
    world.as_holder(&claimed, "pr", "--draft").ok();
    world.assert_rests_at(claimed.issue, "ai:working");
    world.as_holder(&claimed, "pr", "").ok();
    assert!(!world.pull(2).is_draft);
    world.assert_rests_at(claimed.issue, "ai:pr-opened");
    world.maintainer().convert_to_draft(2);
    world.deliver();
    world.assert_rests_at(claimed.issue, "ai:working");
    world.maintainer().mark_ready(2);
    world.deliver();
    world.assert_rests_at(claimed.issue, "ai:pr-opened");
}

#[test]
fn closed_unmerged_is_working_while_the_lease_lives_and_ready_after() {
    let world = World::new();
    let (stale, stale_pull) = world.in_review();
    world.advance(HOUR * 2);
    let (live, live_pull) = world.in_review();
    world.maintainer().close(stale_pull).close(live_pull);
    world.deliver();
    world.assert_rests_at(stale.issue, READY);
    world.assert_rests_at(live.issue, "ai:working");
    assert_eq!(world.issue(stale.issue).state, "OPEN");
    assert_eq!(world.claim(stale.issue, "worker-b").branch, stale.branch);
}

#[test]
fn a_merge_into_another_base_closes_the_issue_too() {
    let world = World::with_config("base: develop");
    world.push("develop", "base.txt");
    let (claimed, pull) = world.in_review();
    assert_eq!(world.pull(pull).base, "develop");
    world.maintainer().merge(pull);
    assert_eq!(world.issue(claimed.issue).state, "OPEN");
    world.deliver();
    world.assert_rests_at(claimed.issue, "ai:done");
    assert_eq!(world.issue(claimed.issue).state_reason.as_deref(), Some("COMPLETED"));
}

#[test]
fn after_a_reopening_the_earlier_merge_no_longer_counts() {
    let world = World::new();
    let (claimed, pull) = world.in_review();
    world.maintainer().merge(pull);
    world.advance(MINUTE);
    world.maintainer().reopen(claimed.issue);
    world.deliver();
    world.assert_rests_at(claimed.issue, "ai:needs-triage");
    assert_eq!(world.issue(claimed.issue).state, "OPEN");
}

#[test]
fn a_hold_outlasts_a_pull_request_but_not_its_merge() {
    let world = World::new();
    let claimed = world.claimed();
    world.label(claimed.issue, "ai:blocked");
    world.label(claimed.issue, "ai:pr-opened");
    world.assert_rests_at(claimed.issue, "ai:blocked");
    world.push(&claimed.branch, "a.txt");
    let pull = world.user("writer").open_pull(claimed.branch.as_str());
    world.deliver();
    world.assert_rests_at(claimed.issue, "ai:blocked");
    world.label(claimed.issue, "ai:pr-opened");
    world.assert_rests_at(claimed.issue, "ai:pr-opened");
    world.label(claimed.issue, "ai:blocked");
    world.maintainer().merge(pull);
    world.deliver();
    world.assert_rests_at(claimed.issue, "ai:done");
}

#[test]
fn a_forks_run_gives_a_notice_and_finished_checks_do_the_writing() {
    let world = World::new();
    let issue = world.ready_issue();
    let pull = world
        .user("writer")
        .open_fork_pull(NewPull::from("patch").body("Closes #1"), &[("a.txt", "a")]);
    let opened =
        world.drain_webhooks().into_iter().find(|webhook| webhook.name == "pull_request").unwrap();
    let step = world.without_writes(|| {
        world.event(&opened).token(&world.actions_token("contents: read")).as_step(0)
    });
    assert_has(
        &step.ran.stderr,
        "::notice title=baton::this run for pull request #2 has a read-only token",
    );
    world.event(&world.workflow_run_event(pull, "CI", "success")).ok();
    world.assert_rests_at(issue, "ai:pr-opened");
    assert_has(&world.pull(pull).body, "<!-- baton:start -->");
    assert_eq!(world.branches(), ["main"]);
}

#[test]
fn the_setting_that_forbids_opening_is_named_and_the_sweep_tries_again() {
    let world = World::new();
    let claimed = world.claimed();
    world.push(&claimed.branch, "a.txt");
    world.configure(|settings| settings.actions_may_create_pull_requests = false);
    world
        .as_holder(&claimed, "release", "--outcome success --summary=Searches")
        .exits(1)
        .says("Allow GitHub Actions to create and approve pull requests")
        .says("done: release the lock")
        .says("not done: open a pull request");
    world.configure(|settings| settings.actions_may_create_pull_requests = true);
    world.baton("sweep").ok();
    world.assert_rests_at(claimed.issue, "ai:pr-opened");
    assert_has(&world.pull(2).body, "Searches");
}

#[test]
fn a_merge_into_the_issues_own_branch_finishes_nothing() {
    let world = World::new();
    let claimed = world.claimed();
    world.push("ai/issue-1-part", "a.txt");
    let part =
        world.user("writer").open_pull(NewPull::from("ai/issue-1-part").base(&claimed.branch));
    world.maintainer().merge(part);
    world.deliver();
    world.assert_rests_at(claimed.issue, "ai:claimed");
}

#[test]
fn a_late_event_does_not_undo_a_move_that_came_after_it() {
    let world = World::new();
    let (claimed, pull) = world.in_review();
    world.maintainer().convert_to_draft(pull);
    world.advance(MINUTE);
    world.maintainer().label(claimed.issue, READY);
    world.advance(MINUTE);
    world.deliver();
    world.assert_rests_at(claimed.issue, READY);
}

#[test]
fn one_that_came_and_went_between_two_runs_is_not_opened_again() {
    let world = World::new();
    let claimed = world.claimed();
    world.label(claimed.issue, "ai:evidence-ready");
    world.push(&claimed.branch, "a.txt");
    world.maintainer().close(world.user("writer").open_pull(claimed.branch.as_str()));
    world.deliver();
    world.assert_rests_at(claimed.issue, "ai:working");
    assert_eq!(world.pulls().len(), 1);
}

#[test]
fn closing_spares_a_worker_that_is_still_pushing() {
    let world = World::new();
    let (claimed, pull) = world.in_review();
    world.advance(HOUR * 2);
    world.push(&claimed.branch, "b.txt");
    world.maintainer().close(pull);
    world.deliver();
    world.assert_rests_at(claimed.issue, "ai:working");
}

#[test]
fn one_that_was_open_before_the_first_label_counts() {
    let world = World::new();
    let issue = world.new_issue("Add search");
    world.push("mine", "a.txt");
    world.user("writer").open_pull(NewPull::from("mine").body("Closes #1"));
    world.deliver();
    world.label(issue, READY);
    world.assert_rests_at(issue, "ai:pr-opened");
    world.baton("claim 1").exits(4).says("writer holds");
}

#[test]
fn an_outsiders_on_the_claim_branch_moves_nothing_and_is_named() {
    let world = World::new();
    let claimed = world.claimed();
    world.push(&claimed.branch, "a.txt");
    world.outsider().open_pull(claimed.branch.as_str());
    world.deliver();
    world.assert_rests_at(claimed.issue, "ai:claimed");
    world.as_holder(&claimed, "pr", "").exits(3).says("#2 is open on the issue's branch");
    world.as_holder(&claimed, "release", "--outcome success").ok().says("close it");
    world.assert_rests_at(claimed.issue, "ai:evidence-ready");
    world.maintainer().close(2);
    world.deliver();
    world.assert_rests_at(claimed.issue, "ai:pr-opened");
}

#[test]
fn a_branch_that_another_pull_request_is_based_on_is_kept() {
    let world = World::new();
    let (claimed, pull) = world.in_review();
    world.push("next", "b.txt");
    world.user("writer").open_pull(NewPull::from("next").base(&claimed.branch));
    world.maintainer().merge(pull);
    world.baton("sweep").ok();
    assert!(world.branches().contains(&claimed.branch));
}
