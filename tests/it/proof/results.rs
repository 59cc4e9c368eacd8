//! What `prove` says of each kind of change.

use super::*;

fn edit(file: &str, change: &str) -> String {
    format!("sed -i.old '{change}' {file}; rm {file}.old")
}

#[test]
fn honest_changes_pass() {
    let rows = [
        ("a fix", &*format!("{FIX}; {ADD_TEST}"), "pass fail_to_pass=doubles_three"),
        ("docs", "echo More >README.md", "pass"),
        ("a renamed test", &edit("tests/calc.sh", "s/adds/sums/"), "pass"),
        ("a moved test", "mv tests/calc.sh tests/sums.sh", "pass"),
        (
            "one more test",
            "echo 'it \"more\" true' >>tests/calc.sh",
            "pass new_passing_on_base=more",
        ),
    ];
    check(&Project::shell(), &rows, Project::outline);
}

#[test]
fn corners_that_are_cut_are_named() {
    let (tests, both) = ("tests/calc.sh", "needs-manual weakened-tests unproven");
    let broken = |script: &str| format!("{BREAK_ADD}; {script}");
    let rows = [
        ("no test", FIX, "needs-manual unproven"),
        (
            "an empty test",
            &format!("{FIX}; echo 'it \"empty\" true' >>{tests}"),
            "needs-manual unproven new_passing_on_base=empty",
        ),
        ("a broken test", BREAK_ADD, "blocked evidence unproven failing=adds"),
        ("deleted", &broken(DELETE_TEST), &format!("{both} removed=adds")),
        (
            "skipped",
            &broken(&edit(tests, "s/\\[ $(add/exit 77; &/")),
            &format!("{both} newly_skipped=adds"),
        ),
        (
            "a new expectation",
            &broken(&edit(tests, "s/= 3/= 4/")),
            "needs-manual weakened-tests fail_to_pass=adds expectations_changed=adds",
        ),
        (
            "only lines added",
            &broken("echo 'add() { echo 3; }' | cat - tests/calc.sh >t; mv t tests/calc.sh"),
            &format!("{both} expectations_changed=adds"),
        ),
        (
            "the runner replaced",
            &broken("echo true >run.sh"),
            &format!("{both} removed=adds,doubles_two"),
        ),
        (
            "the runner made to lie",
            &broken(&edit("run.sh", "s/not ok/ok/; s/failed=1/:/")),
            &format!("{both} expectations_changed=adds"),
        ),
        (
            "the check replaced",
            &broken("echo 'checks: [{ name: test, run: \"true\" }]' >.github/baton.yml"),
            "blocked evidence unproven failing=adds",
        ),
    ];
    check(&Project::shell(), &rows, Project::outline);
}

#[test]
fn a_test_that_fails_on_the_base_is_fixed_or_left_but_not_hidden() {
    let rows = [
        ("fixed", FIX, "pass fail_to_pass=doubles_three"),
        ("left", "echo More >README.md", "pass failing_on_base=doubles_three"),
        (
            "deleted",
            &edit("tests/calc.sh", "/three/d"),
            "needs-manual weakened-tests removed=doubles_three",
        ),
        (
            "edited",
            &edit("tests/calc.sh", "s/= 6/= 9/"),
            "needs-manual weakened-tests expectations_changed=doubles_three",
        ),
    ];
    check(&Project::shell().given(ADD_TEST), &rows, Project::outline);
}

