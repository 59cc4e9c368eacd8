//! What earlier releases stored opens whole. The fixtures are real output, and are never edited.

use baton::markdown::record;
use baton::model::ClaimRecord;
use serde_json::{Value, json};

use crate::support::*;

const CLAIM_V1: &str = include_str!("../../fixtures/stored/claim-v1.txt");
const STATUS_V1: &str = include_str!("../../fixtures/stored/status-v1.md");

/// The id that the fixture's holder was given.
const CLAIM_ID: &str = "d91faddea891a854daf374ee2301812b";

/// A later release may add keys, but must keep every stored value.
#[track_caller]
fn assert_keeps(read: &Value, stored: &Value) {
    match stored {
        Value::Object(keys) => keys.iter().for_each(|(key, value)| assert_keeps(&read[key], value)),
        Value::Array(items) => {
            items.iter().enumerate().for_each(|(n, item)| assert_keeps(&read[n], item))
        }
        value => assert_eq!(read, value),
    }
}

#[test]
fn no_stored_value_is_dropped() {
    let claim = serde_json::from_str(CLAIM_V1.split_once('\n').unwrap().1).unwrap();
    assert_keeps(&json!(ClaimRecord::from_message(CLAIM_V1).unwrap()), &claim);
    let status = record::reveal(STATUS_V1, 1).unwrap();
    assert_keeps(&json!(baton::markdown::comment::status::record(STATUS_V1).unwrap()), &status);
}

#[test]
fn a_claim_that_version_1_stored_goes_on() {
    let world = World::new();
    world.set_time("2026-12-21T07:00:00Z".parse().unwrap());
    let issue = world.new_issue("Add a greeting");
    let maintainer = world.maintainer();
    maintainer.label(issue, "ai:claimed").comment(issue, STATUS_V1);
    write_lock(&world, 1, CLAIM_V1);
    world.advance(HOUR);

    world
        .baton("claim 1")
        .exits(4)
        .says("worker-b holds the claim on issue 1 until 2026-12-21 08:29");
    world.baton(&format!("move 1 working --claim {CLAIM_ID}")).ok();
    let status = world.status(issue);
    assert_eq!(status["attempts"][0]["reason"], "The fixture for #7 is missing");
    assert_eq!(status["history"].as_array().unwrap().len(), 5);
    assert_eq!(
        (world.status_comments(issue).len(), &world.claim_record(issue)["sequence"]),
        (1, &json!(4))
    );
}

#[test]
fn a_newer_status_comment_is_never_overwritten_and_a_damaged_one_is_rebuilt() {
    let world = World::new();
    let issue = world.issue_labelled("ai:triaged");
    let comment = world.comments(issue)[0].id;
    world.maintainer().label(issue, READY);
    let newer = format!("<!-- baton:status -->\n{}", record::hide(&json!({ "version": 2 })));
    world.maintainer().edit_comment(comment, &newer);
    world.without_writes(|| {
        world.baton("sync 1").exits(3).says("has version 2").says("upgrade baton")
    });

    world.maintainer().edit_comment(comment, "<!-- baton:status -->\nOops");
    world.baton("sync 1").ok();
    world.assert_rests_at(issue, READY);
    assert_has(&world.comments(issue)[0].body, "`triaged` → `ready-for-worker`");
}

/// Issue 12, triaged and made ready before baton has run on it, and then claimed by another tool
/// with the record that the protocol page shows.
fn claimed_by_another_tool() -> (World, Value) {
    let page = include_str!("../../../docs/reference/protocol.md");
    let record = page.split_once("```json\n").unwrap().1.split_once("```").unwrap().0;
    let world = World::new();
    world.set_time("2026-03-02T08:58:00Z".parse().unwrap());
    for _ in 1..=12 {
        world.maintainer().open_issue("Add search");
    }
    world.maintainer().label(12, "ai:needs-triage").label(12, READY);
    world.advance(MINUTE * 2);
    write_lock(&world, 12, &format!("claim\n\n{record}"));
    world.baton("sweep").ok();
    world.assert_rests_at(12, "ai:claimed");
    (world, serde_json::from_str(record).unwrap())
}

#[test]
fn another_tools_claim_stands() {
    let (world, _) = claimed_by_another_tool();
    world.baton("claim 12").exits(4).says("laptop holds");
    world.baton("release 12 --claim secret --outcome abandoned").ok();
    world.assert_rests_at(12, READY);
}

#[test]
fn another_tools_release_is_followed_up() {
    for (ending, failures, label) in
        [("success", 0, "ai:pr-opened"), ("failure", 1, READY), ("failure", 3, "ai:needs-human")]
    {
        let (world, mut record) = claimed_by_another_tool();
        world.push("ai/issue-12-add-search", "a.txt");
        record["attempts"] = json!([{ "worker": "laptop", "ending": ending, "at": record["at"] }]);
        (record["holder"], record["sequence"], record["failures"]) =
            (Value::Null, json!(2), json!(failures));
        write_lock(&world, 12, &format!("release\n\n{record}"));
        world.baton("sweep").ok();
        world.assert_rests_at(12, label);
    }
}
