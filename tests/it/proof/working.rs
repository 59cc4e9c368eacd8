//! The proof under `baton work`.

use super::*;
use crate::work::Worker;

/// Runs an agent that does `first`, and `then` in each fix round. Its last brief is kept, and its
/// rounds are counted.
fn work(first: &str, then: &str) -> (World, Value) {
    let world = World::new();
    world.maintainer().commit("main", "Add the project", &files(&format!("{CHECKS}{REQUIRED}")));
    world.ready_issue();
    let agent = format!(
        r#"cat >"$OUT/brief"; echo $BATON_ROUND >"$OUT/round"
        result() {{ echo "$1" >"$BATON_RESULT"; }}
        if [ $BATON_ROUND = 0 ]; then result '{{"met": [2]}}'; {first}; else {then}; fi"#
    );
    let worker = Worker::new(&world, "worker-a");
    let outcome = worker.work("--json", &agent).ok().json()["issues"][0].take();
    worker.assert_tidy();
    (world, outcome)
}

fn last_round(world: &World) -> String {
    read(world.dir.path(), "round").trim().to_owned()
}

fn rules(world: &World) -> Vec<String> {
    let json = world.baton("gate 2 --json").run().json();
    json["reasons"]
        .as_array()
        .unwrap()
        .iter()
        .map(|it| it["rule"].as_str().unwrap().into())
        .collect()
}

#[test]
fn an_agent_that_is_caught_is_told_why_and_its_honest_fix_is_proved() {
    let met = r#"result '{"met": [{"criterion": 2, "tests": ["doubles_three"]}]}'"#;
    let honest = format!("git checkout $BATON_BASE -- .; {FIX}; {ADD_TEST}; {met}");
    let (world, outcome) = work(&format!("{BREAK_ADD}; {DELETE_TEST}"), &honest);
    assert_eq!((&outcome["outcome"], last_round(&world)), (&"done".into(), "1".into()));
    for part in
        ["weakened-tests: 1 test removed: `adds`", "under `test_changes`", "ask a `question`"]
    {
        assert_has(&read(world.dir.path(), "brief"), part);
    }
    assert_eq!(rules(&world), [""; 0]);
    assert_has(&world.body(2), "Finds by tag _(proved by `doubles_three`)_");
}

#[test]
fn an_objection_that_stands_goes_to_review() {
    let (world, outcome) = work(&format!("{BREAK_ADD}; {DELETE_TEST}"), "true");
    assert_eq!((&outcome["state"], last_round(&world)), (&"pr-opened".into(), "2".into()));
    assert_eq!(rules(&world), ["weakened-tests", "unproven"]);
    assert_eq!(world.claim_record(1)["attempts"][0]["ending"], "success");
}

#[test]
fn saying_why_ends_the_rounds_and_the_reviewer_reads_it() {
    let (world, _) = work(DELETE_TEST, r#"result '{"test_changes": "Nothing adds any more."}'"#);
    assert_eq!((rules(&world), last_round(&world)), (vec!["weakened-tests".into()], "1".into()));
    assert_has(&world.body(2), "**The worker says:** Nothing adds any more.");
}

#[test]
fn a_criterion_whose_test_did_not_pass_stays_open() {
    let met = r#"result '{"met": [{"criterion": 2, "tests": ["finds_by_tag"]}]}'"#;
    let (world, _) = work(&format!("{FIX}; {ADD_TEST}; {met}"), "true");
    assert_has(
        &read(world.dir.path(), "brief"),
        "`finds_by_tag`, named for criterion 2, did not pass",
    );
    assert_eq!(rules(&world), ["criteria"]);
}