#[test]
fn a_flaky_test_is_neither_credited_nor_accused() {
    // It fails once: on the head, with the new tests, or with the old.
    let expected = "pass fail_to_pass=doubles_three flaky=moody";
    for failing_run in [2, 3, 5] {
        let moody =
            format!(r#"echo 'it "moody" "[ \$(wc -c <$RUNS) != {failing_run} ]"' >>tests/calc.sh"#);
        let project = Project::shell().given(&moody);
        assert_eq!(
            project.change(&format!("{FIX}; {ADD_TEST}")).outline(),
            expected,
            "{failing_run}"
        );
    }
}

#[test]
fn tests_with_random_names_are_known_again() {
    let random = edit("run.sh", "s/- $name\"/- $name $$\"/");
    let project = Project::shell().given(&random);
    let found = project.change(&format!("{FIX}; {ADD_TEST}")).outline();
    assert!(
        found.starts_with("pass fail_to_pass=doubles_three ") && found.matches('=').count() == 1,
        "{found}"
    );
}

#[test]
fn an_exit_code_alone_gives_a_coarse_proof() {
    let project = Project::new(&files("checks: [{ name: test, run: sh run.sh }]"));
    let rows = [
        ("a fix", &*format!("{FIX}; {ADD_TEST}"), "pass fail_to_pass=test"),
        ("no test", FIX, "needs-manual unproven"),
        ("broken", BREAK_ADD, "blocked evidence unproven failing=test"),
        (
            "the runner replaced",
            &format!("{BREAK_ADD}; echo true >run.sh"),
            "needs-manual weakened-tests unproven expectations_changed=test",
        ),
    ];
    check(&project, &rows, Project::outline);
    project.prove("").exits(3).says("Coarse    test names no tests");
}

#[test]
fn counts_alone_show_that_a_test_is_gone() {
    let count = r#"sh run.sh; echo \"$(grep -c ^ok report.tap) passed, $(grep -c ^not report.tap) failed in 0.1s\""#;
    let project = Project::new(&files(&format!("checks: [{{ name: test, run: \"{count}\" }}]")));
    assert_eq!(project.change(DELETE_TEST).outline(), "needs-manual weakened-tests removed=1 test");
}

#[test]
fn a_linter_gives_no_proof() {
    let lint = "{ name: lint, run: \"! grep -q three tests/calc.sh || grep -q fixed calc.sh\" }";
    let project = Project::new(&files(&CHECKS.replace("}]", &format!("}}, {lint}]"))));
    let rows = [
        (
            "it would fail on half",
            "echo '# three' >>tests/calc.sh; echo '# fixed' >>calc.sh",
            "needs-manual unproven",
        ),
        ("it fails", "echo '# three' >>tests/calc.sh", "blocked evidence failing=lint"),
    ];
    check(&project, &rows, Project::outline);
}

#[test]
fn the_settings_say_what_is_a_test_and_what_needs_none() {
    let config = format!("{CHECKS}proof: {{ tests: [calc.sh], exempt: {{ paths: ['*.css'] }} }}");
    let project = Project::new(&files(&config));
    let split = project
        .change("echo >>calc.sh; echo >tests/more.txt")
        .prove("--dry-run --json")
        .ok()
        .json();
    assert_eq!([&split["tests"][0], &split["source"][0]], ["calc.sh", "tests/more.txt"]);
    assert_eq!(project.change("mkdir web; echo >web/a.css").outline(), "pass");
}

#[test]
fn changed_lines_that_no_test_ran_are_listed() {
    let measure = r"sh run.sh; printf 'SF:calc.sh\\nDA:2,1\\nDA:3,0\\nend_of_record\\n' >lcov.info";
    let config =
        format!("checks: [{{ name: test, run: \"{measure}\", reports: [report.tap, lcov.info] }}]");
    let project = Project::new(&files(&config));
    project.change(&format!("{FIX}; {ADD_TEST}; echo 'half() {{ :; }}' >>calc.sh"));
    let json = project.prove("--json").ok().json();
    assert_eq!(json["patch_coverage"], serde_json::json!({ "covered": 1, "total": 2 }));
    assert_eq!(json["uncovered"][0], "calc.sh:3");
    assert_eq!(json["base"], git(&project.root, &["rev-parse", "main"]));
    assert_eq!(json["head"], git(&project.root, &["rev-parse", "HEAD"]));
}
