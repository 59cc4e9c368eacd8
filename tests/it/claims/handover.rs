//! What one worker leaves to the next.

use sandbox::When;
use serde_json::json;

use crate::support::*;

#[test]
fn a_draft_does_not_hold_a_dead_workers_lease() {
    for sweeps in [0, 2] {
        let world = World::new();
        let dead = world.claimed();
        world.push(&dead.branch, "search.rs");
        let draft =
            world.as_holder(&dead, "pr", "--draft --json").ok().json()["pull_request"].clone();
        world.advance(HOUR * 48);
        (0..sweeps).for_each(|_| drop(world.baton("sweep").ok()));

        let next = world.baton("claim --next --worker next --json").ok().json();
        assert_eq!((&next["branch"], &next["pull_request"]), (&json!(dead.branch), &draft));
        let id = next["claim"].as_str().unwrap();
        world.baton(&format!("release 1 --outcome success --claim {id}")).ok();
        world.assert_rests_at(dead.issue, "ai:pr-opened");
        assert!(matches!(&world.pulls()[..], [pull] if !pull.is_draft));
    }
}

#[test]
fn a_pull_request_that_goes_back_to_draft_starts_a_new_lease() {
    let world = World::new();
    let (claimed, pull) = world.in_review();
    world.advance(HOUR * 48);
    world.maintainer().convert_to_draft(pull);
    world.deliver();
    world.assert_rests_at(claimed.issue, "ai:working");
    world.baton("claim 1").exits(4);
    world.advance(HOUR * 2);
    world.claim(claimed.issue, "next");
}

#[test]
fn a_claim_that_was_suspended_and_taken_over_is_told_that_it_lost() {
    let world = World::new();
    let issue = world.ready_issue();
    let creating_a_label = || When::matching(|request| request.path.ends_with("/labels"));
    world.before(creating_a_label(), |github| github.advance(HOUR * 2));
    let rival = world.interpose(creating_a_label(), world.baton("claim 1 --worker rival"));
    let ran = world.baton("claim 1 --worker sleeper --json").exits(4);
    rival.exited(0);
    assert_eq!(ran.json()["claimed"], false);
    assert_eq!(world.status(issue)["holder"], "rival");
}

#[test]
fn a_claim_that_was_suspended_and_put_on_hold_frees_the_lock() {
    let world = World::new();
    let issue = world.ready_issue();
    world.before(When::matching(|request| request.path.ends_with("/labels")), move |github| {
        github.advance(MINUTE * 5);
        github.maintainer().label(issue, "ai:blocked");
    });
    world.baton("claim 1 --worker sleeper").exits(4);
    assert!(world.claim_record(issue)["holder"].is_null());
    world.assert_rests_at(issue, "ai:blocked");
}

#[test]
fn the_brief_has_all_that_each_earlier_worker_said() {
    let world = World::new();
    let issue = world.ready_issue();
    for (worker, summary) in
        [("first", "Tried an *index*:\n\n- by title\n- by tag"), ("second", "Fixes #9 too")]
    {
        let claimed = world.claim(issue, worker);
        world.push(&claimed.branch, worker);
        let flags =
            format!("--outcome failure --risk {worker}-risk --next {worker}-next --summary");
        world.baton(&format!("release 1 --claim {} {flags}", claimed.id)).arg(summary).ok();
    }
    let brief = ["first", "second"].iter().fold(world.baton("brief 1").ok(), |brief, worker| {
        brief.says(&format!("**Risk:** {worker}-risk")).says(&format!("**Next:** {worker}-next"))
    });
    assert_eq!(brief.stdout.matches("Fixes #9 too").count(), 1);

    let passes = world.baton("brief 1 --json").ok().json()["passes"].take();
    assert_eq!([&passes[0]["worker"], &passes[1]["summary"]], ["first", "Fixes #9 too"]);
    assert_has(passes[0]["summary"].as_str().unwrap(), "- by title\n- by tag");
    assert_has(passes[1]["evidence"].as_str().unwrap(), "2 commits pushed");
}

