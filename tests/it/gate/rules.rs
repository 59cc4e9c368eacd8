//! Each rule of the gate, and the switch that turns it off.

use sandbox::{CheckRun, NewPull};

use super::*;

#[test]
fn a_push_turns_success_into_not_passing_until_there_is_fresh_evidence() {
    let review = Review::unopened("");
    let clone = review.worktree();
    let prove = || {
        review.baton("run --name test -- true").within(&clone).ok();
        review.pr("").within(&clone).ok().says("pull request #2: pass");
    };
    prove();
    let first = review.head();
    assert_eq!((review.verdict(), review.state()), ("pass".into(), "success".into()));

    git(&clone, &["commit", "--quiet", "--allow-empty", "-m", "Handle tags"]);
    git(&clone, &["push", "--quiet"]);
    review.deliver();
    assert_eq!(review.state(), "pending");
    assert_has(&review.text(), &format!("stale, as it ran on {}", &first[..7]));
    review.pr("").within(&clone).ok();
    assert_eq!(review.verdict(), "needs-manual evidence");

    prove();
    assert_eq!(review.state(), "success");
    assert!(review.text().contains(&review.head()) && !review.text().contains("stale"));
    review.without_writes(|| review.pr("").within(&clone).ok());
    review.assert_rests_at(1, "ai:pr-opened");
}

#[test]
fn a_dirty_tree_proves_nothing() {
    let review = Review::new("");
    let clone = review.worktree();
    std::fs::write(clone.join("search.rs"), "edited").unwrap();
    review.baton("run --name test -- true").within(&clone).ok();
    let report = review.write_file("junit.xml", PASSING);
    review.pr("--report").arg(report).within(&clone).ok();
    assert_eq!(review.verdict(), "needs-manual evidence");
    assert_eq!(review.text().matches("| stale, as it ran with uncommitted changes |").count(), 2);
}

#[test]
fn what_is_missing_skipped_cancelled_or_running_is_no_pass() {
    let review = Review::new("");
    assert_eq!(review.verdict(), "needs-manual evidence");
    review.check("test", "skipped");
    assert_eq!(review.verdict(), "needs-manual evidence");
    review.check("lint", "success");
    assert_eq!(review.verdict(), "pass");
    for (conclusion, verdict, state) in [
        ("cancelled", "needs-manual evidence", "pending"),
        ("timed_out", "blocked evidence", "failure"),
    ] {
        review.check("test", conclusion);
        assert_eq!((review.verdict(), review.state()), (verdict.into(), state.into()));
    }
    review.set_check(&review.head(), CheckRun::running("test"));
    review.baton("gate 2").exits(3).says("waiting for checks");
    assert_eq!(review.state(), "pending");
}

#[test]
fn an_empty_or_unmatched_report_is_no_pass_and_coverage_alone_decides_nothing() {
    let review = Review::new("");
    review.report("cover", "SF:a.rs\nDA:1,1\nDA:2,0\nend_of_record\n").exits(3);
    assert_eq!(review.verdict(), "needs-manual evidence");
    review.check("test", "success");
    assert_eq!(review.verdict(), "pass");
    assert_has(&review.text(), "50.0% lines");

    review.report("unit", "<testsuite/>").exits(3);
    review.pr(&format!("--report none/*.xml --commit {}", review.head())).ok();
    assert_eq!(review.verdict(), "needs-manual evidence evidence");
}

#[test]
fn each_job_of_a_required_check_must_pass_and_other_checks_need_not() {
    let review = Review::new("gate: { require: [test] }");
    review.check("tests", "success");
    review.check("nightly", "failure");
    assert_eq!(review.verdict(), "needs-manual required");
    review.check("test (linux)", "success");
    for (conclusion, verdict) in
        [("failure", "blocked required"), ("skipped", "needs-manual required"), ("success", "pass")]
    {
        review.check("test (macos)", conclusion);
        assert_eq!(review.verdict(), verdict);
    }
    review.report("test", FAILING).exits(3);
    assert_eq!(review.verdict(), "blocked required");
}

