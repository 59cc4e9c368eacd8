//! Which runs `prove` saves itself.

use super::*;

#[test]
fn the_base_is_run_once_and_a_combination_that_cannot_differ_never() {
    let project = Project::shell();
    for (script, runs, why) in [
        (FIX, 2, "the base and the head"),
        (FIX, 1, "the head"),
        ("echo 'it \"more\" true' >>tests/calc.sh", 1, "the head"),
        (&format!("{FIX}; echo >>tests/calc.sh"), 3, "the head and both mixtures"),
        (&format!("{FIX}; {ADD_TEST}"), 4, "the same, and the failure again"),
    ] {
        project.change(script).outline();
        assert_eq!(project.runs(), runs, "{script}: {why}");
    }
}

#[test]
fn the_worktrees_of_a_clone_share_the_bases_results() {
    let project = Project::shell();
    project.change(FIX).outline();
    git(&project.root, &["worktree", "add", "--quiet", "--detach", "../other", "work"]);
    project.runs();
    project.prove("").within(&project.home.path().join("other")).exits(3);
    assert_eq!(project.runs(), 1);
}

#[test]
fn a_cached_base_accuses_nobody_unchecked() {
    let optional = r#"echo 'it "optional" "[ -e ~/database ] || exit 77"' >>tests/calc.sh"#;
    let project = Project::shell().given(optional);
    sh(project.home.path(), "touch database");
    project.change("echo More >README.md").prove("").ok();
    sh(project.home.path(), "rm database");
    assert_eq!(project.outline(), "pass");
}

#[test]
fn a_base_is_cached_for_one_environment() {
    let project = Project::shell()
        .given(r#"echo 'it "slow" "[ -z \"\$FAST\" ] || exit 77"' >>tests/calc.sh"#);
    project.change("echo More >README.md").prove("").env("FAST", "1").ok();
    project.change("grep -v slow tests/calc.sh >t; mv t tests/calc.sh");
    assert_eq!(project.outline(), "needs-manual weakened-tests removed=slow");

    project.change("echo More >README.md").runs();
    project.prove("").env("GITHUB_RUN_ID", "7").env("OLDPWD", "/").ok();
    assert_eq!(project.runs(), 1);
}

#[test]
fn a_check_runs_only_for_its_paths() {
    let web = "{ name: web, run: 'false', paths: [web] }";
    let project = Project::new(&files(&CHECKS.replace("}]", &format!("}}, {web}]"))));
    assert_eq!(
        project.change(&format!("{FIX}; {ADD_TEST}")).outline(),
        "pass fail_to_pass=doubles_three"
    );
    let run = || Call::baton(&project.root, "run");
    run().ok();
    project.change("mkdir web; echo >web/app.js");
    assert_has(&project.outline(), "failing_on_base=web");
    run().exits(1);
}