#[test]
fn a_failure_has_a_cause_that_status_shows_and_report_counts() {
    let world = World::new();
    let issue = world.ready_issue();
    for flags in ["--cause tests --summary Red", "--cause timeout", ""] {
        let claimed = world.claim(issue, "worker-a");
        world.as_holder(&claimed, "release", "--outcome success --cause tests").exits(2);
        world.as_holder(&claimed, "release", &format!("--outcome failure {flags}")).ok();
    }
    world.baton("status 1").ok().says("worker-a failed (tests): Red");
    let attempts = world.status(issue)["attempts"].take();
    let pairs = attempts.as_array().unwrap().iter().map(|it| json!([it["cause"], it["reason"]]));
    assert_eq!(
        json!(Vec::from_iter(pairs)),
        json!([["tests", "Red"], ["timeout", null], ["other", null]])
    );
    assert_eq!(
        world.baton("report --json").ok().json()["failure_causes"],
        json!({ "tests": 1, "unclear": 0, "environment": 0, "timeout": 1, "other": 1 })
    );
    // Where the first release, which rewrites the record, keeps it.
    assert_eq!(world.claim_record(issue)["attempts"][0]["reason"], "[cause: tests] Red");
}

#[test]
fn entering_the_evidence_state_with_no_evidence_says_so() {
    let world = World::new();
    let claimed = world.claimed();
    world.push(&claimed.branch, "search.rs");
    world
        .as_holder(&claimed, "move", "evidence-ready --summary Done")
        .ok()
        .says("with no evidence");
    assert_has(world.notes(claimed.issue).last().unwrap(), "no check has passed");
    assert_has(&world.status_comments(claimed.issue)[0], "Done, with no evidence");
}

#[test]
fn a_guard_forbids_the_evidence_state_until_a_check_has_passed() {
    let world = World::with_config(
        "states:
  ready: { label: ready, role: ready, to: [work] }
  work: { label: work, role: working, to: [proved, ready] }
  proved: { label: proved, role: evidence, to: [review], guards: { evidence: true } }
  review: { label: review, role: review, to: [ready] }
  done: { role: done }",
    );
    let claimed = world.claim(world.issue_labelled("ready"), "worker-a");
    world.push(&claimed.branch, "search.rs");
    let clone = world.clone_into("clone");
    git(&clone, &["switch", "--quiet", &claimed.branch]);
    world.baton("run --name test -- false").within(&clone).exits(1);
    for (command, rest) in [("move", "proved"), ("release", "--outcome success"), ("pr", "")] {
        world
            .as_holder(&claimed, command, rest)
            .within(&clone)
            .exits(3)
            .says("`proved` needs evidence");
    }
    world.baton("run --name test -- true").within(&clone).ok();
    let moved = world.as_holder(&claimed, "move", "proved").within(&clone).ok();
    assert!(!moved.stderr.contains("no evidence"));
    world.assert_rests_at(claimed.issue, "review");
}

#[test]
fn a_job_has_the_claim_id_masked_before_anything_shows_it() {
    let world = World::new();
    let in_job = |line: String| world.baton(&line).env("GITHUB_ACTIONS", "true").ok();
    let ran = in_job(format!("claim {} -v", world.ready_issue()));
    let id = ran.stderr.lines().find_map(|line| line.strip_prefix("::add-mask::")).unwrap();
    assert_eq!(format!("{}{}", ran.stdout, ran.stderr).matches(id).count(), 1);
    let renewed = in_job(format!("renew 1 -v --claim {id}"));
    assert!(!format!("{}{}", renewed.stdout, renewed.stderr).contains(id));

    let ran = in_job(format!("claim {} --json", world.ready_issue()));
    assert_has(&ran.stderr, &format!("::add-mask::{}", ran.json()["claim"].as_str().unwrap()));
}
