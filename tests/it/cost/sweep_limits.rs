//! Sweeps that meet GitHub's limits.

use sandbox::{Fault, Logged, NewIssue, When};
use serde_json::{Value, json};

use crate::support::{HOUR, READY, World, assert_has};

const BOOKMARK: &str = "refs/baton/sweep";

/// Issues that need nothing, in a repository that has its labels.
fn with_quiet_issues(count: usize) -> World {
    let world = World::new();
    world.configure(|settings| settings.webhooks = false);
    world.baton("sweep").ok();
    for _ in 0..count {
        world.maintainer().open_issue(NewIssue::titled("Task").label(READY));
    }
    world.advance(2 * HOUR);
    world
}

/// Nobody saw the second label arrive, so the first is still on.
fn miss_an_event(world: &World, issue: u64) {
    world.maintainer().label(issue, "ai:blocked");
}

fn set_quota(world: &World, hourly: u64) {
    world.configure(|settings| settings.rate_limit = Some(hourly));
}

fn named<'a>(requests: &'a [Logged], name: &'a str) -> impl Iterator<Item = &'a Logged> {
    requests.iter().filter(move |request| request.operation.as_deref() == Some(name))
}

fn points(requests: &[Logged]) -> u64 {
    requests.iter().filter(|request| request.query.is_some()).map(|request| request.points).sum()
}

#[test]
fn a_page_that_times_out_is_halved_and_never_sent_again() {
    let world = with_quiet_issues(60);
    miss_an_event(&world, 60);
    world.configure(|settings| settings.time_out_above_nodes = Some(6_000));
    world.take_requests();
    let swept = world.baton("sweep --json").ok().json();
    assert_eq!((&swept["checked"], &swept["complete"]), (&json!(60), &json!(true)));
    assert_eq!(world.labels(60), ["ai:blocked"]);

    let requests = world.take_requests();
    let timed_out = |name| {
        let failed = named(&requests, name).filter(|request| request.status == 502);
        Vec::from_iter(failed.map(|request| request.input["size"].as_u64().unwrap()))
    };
    assert_eq!(timed_out("Issues"), [49, 24]);
    assert_eq!(timed_out("OpenPulls"), [24]);
}

#[test]
fn every_listing_shrinks_and_loses_nothing() {
    let world = World::new();
    let claims = [world.claimed(), world.claimed(), world.claimed()];
    world.advance(2 * HOUR);
    for listing in ["Issues", "Branches", "OpenPulls", "EndedPulls", "Locks"] {
        let is_large = move |request: &Logged| {
            let size = request.input["size"].as_u64().unwrap_or_default();
            request.operation.as_deref() == Some(listing) && (size > 1 || request.mentions("$c1"))
        };
        let fault = match listing {
            "Issues" => Fault::Field("issues".to_owned()),
            _ => Fault::Status(504),
        };
        world.inject(When::matching(is_large).always(), fault);
    }
    world.baton("sweep").ok().says("3 issues checked, 3 mended");
    assert!(claims.iter().all(|claimed| world.labels(claimed.issue) == [READY]));
}

#[test]
fn an_outage_is_an_error_and_not_an_empty_repository() {
    let world = with_quiet_issues(1);
    world.inject(When::mentions("query Issues").always(), Fault::Status(502));
    world.baton("sweep").exits(1).says("GitHub answered 502");
}

#[test]
fn expired_claims_come_first_and_the_rest_is_mended_next_time() {
    let world = with_quiet_issues(12);
    world.claim(12, "worker-a");
    (1..=11).for_each(|issue| miss_an_event(&world, issue));
    world.advance(2 * HOUR);
    set_quota(&world, 30);
    world.take_requests();

    let ran = world.baton("sweep --json").ok().says("stopped early").says("Left to mend: ");
    let swept = ran.json();
    assert_eq!((&swept["issues"][0]["issue"], &swept["complete"]), (&json!("12"), &json!(false)));
    assert_eq!(world.labels(12), [READY]);
    let unmended = (1..=11).filter(|issue| world.labels(*issue).len() == 2);
    assert_eq!(swept["left"], Value::from_iter(unmended.map(|issue| issue.to_string())));
    assert!(points(&world.take_requests()) <= 24, "a fifth of the quota is left to events");

    world.advance(HOUR);
    assert_eq!(world.baton("sweep --json").ok().json()["complete"], true);
    assert!((1..=11).all(|issue| world.labels(issue) == ["ai:blocked"]));
    world.advance(HOUR);
    world.without_writes(|| world.baton("sweep").ok());
}

#[test]
fn a_survey_that_outlasts_the_quota_goes_on_from_its_bookmark() {
    let world = with_quiet_issues(900);
    miss_an_event(&world, 900);
    set_quota(&world, 24);
    world.without_writes(|| world.baton("sweep --dry-run").ok().says("the rest were not checked"));

    world.advance(HOUR);
    world.baton("sweep").ok().says("0 mended; the rest were not checked");
    assert_eq!(world.refs(BOOKMARK).len(), 1);

    world.advance(HOUR);
    world.baton("sweep").ok().says("1 mended");
    assert_eq!(world.labels(900), ["ai:blocked"]);

    set_quota(&world, 1000);
    world.baton("sweep").ok().says("900 issues checked, 0 mended\n");
    assert!(world.refs(BOOKMARK).is_empty());
    world.without_writes(|| world.baton("sweep").ok());
}

#[test]
fn a_bad_bookmark_is_no_reason_to_skip_an_issue() {
    let world = with_quiet_issues(3);
    for (record, stays) in [
        ("not a record", false),
        (r#"{"version":1,"listing":7,"after":null}"#, false),
        (r#"{"version":1,"listing":0,"after":"no cursor"}"#, false),
        (r#"{"version":2}"#, true),
    ] {
        world.maintainer().overwrite_ref(BOOKMARK, &format!("sweep\n\n{record}"), &[("a", "b")]);
        let ran = world.baton("sweep").ok().says("3 issues checked");
        assert_eq!(!world.refs(BOOKMARK).is_empty(), stays, "{record}");
        assert_eq!(ran.stderr.contains("version 2"), stays);
    }
}

#[test]
fn a_quota_that_others_use_up_ends_a_sweep_cleanly_at_any_request() {
    for nth in 1.. {
        let world = with_quiet_issues(1);
        miss_an_event(&world, 1);
        world.inject(When::request(nth), Fault::RateLimit(3000));
        let ran = world.baton("sweep").ok();
        if world.clear_faults() == 0 {
            return assert!(nth > 8);
        }
        assert_has(&ran.stderr, "stopped early");
        world.advance(HOUR);
        world.baton("sweep").ok();
        assert_eq!(world.labels(1), ["ai:blocked"]);
    }
}
