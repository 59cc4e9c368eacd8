//! `baton inbox`, and the next step that `status` shares with it.

use sandbox::CheckRun;
use serde_json::{Value, json};

use super::{Stage, Tracker};
use crate::support::*;

on_every_tracker!(
    what_workers_hand_back_is_listed_by_kind_with_its_age_and_cure,
    a_pull_request_waits_for_a_person_only_when_it_is_their_turn,
    the_cost_does_not_grow_with_the_rows,
);

fn inbox(world: &World, flags: &str) -> Vec<Value> {
    let ran = world.without_writes(|| world.baton(&format!("inbox --json {flags}")).ok());
    ran.json().as_array().unwrap().clone()
}

/// Each row's kind and reason.
fn reasons(world: &World, flags: &str) -> Vec<String> {
    let line = |row: &Value| format!("{}: {}", text(&row["kind"]), text(&row["reason"]));
    inbox(world, flags).iter().map(line).collect()
}

fn text(value: &Value) -> &str {
    value.as_str().unwrap()
}

/// Does what the row says, if that is to run a command.
fn follow(world: &World, row: &Value) {
    let (_, command) = text(&row["action"]).rsplit_once("`baton ").unwrap();
    let maintainer = world.maintainer().token();
    world.baton(command.split('`').next().unwrap()).token(&maintainer).ok();
    world.advance(MINUTE);
}

fn work(world: &World, issue: &str, agent: &str) {
    let clone = world.clone_into(&format!("clone-{issue}"));
    world.baton(&format!("work --issue {issue} -- sh -c")).arg(agent).within(&clone).run();
    world.advance(MINUTE);
}

const ASKS: &str = r#"printf %s '{"question": "Which API\nversion?"}' >"$BATON_RESULT""#;

fn what_workers_hand_back_is_listed_by_kind_with_its_age_and_cure(tracker: Tracker) {
    let stage = Stage::configured(tracker, "claim: { max_attempts: 1 }");
    stage.baton("inbox").ok().says("Nothing waits for a person.");
    let [new, empty, failed, asked, moved, held, _free] =
        ["New", "Empty", "Failed", "Asked", "Moved", "Held", "Free"].map(|it| stage.ready(it));
    stage.person_moves(&new, "needs-triage");
    stage.holder(&stage.claim(&empty, "ann"), "release", "--outcome success").ok();
    let failure = "--outcome failure --cause tests --summary Flaky";
    stage.holder(&stage.claim(&failed, "bob"), "release", failure).ok();
    work(&stage, &asked, ASKS);
    stage.holder(&stage.claim(&moved, "cy"), "move", "needs-human --summary Why?").ok();
    stage.claim(&held, "dee");
    stage.advance(5 * MINUTE);

    assert_eq!(
        reasons(&stage, ""),
        [
            "question: Which API version?",
            "question: Why?",
            "failure: Attempt 1 was the last. bob failed (tests): Flaky",
            "stuck: ann finished without a commit",
            "approval: It is waiting for triage",
        ]
    );
    let rows = inbox(&stage, "");
    let expected = json!({
        "id": asked, "kind": "question", "title": "Asked", "reason": "Which API version?",
        "action": "Comment `/baton answer TEXT` on the issue.", "url": stage.status(&asked)["url"],
        "pull_request": null, "age_seconds": 375,
    });
    assert_eq!(rows[0], expected);
    let name = stage.reference(&asked);
    stage.baton("inbox").ok().says(&format!("{name} Asked (question, 6m)\n  Why  Which API"));
    assert_has(text(&stage.status(&asked)["next_step"]), "version? Comment `/baton answer TEXT`");

    rows[2..].iter().for_each(|row| follow(&stage, row));
    stage.person_moves(&asked, "ready-for-worker");
    assert_eq!(reasons(&stage, ""), ["question: Why?"]);
}

fn a_pull_request_waits_for_a_person_only_when_it_is_their_turn(tracker: Tracker) {
    let stage = Stage::new(tracker);
    let issue = stage.open_with("Add search", "Do it.");
    stage.advance(10 * MINUTE);
    let claimed = stage.claim(&issue, "ann");
    stage.push(&claimed.branch, "search.rs");
    let released = stage.holder(&claimed, "release", "--outcome success --json").ok().json();
    let pull = released["pull_request"].as_u64().unwrap();
    let is_next = |step: &str, rows: &[&str]| {
        stage.advance(MINUTE);
        assert_has(text(&stage.status(&issue)["next_step"]), step);
        assert_eq!(reasons(&stage, ""), rows);
    };
    let unproven = "review: The gate needs a person: there is no evidence for this commit";
    is_next("there is no evidence", &[unproven]);
    stage.set_check(&claimed.branch, CheckRun::running("test"));
    is_next("CI has not finished", &[]);
    stage.set_check(&claimed.branch, CheckRun::completed("test", "failure"));
    is_next("CI failed: the check `test` failed. `baton work", &[]);
    assert_eq!(reasons(&stage, "--stuck-after 1m"), ["stuck: CI failed: the check `test` failed"]);
    stage.baton("report --stuck-after 1m").ok().says("CI failed: the check `test` failed");

    let again = stage.claim(&issue, "bob");
    assert_eq!(reasons(&stage, "--stuck-after 1s"), [""; 0]);
    stage.push(&claimed.branch, "fix.rs");
    stage.set_check(&claimed.branch, CheckRun::completed("test", "success"));
    stage.holder(&again, "release", "--outcome success").ok();
    is_next("and merge it", &["review: It passes the gate"]);
    assert!(text(&inbox(&stage, "")[0]["url"]).ends_with(&format!("/pull/{pull}")));

    stage.set_config(&format!("{}merge:", tracker.config()));
    let unapproved = "review: It passes the gate, and this commit needs an approval in a review";
    is_next("and approve it", &[unapproved]);
    stage.maintainer().review(pull, "APPROVED", "");
    is_next("`baton land` merges it", &[]);
    stage.advance(48 * HOUR);
    assert_eq!(reasons(&stage, ""), ["stuck: It is ready to land"]);
}