#[test]
fn a_repository_can_insist_on_observed_evidence() {
    for (config, rule) in [("require: [test], ", "required"), ("", "evidence")] {
        let review = Review::new(&format!("gate: {{ {config}observed: true }}"));
        review.report("test", PASSING).ok();
        assert_eq!(review.verdict(), format!("needs-manual {rule}"));
        review.check("test", "success");
        assert_eq!(review.verdict(), "pass");
    }
}

#[test]
fn the_latest_run_of_a_check_counts_but_not_for_its_namesake() {
    let review = Review::new("gate: { ignore: ['codecov/*'] }");
    let run = |conclusion, workflow, id| {
        review.advance(MINUTE);
        let check = CheckRun::completed("test", conclusion).workflow(workflow, id);
        review.set_check(&review.head(), check);
        review.verdict()
    };
    review.maintainer().set_status(&review.head(), "codecov/patch", "failure");
    assert_eq!(run("failure", "CI", 1), "blocked evidence");
    assert_eq!(run("skipped", "CI", 2), "blocked evidence");
    assert_eq!(run("success", "Other", 3), "blocked evidence");
    review.maintainer().set_status(&review.head(), "test", "success");
    assert_eq!(review.verdict(), "blocked evidence");
    assert_eq!(run("success", "CI", 4), "pass");
}

#[test]
fn batons_own_job_and_status_are_never_evidence() {
    let review = Review::new("");
    review.check("baton", "success");
    review.maintainer().set_status(&review.head(), "baton/gate", "success");
    assert_eq!(
        (review.verdict(), review.state()),
        ("needs-manual evidence".into(), "pending".into())
    );

    // Under another name, the job knows itself while it runs, and is remembered afterwards.
    let job = |check: CheckRun| review.set_check(&review.head(), check.workflow("Issues", 7));
    job(CheckRun::running("Keep state"));
    let gate = review.baton("gate 2").env("GITHUB_RUN_ID", "7").env("GITHUB_JOB", "sync");
    gate.exits(3).says("there is no evidence");
    job(CheckRun::completed("Keep state", "success"));
    assert_eq!(review.verdict(), "needs-manual evidence");

    job(CheckRun::completed("Keep state", "failure"));
    review.check("baton", "failure");
    review.report("unit", FAILING).exits(3);
    review.as_holder(&review.claimed, "release", "--outcome success").ok();
    assert_eq!(review.state(), "failure");
    review.baton("claim 1 --worker worker-b").exits(3);
    review.check("test", "failure");
    review.baton("claim 1 --worker worker-b").ok();
}

#[test]
fn criteria_are_met_only_where_someone_said_so() {
    let review = Review::green("");
    review.maintainer().edit_body(1, BODY);
    review.deliver();
    assert_eq!(review.state(), "pending");
    review.maintainer().edit_body(PULL, &review.text().replace("- [ ]", "- [x]"));
    assert_eq!(review.verdict(), "needs-manual criteria");

    review.without_writes(|| review.pr("--met 3").exits(2).says("2. Finds by tag"));
    review.pr("--met 2").ok();
    assert_eq!(review.state(), "success");
    assert_has(&review.text(), "- [x] Finds by tag _(reported)_");

    review.maintainer().edit_body(1, &BODY.replace("by tag", "by tag and author"));
    assert_eq!(review.verdict(), "needs-manual criteria");
}

#[test]
fn a_keyword_that_would_close_another_issue_blocks_wherever_it_stands() {
    let review = Review::green("");
    let section = review.text();
    review.maintainer().edit_body(PULL, &format!("this will not fix #30\n\n{section}"));
    review.baton("sync 1").ok().says("a keyword in the description would close #30");
    assert_eq!(review.state(), "failure");
    review.maintainer().edit_body(PULL, &format!("Fixes #1, unlike `fixes #30`\n\n{section}"));
    assert_eq!(review.verdict(), "pass");

    review.maintainer().retitle(PULL, "Fix #31");
    review.user("writer").commit(&review.claimed.branch, "Tidy\n\nCloses #32", &[("a", "a")]);
    review.check("test", "success");
    assert_eq!(review.verdict(), "blocked closes closes");
}

