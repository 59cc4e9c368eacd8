//! The proof in a pull request: what the gate makes of it, and what the section shows.

use sandbox::{CheckRun, NewIssue};

use super::*;

/// Issue 1, claimed in a clone that is on its branch. Its pull request will be number 2.
struct Task {
    world: World,
    clone: PathBuf,
    branch: String,
}

impl Task {
    fn new(config: &str) -> Self {
        let world = World::new();
        world.maintainer().commit("main", "Add the project", &files(&format!("{CHECKS}{config}")));
        let body = "## Acceptance Criteria\n\n- [x] Doubles any number\n- [x] Is documented\n";
        let issue = world.maintainer().open_issue(NewIssue::titled("Fix double").body(body));
        world.advance(MINUTE);
        world.label(issue, READY);
        let clone = world.clone_into("clone");
        let claimed = world.baton("claim 1 --json").within(&clone).ok().json();
        let branch = claimed["branch"].as_str().unwrap().to_owned();
        git(&clone, &["fetch", "--quiet"]);
        git(&clone, &["switch", "--quiet", &branch]);
        Self { world, clone, branch }
    }

    fn baton(&self, line: &str) -> Call {
        self.world.baton(line).within(&self.clone)
    }

    fn push(&self, script: &str) -> &Self {
        commit(&self.clone, script);
        git(&self.clone, &["push", "--quiet"]);
        self
    }

    /// Runs a command whatever its verdict, and updates the pull request.
    fn report(&self, line: &str) -> &Self {
        self.baton(line).run();
        self.baton("pr 1").ok();
        self
    }

    /// The verdict, then each objection.
    fn gate(&self) -> String {
        let json = self.baton("gate 2 --json").run().json();
        let reasons = json["reasons"].as_array().unwrap().iter();
        let reasons = reasons.map(|it| format!("; {}: {}", it["rule"], it["message"]));
        format!("{}{}", json["verdict"], reasons.collect::<String>()).replace('"', "")
    }

    fn observe(&self, conclusion: &str) {
        self.world.set_check(&self.branch, CheckRun::completed("proof", conclusion));
    }
}

const NO_PROOF: &str = "there is no proof for this commit: run `baton prove`, then `baton pr`";

#[test]
fn the_gate_asks_for_a_proof_of_the_head() {
    let task = Task::new(REQUIRED);
    task.push(FIX).report("run");
    assert_eq!(task.gate(), format!("needs-manual; unproven: {NO_PROOF}"));
    assert_eq!(
        task.report("prove").gate(),
        "needs-manual; unproven: the source changed, and no test fails without that change"
    );
    assert_eq!(task.push(ADD_TEST).report("prove").gate(), "pass");
    let body = task.world.body(2);
    assert_has(&body, "| ✅&nbsp;**Red to green** | `doubles_three` |");
    assert!(body.find("### Proof") < body.find("### Changes"));
    task.world.without_writes(|| task.baton("pr 1").ok());

    assert_eq!(
        task.push("echo >>calc.sh").report("run").gate(),
        format!("needs-manual; unproven: {NO_PROOF}")
    );
}

#[test]
fn an_approval_of_the_head_settles_both_rules() {
    let task = Task::new(REQUIRED);
    let objections = task.push(&format!("{BREAK_ADD}; {DELETE_TEST}")).report("prove").gate();
    assert_has(&objections, "needs-manual; weakened-tests: 1 test removed: `adds`; unproven: ");
    assert_has(&task.world.body(2), "**Removed** | `adds` |");
    task.world.maintainer().review(2, "APPROVED", "");
    assert_eq!(task.gate(), "pass");
    assert_eq!(task.push("echo >>calc.sh").report("prove").gate(), objections);
}

#[test]
fn without_the_setting_a_proof_is_only_shown() {
    let task = Task::new("");
    assert_eq!(task.push(DELETE_TEST).report("prove").gate(), "pass");
    assert_has(&task.world.body(2), "**Removed** | `adds` |");
}

