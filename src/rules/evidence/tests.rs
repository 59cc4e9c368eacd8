//! The verdict on reports as runners write them.

use super::verdict;
use crate::evidence::report_tests::{NESTED, cases, counts, log, read, refusal, review};
use crate::model::{ProblemKind, Results, Verdict};

fn verdict(results: &Results) -> Verdict {
    verdict::of_results(results).verdict
}

fn reasons(results: &Results) -> Vec<String> {
    verdict::of_results(results).reasons
}

#[test]
fn a_file_that_failed_to_load_is_an_error_whatever_the_header_says() {
    let results = read(
        r#"<testsuites tests="0" failures="0"><testsuite name="a.js" tests="0">
        <testcase classname="Suite failed" name="a.js"><error>Cannot find module</error></testcase>
        </testsuite></testsuites>"#,
    );
    assert_eq!((counts(&results), verdict(&results)), ([0, 0, 1, 0, 0], Verdict::Blocked));
    assert_eq!(cases(&results), [("Suite failed › a.js", "Cannot find module")]);
}

#[test]
fn a_header_that_claims_errors_the_cases_lack_is_no_pass() {
    let results = read(r#"<testsuite errors="1"><testcase name="a"/></testsuite>"#);
    assert_eq!(reasons(&results), ["report: a header counts 1 failing that no test case shows"]);
}

#[test]
fn an_error_outside_any_test_blocks() {
    let results = read(r#"<testsuite name="S"><testcase/><error message="no class"/></testsuite>"#);
    assert_eq!((counts(&results), verdict(&results)), ([1, 0, 0, 0, 0], Verdict::Blocked));
    assert_eq!(reasons(&results), [r#"report: suite "S" failed outside its tests: no class"#]);
}

#[test]
fn a_pass_on_rerun_is_one_flaky_pass() {
    let results = read(
        r#"<testsuite tests="3" failures="1" errors="1"><testcase classname="C" name="a">
        <flakyFailure message="first"><stackTrace>at a</stackTrace></flakyFailure>
        <flakyError message="second"/></testcase></testsuite>"#,
    );
    assert_eq!((counts(&results), verdict(&results)), ([1, 0, 0, 0, 1], Verdict::Pass));
    assert_eq!(cases(&results), [("C › a", "first\nat a")]);
}

#[test]
fn directives_escapes_and_diagnostics() {
    let results = read(
        "1..7\nok\nok 2 - a \\# SKIP\nok 3 issue #4 # skip no disk\nnot ok 4 - b # TODO later\n\
         not ok 5 - c\n# got 1\nnot ok 6 - d # time=3ms\n  ---\n  duration_ms: 1\n  message: |\n    \
         not ok 9\n    Bail out!\n  ...\nokay\nok 7\n",
    );
    assert_eq!(counts(&results), [3, 2, 0, 2, 0]);
    assert_eq!(
        cases(&results),
        [
            ("issue #4", "no disk"),
            ("b", "later"),
            ("c", "got 1"),
            ("d", "message: |\n  not ok 9\n  Bail out!")
        ]
    );
    assert_eq!(reasons(&results), ["2 of 7 tests did not pass"]);
}

#[test]
fn node_counts_tests_at_every_depth_and_no_suites() {
    assert_eq!(counts(&read(format!("{NESTED}# tests 3\n# suites 1\n"))), [1, 2, 0, 0, 0]);
    let hook = "    ok 1\nnot ok 1\n  ---\n  type: 'suite'\n  ...\n1..1\n# suites 1\n";
    assert_eq!(reasons(&read(hook)), ["report: a suite failed outside its tests"]);
}

#[test]
fn only_a_whole_and_consistent_stream_passes() {
    use Verdict::{Blocked, NeedsManual, Pass};
    for (stream, expected) in [
        ("1..1\nok 1\n1..2\nok 1\nok 2", Pass),
        ("1..2\nok 2\nok 1", Pass),
        ("    not ok 1\nnot ok 1 # TODO\nok 2\n1..2", Pass),
        ("ok 1 - buffered {\n    ok 1\n    1..1\n}\n1..1", Pass),
        ("1..3\nok 1\nok 2", Blocked),
        ("1..1\nok 1\nok 2", Blocked),
        ("1..2\nok 1\nok 1", Blocked),
        ("ok 1\nBail out! no database", Blocked),
        ("1..1\nok 1\n    bail out!", Blocked),
        ("1..0 # SKIP no network", NeedsManual),
        ("1..1\nok 1 # SKIP", NeedsManual),
        ("    not ok 1\nok 1\n1..1", NeedsManual),
    ] {
        assert_eq!(verdict(&read(stream)), expected, "{stream}");
    }
    assert!(refusal("TAP version 13\nok 1\n").starts_with("report: line 3, column 1: the TAP"));
}

#[test]
fn only_accepted_suppressions_stop_a_finding_from_blocking() {
    for (suppressions, suppressed, expected) in [
        (r#"[{"kind": "inSource"}]"#, 1, Verdict::Pass),
        (r#"[{"status": "accepted"}]"#, 1, Verdict::Pass),
        (r#"[{"status": "accepted"}, {"status": "rejected"}]"#, 0, Verdict::Blocked),
        (r#"[{"status": "underReview"}]"#, 0, Verdict::Blocked),
        ("[]", 0, Verdict::Blocked),
    ] {
        let results = read(log(&format!(r#"{{"ruleId": "E", "suppressions": {suppressions}}}"#)));
        assert_eq!(
            (results.findings.unwrap().suppressed, verdict(&results)),
            (suppressed, expected)
        );
    }
}

#[test]
fn a_clean_run_passes_but_a_tool_that_did_not_finish_does_not() {
    assert_eq!(verdict(&read(log(""))), Verdict::Pass);
    for (log, reason) in [
        (log("").replace("true", "false"), "report: lint did not finish: no reason given"),
        (r#"{"runs": [{"results": null}]}"#.into(), "report: the tool gave no list of results"),
        (r#"{"runs": []}"#.into(), "report: holds no runs"),
        (r#"{"runs": null}"#.into(), "report: holds no runs"),
    ] {
        assert_eq!(reasons(&read(log)), [reason]);
    }
}

#[test]
fn only_an_explicit_empty_list_says_that_nothing_was_found() {
    for text in ["[]", "All good.\n```json\n[]\n```", "Findings: `[]`.", r#"{"findings": []}"#] {
        assert_eq!(verdict(&review(text).unwrap()), Verdict::Pass, "{text}");
    }
    assert_eq!(verdict(&review("\n").unwrap()), Verdict::NeedsManual);
    for text in ["Looks fine!", "- [ ]\nlet x = []\n", r#"{"errors": []}"#] {
        assert!(review(text).unwrap_err().message.ends_with("no findings in it"), "{text}");
    }
}

#[test]
fn an_empty_report_is_never_a_pass() {
    for empty in ["", "\u{feff} \n", "<testsuites tests='9'/>", "1..0", "TN:", "<coverage/>"] {
        let mut results = read("<testsuite><testcase/></testsuite>");
        results.merge(read(empty));
        assert_eq!(verdict(&results), Verdict::NeedsManual, "{empty}");
        assert!(reasons(&results)[0].starts_with("report: "));
    }
}

#[test]
fn a_missing_or_unreadable_report_is_no_pass() {
    for kind in [ProblemKind::Missing, ProblemKind::Unreadable] {
        let mut results = read("1..1\nok 1");
        results.flag(kind, "why");
        assert_eq!((verdict(&results), &*reasons(&results)[0]), (Verdict::NeedsManual, "why"));
    }
}