#[test]
fn a_hold_or_a_rivals_claim_stops_the_merge() {
    let review = Review::green("");
    review.user("writer").commit("rival", "Search too", &[("rival.rs", "a")]);
    let rival = review.user("writer").open_pull(NewPull::from("rival").body("Closes #1"));
    review.set_check("rival", CheckRun::completed("test", "success"));
    assert_eq!(verdict_of(review.baton(&format!("gate {rival} --json"))), "blocked claim");
    review.maintainer().close(rival);

    assert_eq!(review.verdict(), "pass");
    review.label(1, "ai:blocked");
    assert_eq!(review.state(), "failure");
    review.label(1, "ai:needs-human");
    assert_eq!((review.state(), review.verdict()), ("pending".into(), "needs-manual hold".into()));
    review.set_config("gate: { rules: { hold: false } }");
    assert_eq!(review.verdict(), "pass");
}

#[test]
fn the_optional_rules_apply_once_switched_on() {
    let review = Review::unopened("");
    review.maintainer().commit("main", "Add a test", &[("tests/old.rs", "a")]);
    let clone = review.worktree();
    git(&clone, &["reset", "--quiet", "--hard", "origin/main"]);
    git(&clone, &["mv", "tests/old.rs", "Cargo.lock"]);
    git(&clone, &["commit", "--quiet", "-m", "Let me try this"]);
    git(&clone, &["push", "--quiet", "--force"]);
    review.pr("").ok();
    review.check("test", "success");
    assert_eq!(review.verdict(), "pass");

    for rule in ["chatter", "conventional-title", "conventional-commits"] {
        review.set_config(&format!("gate: {{ rules: {{ {rule}: true }} }}"));
        assert_eq!(review.verdict(), format!("blocked {rule}"));
    }
    review.set_config("gate: { protected: ['*.lock'], rules: { deleted-tests: true } }");
    review.outsider().review(PULL, "APPROVED", "");
    assert_eq!(review.verdict(), "needs-manual protected-paths deleted-tests");
    review.maintainer().review(PULL, "APPROVED", "");
    assert_eq!(review.verdict(), "pass");

    review.set_config("gate: { rules: { chater: true } }");
    review.baton("gate 2").exits(2).says("chatter");
}

#[test]
fn a_guard_asks_the_real_gate() {
    let review = Review::green("");
    let config = review.write_file(
        "guarded.yml",
        "states:\n  review: { label: 'ai:pr-opened', role: review, to: [verified, ready] }\n  \
         verified: { label: verified, guards: { gate: true } }\n  \
         ready: { label: 'ai:ready-for-worker', role: ready, to: [working] }\n  \
         working: { label: 'ai:working', role: working, to: [review] }\n  \
         done: { label: 'ai:done', role: done }\n",
    );
    let verify =
        || review.as_holder(&review.claimed, "move", "verified").arg("--config").arg(&config);
    review.report("unit", FAILING).exits(3);
    verify().exits(3).says("passes the gate");
    review.report("unit", PASSING).ok();
    verify().ok();
}

#[test]
fn an_unmanaged_issues_branch_is_no_way_round_the_gate() {
    let world = World::new();
    let held = world.issue_labelled("ai:blocked");
    world.new_issue("Unmanaged");
    world.push("ai/issue-2-other", "a.txt");
    let pull = sandbox::NewPull::from("ai/issue-2-other").body(&format!("Closes #{held}"));
    world.user("writer").open_pull(pull);
    world.baton("gate 3").exits(3).says("another issue's");
}

#[test]
fn a_push_does_not_hide_a_failed_run() {
    let world = World::new();
    let claimed = world.claimed();
    world.push(&claimed.branch, "a.txt");
    let clone = world.clone_into("worker");
    git(&clone, &["switch", "--quiet", &claimed.branch]);
    world.baton("run --name test -- false").within(&clone).exits(1);
    world.as_holder(&claimed, "pr", "--met 2").within(&clone).ok();
    world.push(&claimed.branch, "b.txt");
    git(&clone, &["pull", "--quiet"]);
    world.baton("run --name lint -- true").within(&clone).ok();
    world.as_holder(&claimed, "pr", "").within(&clone).ok();
    world.baton("gate 2").exits(3).says("`test` failed when it last ran");
}
