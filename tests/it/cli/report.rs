//! `baton report`, on a repository whose every time is known.

use std::time::Duration;

use sandbox::CheckRun;
use serde_json::json;

use crate::support::{HOUR, MINUTE, World, assert_has, write_lock};

const DAY: Duration = Duration::from_secs(86_400);

/// Starts at a fixed time, so that the output is the same in every run.
fn busy_repository() -> World {
    let world = World::new();
    world.set_time("2030-01-01T00:00:00Z".parse().unwrap());

    let (first, merged) = world.in_review();
    world.set_check(&first.branch, CheckRun::completed("test", "success"));
    world.as_holder(&first, "pr", "--met 2").ok();
    world.advance(HOUR);
    world.maintainer().merge(merged);
    world.deliver();

    let failed = world.claimed();
    world.as_holder(&failed, "release", "--outcome failure").ok();
    world.advance(MINUTE);
    let second = world.claim(failed.issue, "worker-b");
    world.push(&second.branch, "tags.rs");
    world.as_holder(&second, "pr", "").ok();
    world.set_check(&second.branch, CheckRun::completed("test", "failure"));
    world.baton("sweep").ok();

    let asking = world.claimed();
    world.as_holder(&asking, "move", "needs-human").ok();
    world.advance(3 * DAY);

    for wait in [15 * MINUTE, 45 * MINUTE, Duration::ZERO] {
        world.claimed();
        world.advance(wait);
    }
    world.ready_issue();
    world.new_issue("Not baton's");
    world
}

#[test]
fn every_format_shows_the_same_flow_and_nothing_is_written() {
    let world = busy_repository();
    world.make_private();
    let reader = world.actions_token(
        "contents: read, issues: read, pull-requests: read, checks: read, statuses: read, actions: read",
    );
    let report = |line: &str| {
        let ran = world.without_writes(|| world.baton(line).token(&reader).ok());
        ran.stdout.replace(&world.url(), "https://github.example")
    };
    insta::assert_snapshot!("table", report("report"));
    insta::assert_snapshot!("prometheus", report("report --format prometheus"));
    let markdown = report("report --format markdown");
    insta::assert_snapshot!("markdown", markdown);

    let step = world.action(&[("COMMAND", "report --since 30d")]).as_step(0);
    assert_has(&step.summary.replace(&world.url(), "https://github.example"), markdown.trim());

    let flow = world.baton("report --json").ok().json();
    assert_eq!(step.outputs["json"].parse::<serde_json::Value>().unwrap(), flow);
    let statuses = flow["claims"].as_array().unwrap().iter().map(|claim| &claim["status"]);
    assert_eq!(Vec::from_iter(statuses), ["expired", "expiring", "live", "in-review"]);
    assert_eq!(flow["closed"], json!({ "completed": 1, "not_planned": 0 }));
    assert_eq!(flow["waiting"][0]["issue"], "5");
    assert_eq!(flow["stuck_reviews"][0]["pull_request"], 4);
    let worker = &flow["workers"][0];
    assert_eq!([&worker["first_attempts"], &worker["first_attempt_successes"]], [3, 1]);
    assert_eq!(worker["gate"], json!({ "pass": 1, "blocked": 0, "needs_manual": 0 }));
    assert_eq!(flow["workers"][1]["gate"], json!({ "pass": 0, "blocked": 1, "needs_manual": 0 }));
}

#[test]
fn the_period_and_the_patience_are_the_callers() {
    let flow = busy_repository().baton("report --since 1d --stuck-after 4d --json").ok().json();
    assert_eq!((&flow["closed"]["completed"], &flow["stuck_reviews"]), (&json!(0), &json!([])));
    assert_eq!([&flow["workers"][0]["succeeded"], &flow["workers"][0]["expired"]], [0, 1]);
    assert_eq!(flow["waiting"].as_array().unwrap().len(), 1);
}

#[test]
fn times_reach_back_past_the_status_comment_and_a_full_claim_record_is_owned_up_to() {
    let world = World::new();
    let issue = world.ready_issue();
    for _ in 0..11 {
        let claimed = world.claim(issue, "worker-a");
        world.as_holder(&claimed, "release", "--outcome abandoned").ok();
        world.advance(MINUTE);
    }
    let flow = world.baton("report --json").ok().json();
    let claimed = flow["states"].as_array().unwrap().iter().find(|it| it["state"] == "claimed");
    assert_eq!([&claimed.unwrap()["stays"], &claimed.unwrap()["median_seconds"]], [11, 5]);
    assert_eq!([&flow["workers"][0]["other"], &flow["partial_histories"]], [10, 1]);
    world.baton("report").ok().says("First attempts leave out 1 issue with a full record.");
}

#[test]
fn names_and_titles_stay_text() {
    let world = World::new();
    let issue = world.ready_issue();
    world.claim(issue, "worker-a");
    world.maintainer().retitle(issue, "a | b <img src=x> @maintainer \u{1b}[31m");
    let mut record = world.claim_record(issue);
    record["attempts"] =
        json!([{ "worker": "a\"b\\\nc", "ending": "failure", "at": world.now(), "reason": null }]);
    write_lock(&world, issue, &format!("baton\n\n{record}"));

    let markdown = world.baton("report --format markdown").ok().stdout;
    assert_has(&markdown, r"a \| b");
    assert!(!markdown.contains(" <img") && !markdown.contains("@maintainer"), "{markdown}");
    assert!(!world.baton("report").ok().stdout.contains('\u{1b}'));
    world
        .baton("report --format prometheus")
        .ok()
        .says(r#"worker="a\"b\\\nc",ending="failure"} 1"#);
}

#[test]
fn a_damaged_record_leaves_out_its_issue_only() {
    let world = World::new();
    world.baton("report").ok().says("0 open issues");
    let damaged = world.claimed();
    world.ready_issue();
    write_lock(&world, damaged.issue, "not a record");
    world.baton("report").ok().says("1 open issue.").says("issue 1 is left out");
    world.baton("report --since soon").exits(2).says("is not a duration");
}
