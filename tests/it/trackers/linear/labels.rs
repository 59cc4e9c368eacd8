//! Labels that have to be created first, and those that Linear refuses to create.

use super::*;

#[test]
fn a_worker_that_hangs_while_it_creates_a_label_does_not_overwrite_a_persons_move() {
    let stage = stage();
    let held = stage.claim(stage.ready("Add search"), "worker-a");
    stage.before(When::mentions("issueLabelCreate"), |sandbox| {
        sandbox.advance(MINUTE);
        sandbox.linear().maintainer().move_to("ENG-1", "Canceled");
        sandbox.advance(6 * MINUTE);
    });
    stage.holder(&held, "move", "needs-human").ok();
    assert_eq!(stage.clear_faults(), 1);
    stage.baton("sweep").ok();
    let issue = stage.linear().issue("ENG-1");
    assert_eq!((issue.status.as_str(), issue.labels), ("Canceled", vec![]));
}

/// The issue has this status and no label, counts as in this state, and needs no write.
#[track_caller]
fn rests_unlabelled(stage: &Stage, status: &str, state: &str) {
    let issue = stage.linear().issue("ENG-1");
    assert_eq!((issue.status.as_str(), issue.labels), (status, vec![]));
    for pause in [0, 6] {
        stage.advance(pause * MINUTE);
        let sync = stage.without_writes(|| stage.baton("sync ENG-1 --json").ok());
        assert_eq!(sync.json()["state"], state);
        stage.without_writes(|| stage.baton("sweep").ok());
    }
}

#[test]
fn a_refused_label_costs_only_the_label() {
    for open in [Stage::open, Stage::ready] {
        let stage = stage();
        stage.linear().restrict_labels("ENG");
        let held = stage.claim(open(&stage, "Add search"), "worker-a");
        rests_unlabelled(&stage, "In Progress", "claimed");
        stage.holder(&held, "move", "working").ok();
        rests_unlabelled(&stage, "In Progress", "working");
        stage.holder(&held, "move", "evidence-ready").ok().says("the label ai:evidence-ready");
        rests_unlabelled(&stage, "In Progress", "evidence-ready");
        stage.push(&held.branch, "search.rs");
        stage.holder(&held, "pr", "").ok();
        stage.deliver();
        rests_unlabelled(&stage, "In Review", "pr-opened");
        stage.maintainer().merge(1);
        stage.deliver();
        stage.baton("sweep -v").ok().says("delete");
        rests_unlabelled(&stage, "Done", "done");
    }
}

#[test]
fn a_hold_without_its_label_holds_until_a_person_lifts_it() {
    let stage = stage();
    let (linear, issue) = (stage.linear(), stage.ready("Add search"));
    linear.restrict_labels("ENG");
    let held = stage.claim(&issue, "worker-a");
    stage.holder(&held, "move", "needs-human").ok();
    rests_unlabelled(&stage, "Backlog", "needs-human");
    linear.integration("GitHub").move_to(&issue, "Todo");
    sync(&stage, &issue).says("only a person can lift");
    rests_unlabelled(&stage, "Backlog", "needs-human");

    let owner = linear.member("owner").own_team("ENG").key();
    stage.baton("sweep -v").env("LINEAR_API_KEY", owner).ok().says("created label ai:needs-human");
    rests_unlabelled(&stage, "Backlog", "needs-human");
    stage.person_moves(&issue, "ready-for-worker");
    sync(&stage, &issue);
    stage.rests_at(&issue, "ready-for-worker");
}

#[test]
fn a_sweep_goes_on_past_a_refusal_that_no_setting_foretold() {
    let stage = stage();
    let (linear, issue) = (stage.linear(), stage.ready("Add search"));
    linear.configure(|settings| settings.apps_create_no_labels = true);
    linear.maintainer().assign(&issue, Some(&linear.maintainer()));
    let sweep = stage.baton("sweep").env("LINEAR_API_KEY", linear.app("robot").key()).ok();
    assert!(!sweep.says("ask an owner of the team").stdout.contains("created"));
    assert_eq!(linear.issue(&issue).status, "In Progress");
    assert_eq!(stage.status(&issue)["state"], "claimed");
}

#[test]
fn no_finding_is_filed_without_the_label_that_finds_it_again() {
    let stage = stage();
    stage.linear().restrict_labels("ENG");
    stage.write_file("review.json", r#"[{"severity": "high", "title": "A leak"}]"#);
    let ran = stage.baton("findings review.json --file-issues").exits(1);
    ran.says("cannot create the label baton:finding").says("ask an owner of the team");
    assert!(stage.titles().is_empty());
}

#[test]
fn the_output_says_what_is_written_to_linear() {
    let stage = stage();
    let issue = stage.ready("Add search");
    let claim = stage.baton("claim ENG-1 --dry-run").ok();
    claim
        .says("set status to In Progress and add label ai:claimed")
        .says("leave state ready-for-worker");
    let held = stage.claim(&issue, "worker-a");
    stage
        .holder(&held, "move", "working -v")
        .ok()
        .says("enter state working")
        .says("remove label ai:claimed");
    stage.person_moves(&issue, "triaged");
    let undone =
        sync(&stage, &issue).says("undid the move to triaged").says("set status to In Progress");
    assert!(!undone.stdout.contains("label"), "{}", undone.stdout);
    assert_has(&stage.marked(&issue, "note").concat(), "The move to `triaged` was undone");
}

#[test]
fn a_refused_label_is_not_said_to_be_added() {
    let stage = stage();
    stage.ready("Add search");
    stage.linear().restrict_labels("ENG");
    for command in ["claim ENG-1 --dry-run", "claim ENG-1"] {
        let claim = stage.baton(command).arg("-v").ok().says("set status to In Progress");
        assert!(!claim.stdout.contains("add label"), "{}", claim.stdout);
    }
}
