//! What test runners print and write when things are less than tidy.

use serde_json::{Value, json};
use tempfile::TempDir;

use crate::support::*;

const FAILED: &str = "<testcase classname='shop' name='TestPay'><failure>late</failure></testcase>";
const PASSED: &str = "<testcase classname='shop' name='TestPay'/>";

/// A command that prints `output`, writes `cases` as a report if there are any, and exits so.
fn run(output: &str, cases: &str, code: i32) -> Value {
    let dir = TempDir::new().unwrap();
    let report = if cases.is_empty() { "" } else { "--report junit.xml" };
    Call::baton(dir.path(), &format!("run --json {report} -- sh -c"))
        .arg(format!(r#"echo "$XML" > junit.xml; printf '%s\n' "$OUT"; exit {code}"#))
        .env("OUT", output)
        .env("XML", format!("<testsuites><testsuite name='shop'>{cases}</testsuite></testsuites>"))
        .exits(code)
        .json()
}

#[test]
fn a_build_failure_behind_a_pipe_is_no_pass() {
    let passed = r#"{"Time":"t","Action":"pass","Package":"shop/cart","Test":"TestAdd"}
{"Time":"t","Action":"pass","Package":"shop/cart"}"#;
    for failure in [
        r#"{"Action":"fail","Package":"shop/pay","FailedBuild":"shop/pay.test"}"#,
        "FAIL\tshop/pay [build failed]",
        "error: could not compile `shop/pay` (lib test) due to 1 previous error",
    ] {
        for cases in ["", PASSED] {
            let run = run(&format!("{passed}\n{failure}"), cases, 0);
            assert_eq!((&run["verdict"], &run["tests"]["passed"]), (&json!("blocked"), &json!(1)));
            assert_has(run["reasons"][0].as_str().unwrap(), "shop/pay");
        }
    }
}

#[test]
fn a_test_that_passed_on_a_rerun_is_one_flaky_test() {
    for cases in [[FAILED, PASSED].concat(), [FAILED, FAILED, PASSED].concat()] {
        let run = run("", &cases, 0);
        let tests =
            json!({"total": 1, "passed": 1, "failed": 0, "errored": 0, "skipped": 0, "flaky": 1});
        assert_eq!((&run["verdict"], &run["tests"]), (&json!("pass"), &tests));
        assert_eq!(
            run["cases"],
            json!([{"name": "shop › TestPay", "outcome": "flaky", "message": "late"}])
        );
    }
}

#[test]
fn a_namesake_hides_no_failure() {
    let both = [FAILED, PASSED].concat();
    for (output, cases, code) in [
        ("", both.clone(), 1),
        ("Tests:       1 failed, 1 passed, 2 total", both.clone(), 0),
        ("", both.replace("TestPay", "pays in full"), 0),
        ("", [PASSED, FAILED].concat(), 0),
        ("", [FAILED, &PASSED.replace("shop", "till")].concat(), 0),
        ("", [FAILED, &PASSED.replace("/>", " file='b.go'/>")].concat(), 0),
        ("", [FAILED, "</testsuite><testsuite name='shop'>", PASSED].concat(), 0),
    ] {
        let run = run(output, &cases, code);
        assert_eq!(
            (&run["verdict"], &run["tests"]["failed"]),
            (&json!("blocked"), &json!(1)),
            "{cases}"
        );
    }
}

#[test]
fn tap_in_a_legacy_code_page_says_that_it_cannot_keep_a_name() {
    let dir = TempDir::new().unwrap();
    std::fs::write(dir.path().join("t.tap"), b"1..2\nok 1 - th\xe9\nnot ok 2 - caf\xe9\n").unwrap();
    Call::baton(dir.path(), "evidence t.tap")
        .exits(3)
        .says("1 of 2 tests")
        .says("written as UTF-8");
}

#[test]
fn a_number_in_the_config_may_be_in_quotes() {
    let work =
        "work: { fix_rounds: '1', max_failures: '0', stages: [{ name: a, max_returns: '2' }] }";
    let world =
        World::with_config(&format!("version: '1'\nclaim: {{ max_active: \"1\" }}\n{work}"));
    world.claimed();
    world.baton(&format!("claim {}", world.ready_issue())).exits(3).says("max_active");
}