#[test]
fn an_exemption_never_covers_a_weakened_test() {
    let task = Task::new("proof: { require: true, exempt: { labels: [refactor] } }");
    assert_eq!(task.push("echo More >README.md").report("run").gate(), "pass");
    task.push("echo >>calc.sh").baton("prove").exits(3);
    task.world.label(1, "refactor");
    task.baton("prove").ok();
    assert_eq!(task.report("prove").gate(), "pass");

    let unproved = task.push(DELETE_TEST).report("run").gate();
    assert_eq!(unproved, format!("needs-manual; weakened-tests: {NO_PROOF}"));
    assert_eq!(task.report("prove").gate(), "needs-manual; weakened-tests: 1 test removed: `adds`");
}

#[test]
fn a_proof_from_another_base_or_with_other_checks_is_none() {
    let task = Task::new(REQUIRED);
    task.push(DELETE_TEST).push(&format!("{FIX}; {ADD_TEST}"));
    task.baton("prove --base HEAD~1").ok();
    assert_has(&task.report("status 1").gate(), "the proof is for other commits");

    let lax = task.world.write_file("lax.yml", format!("{CHECKS}proof: {{ tests: [none] }}"));
    assert_has(
        &task.report(&format!("prove --config {}", lax.display())).gate(),
        "the proof used other checks",
    );
}

#[test]
fn what_github_observes_outranks_what_is_reported() {
    let task = Task::new(&format!("{REQUIRED}gate: {{ observed: true }}"));
    task.push(&format!("{FIX}; {ADD_TEST}")).report("prove");
    task.world.set_check(&task.branch, CheckRun::completed("build", "success"));
    assert_has(&task.gate(), "unproven: the proof was only reported");
    task.observe("success");
    assert_eq!(task.gate(), "pass");
    task.observe("failure");
    assert_eq!(
        task.gate(),
        "needs-manual; unproven: the check `proof` did not pass: its log says why"
    );
    task.world.maintainer().review(2, "APPROVED", "");
    assert_eq!(task.gate(), "pass");
}

#[test]
fn a_run_is_its_command() {
    let task = Task::new("gate: { require: [test] }");
    let not_counted = "not counted, as it did not run `sh run.sh`";
    let objection = task.push(FIX).report("run --name test -- true").gate();
    assert_eq!(
        objection,
        format!("needs-manual; required: `test` is required, but its result is {not_counted}")
    );
    assert_has(&task.world.body(2), not_counted);
    assert_eq!(task.report("run --name test -- sh run.sh").gate(), "pass");

    task.push(BREAK_ADD).report("run");
    assert_has(
        &task.report("run --name test -- true").gate(),
        "blocked; required: `test`: 1 of 2 tests",
    );
}

#[test]
fn a_required_check_is_not_missed_outside_its_paths() {
    let task = Task::new("");
    task.world
        .set_config("checks: [{ name: web, run: make, paths: [web] }]\ngate: { require: [web] }");
    assert_eq!(task.push(FIX).report("status 1").gate(), "pass");
    assert_has(&task.push("mkdir web; echo >web/a").gate(), "`web` is required");
}

#[test]
fn a_criterion_names_tests_that_passed_on_this_commit() {
    let task = Task::new("");
    task.push(ADD_TEST)
        .baton("pr 1 --met 1=adds")
        .exits(3)
        .says("no run of this commit names its tests");
    task.baton("run").exits(1);
    task.baton("pr 1 --met 1=doubles_three")
        .exits(3)
        .says("did not pass on this commit")
        .says("it fails");
    task.baton("pr 1 --met 1=add").exits(3).says("the closest is `adds`");
    let invented = task.world.write_file("invented", "TAP version 13\nok 1 - invented\n1..1\n");
    task.baton(&format!("run --name extra -- cat {}", invented.display())).ok();
    task.baton("pr 1 --met 1=invented").exits(3).says("no test of that name ran");
    assert!(task.world.pulls().is_empty());

    task.push(FIX).baton("prove").ok();
    task.baton("pr 1 --met 1=doubles_two,doubles_three --met 2").ok();
    let proved = "[x] Doubles any number _(proved by `doubles_two`, `doubles_three`)_";
    assert_has(&task.world.body(2), proved);
    task.push("echo >>calc.sh").report("run");
    assert!(!task.world.body(2).contains("proved by"));
}