fn the_cost_does_not_grow_with_the_rows(tracker: Tracker) {
    let stage = Stage::new(tracker);
    let cost_with = |more: usize| {
        for _ in 0..more {
            let (first, second) = (stage.ready("Asks"), stage.ready("Waits"));
            stage.block(&second, &first);
            stage.holder(&stage.claim(&first, "ann"), "move", "needs-human --summary Why?").ok();
        }
        stage.baton("inbox").ok().stderr.split(';').next().unwrap().to_owned()
    };
    assert_eq!(cost_with(1), cost_with(5));
    assert_eq!(inbox(&stage, "").len(), 6);
}

#[test]
fn a_question_is_found_in_a_machine_that_has_no_state_for_it() {
    let world = World::with_config("preset: simple");
    let [open, closed] = ["ready"; 2].map(|label| world.issue_labelled(label));
    [open, closed].iter().for_each(|issue| work(&world, &issue.to_string(), ASKS));
    world.maintainer().close(closed);
    assert!(world.labels(open).is_empty());
    assert_eq!(reasons(&world, ""), ["question: Which API version?"]);
}

#[test]
fn a_stage_that_needs_approval_is_an_approval() {
    let world =
        World::with_config("work: { stages: [{ name: plan, approve: true }, { name: build }] }");
    work(&world, &world.ready_issue().to_string(), "echo plan >plan.md");
    assert_eq!(reasons(&world, ""), ["approval: The stage `plan` is waiting for approval"]);
    follow(&world, &inbox(&world, "")[0]);
    assert_eq!(queue(&world, ""), [1]);
}

#[test]
fn ready_issues_that_no_worker_will_ever_take_are_listed() {
    let world = World::with_config("ready: { sections: [Acceptance Criteria], exclude: [later] }");
    let edited = approved(&world);
    world.outsider().edit_body(edited, &format!("{BODY}\nAnd add a miner."));
    world.advance(MINUTE);
    world.maintainer().edit_body(edited, &format!("{BODY}\nAnd add a miner!"));
    ready(&world, "No criteria.", &[]);
    ready(&world, "No criteria.", &["later"]);
    ready(&world, &format!("Blocked by #5\n\n{BODY}"), &[]);
    ready(&world, &format!("Blocked by #4\n\n{BODY}"), &[]);
    ready(&world, &format!("Blocked by #2\n\n{BODY}"), &[]);
    let damaged = world.claimed().issue;
    write_lock(&world, damaged, "not a record");
    let stuck = "stuck: No worker can claim it:";
    assert_eq!(
        reasons(&world, ""),
        [
            "approval: outsider edited it after it was approved".to_owned(),
            format!("{stuck} the section \"Acceptance Criteria\" is missing or empty"),
            format!("{stuck} these issues wait for each other: #4 → #5 → #4"),
            format!("{stuck} these issues wait for each other: #5 → #4 → #5"),
        ]
    );
    world.baton("inbox").ok().says("warning: ");
    assert_eq!(world.status(6)["next_step"], "No worker can claim it while it is held back.");
}

#[test]
fn rework_that_has_run_out_or_has_nobody_to_do_it_is_a_failure() {
    let project = Project::new("work: { max_reworks: 1 }");
    let Opened { issue, branch, .. } = project.adding("a");
    let fail = |branch| project.set_check(branch, CheckRun::completed("lint", "failure"));
    fail(&branch);
    let claimed = project.take(issue);
    project.push(&branch, "b");
    project.hand_in(&claimed);
    fail(&branch);
    let spent = "failure: The last round of rework did not settle it: the check `lint` failed";
    assert_eq!(reasons(&project, ""), [spent]);

    project.baton("sweep").ok();
    let (gone, _) = project.in_review();
    fail(&gone.branch);
    assert_eq!(reasons(&project, ""), [spent]);
    project.advance(2 * HOUR);
    assert_eq!(reasons(&project, ""), [spent, "failure: CI failed: the check `lint` failed"]);
    follow(&project, &inbox(&project, "")[1]);
    assert_eq!(queue(&project, ""), [gone.issue]);
}
