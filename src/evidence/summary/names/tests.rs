use crate::evidence::collector::tests::listed;
use crate::evidence::summary::tests::read;

#[track_caller]
fn check(output: &str, expected: &[&str]) {
    assert_eq!(listed(&read(output)), expected, "{output}");
}

const TARGETS: &str = "     Running unittests src/lib.rs (target/debug/deps/shop-507999230d6984fa)
     Running tests/cart.rs (/cache/debug/deps/cart-c3501987bfd67119)
   Doc-tests shop
";
const LIBTEST: &str = "running 3 tests
test tests::f ... FAILED
test tests::i ... ignored, slow ... very
test tests::p - should panic ... its output
ok
failures:
test fake ... ok
test result: FAILED. 1 passed; 1 failed; 1 ignored; 0 measured; 0 filtered out; finished in 0.04s
running 3 tests
test before_the_crash ... ok
running 1 test
test src/lib.rs - total (line 4) - compile ... ok
test result: ok. 1 passed; 0 failed; 0 ignored; 0 measured; 0 filtered out; finished in 0.78s
";

#[test]
fn cargo_pairs_targets_with_results_in_whichever_order_they_come() {
    for output in [format!("{TARGETS}{LIBTEST}"), format!("{LIBTEST}{TARGETS}")] {
        check(
            &output,
            &[
                "Failed shop src/lib.rs › tests::f",
                "Skipped shop src/lib.rs › tests::i",
                "Passed shop src/lib.rs › tests::p",
                "Passed tests/cart.rs › before_the_crash",
                "Passed doc-tests › src/lib.rs › total",
            ],
        );
    }
    let own_harness = format!("     Running benches/b.rs (deps/b-1)\n{TARGETS}{LIBTEST}");
    assert_eq!(listed(&read(&own_harness))[0], "Failed tests::f");
    check("running 1 test\n.\ntest result: ok. 1 passed; 0 failed; 0 ignored", &[]);
    check("error: could not compile `shop` (lib test) due to 1 previous error", &["Unloaded shop"]);
}

#[test]
fn nextest_gives_a_retried_test_once_and_nothing_if_it_hides_a_skip() {
    let output = "    Starting 2 tests across 2 binaries
  TRY 1 FAIL [   0.091s] (───) shop tests::f
    test tests::f ... FAILED
  TRY 2 PASS [   0.091s] (1/2) shop tests::f
     SIGABRT [   0.080s] shop::cart b
     Summary [   0.224s] 2 tests run: 1 passed (1 flaky), 1 failed, 0 skipped
     SIGABRT [   0.080s] shop::cart b";
    check(output, &["Flaky shop › tests::f", "Failed shop::cart › b"]);
    check(&output.replace("0 skipped", "1 skipped"), &[]);
}

#[test]
fn go_names_tests_by_package() {
    let plain = "=== RUN   TestA\n--- FAIL: TestA (0.00s)\n    --- SKIP: TestA/sub (0.00s)\n\
                 FAIL\tp\t0.1s\nFAIL\tq [build failed]\n--- PASS: TestA (0.00s)\nok  \tp\t0.1s";
    check(plain, &["Flaky p › TestA", "Skipped p › TestA/sub", "Unloaded q"]);
    let json = r#"{"Action":"pass","Package":"p","Test":"TestA"}
        {"Action":"fail","Package":"q","FailedBuild":"q [q.test]"}"#;
    check(json, &["Passed p › TestA", "Unloaded q"]);
    check("--- FAIL: TestA (0.00s)\nFAIL\tp\t0.1s", &[]);
}

#[test]
fn pytest_is_read_in_each_of_its_forms() {
    let verbose = "t.py::a[x y] PASSED   [ 33%]\nt.py::b[1 - 2] said this\nFAILED\n\
                   t.py::C::c <- base.py PASSED [100%]\nt.py::C::c ERROR [100%]\n";
    let xdist = "t.py::a[x y] \n[gw0] [ 33%] PASSED t.py::a[x y] \n[gw1] [ 66%] FAILED t.py::b[1 - 2] \n\
                 [gw0] [100%] PASSED t.py::C::c \n[gw0] [100%] ERROR t.py::C::c \n";
    let details = "=== ERRORS ===\n___ ERROR collecting bad.py ___\nt.py::fake PASSED\n";
    let summary = "=== short test summary info ===\nPASSED t.py::a[x y]\nERROR bad.py\n\
                   FAILED t.py::b[1 - 2] - assert [1] == [2]\nPASSED t.py::C::c\nERROR t.py::C::c - no\n";
    let end = "=== 1 failed, 2 passed, 2 errors in 0.4s ===";
    for parts in [[verbose, details], [xdist, details], [verbose, summary], [details, summary]] {
        let expected = [
            "Passed t.py::a[x y]",
            "Failed t.py::b[1 - 2]",
            "Errored t.py::C::c",
            "Unloaded bad.py",
        ];
        check(&(parts.concat() + end), &expected);
    }
    check(&format!("{details}{end}"), &["Unloaded bad.py"]);
    check(summary, &["Unloaded bad.py"]);
    check("t.py::a PASSED\nt.py::b Fatal Python error", &["Passed t.py::a"]);
    check("t.py::a RERUN\nt.py::a PASSED\n== 1 passed, 1 rerun in 0.1s ==", &["Flaky t.py::a"]);
}

#[test]
fn unittest_takes_failures_from_its_last_list() {
    let output = "test_a (m.C.test_a)\nHas a docstring. ... a warning\nok
test_b (m.C) ... test_c (m.C) ... skipped 'why'
bad (unittest.loader._FailedTest.bad) ... ERROR
ERROR: bad (unittest.loader._FailedTest.bad)
FAIL: test_b (m.C) (i=2)
Ran 4 tests in 0.001s\n\nFAILED (failures=1, errors=1, skipped=1)";
    check(
        output,
        &["Passed m.C › test_a", "Failed m.C › test_b", "Skipped m.C › test_c", "Unloaded bad"],
    );
    check(&output.replace("Ran 4", "Ran 5"), &["Unloaded bad"]);
}

#[test]
fn node_gives_the_same_names_with_either_reporter() {
    let tap = "TAP version 13\n    ok 1 - adds \\# 1\n    not ok 2 - sums\n    ok 3 - later # SKIP\n    1..3
not ok 1 - cart\n  ---\n  type: 'suite'\n  ...
not ok 2 - /repo/test/bad.js\nok 3 - test/empty.js\n1..3\n";
    let spec =
        "▶ cart\n  ✔ adds # 1 (8.4ms)\n  ✖ sums (1ms)\n  ﹣ later (0.2ms) # why\n✖ cart (14.5ms)
✖ /repo/test/bad.js (329.3ms)\n✔ test/empty.js (3ms)\n";
    let end = "# tests 5\n# suites 1\n# pass 2\n# fail 2\n# skipped 1\n# duration_ms 1\n";
    let recap = "✖ failing tests:\ntest at a.js:2:6\n✖ sums (1ms)";
    for output in [format!("{tap}{end}"), format!("{spec}{}{recap}", end.replace('#', "ℹ"))] {
        check(
            &output,
            &[
                "Passed cart › adds # 1",
                "Failed cart › sums",
                "Skipped cart › later",
                "Unloaded test/bad.js",
            ],
        );
        check(&output.replace("pass 2", "pass 3"), &["Unloaded test/bad.js"]);
    }
    let suite = |line| format!("{line}\nℹ tests 0\nℹ suites 1\nℹ duration_ms 1");
    check(&suite("﹣ cart (1ms) # SKIP"), &["Skipped cart"]);
    check(&suite("✔ cart (1ms)"), &[]);
    check("✔ Compiled (3ms)", &[]);
}

#[test]
fn jest_and_vitest_give_the_same_names() {
    let jest = "FAIL ./a.test.js (5.1 s)\n  ✓ top\n  cart\n    ○ skipped later\n    sums\n      ✕ rounds (3 ms)

  ● cart › sums › rounds\nFAIL ./bad.test.js\n  ● Test suite failed to run
Tests:       1 failed, 1 skipped, 1 passed, 3 total";
    let vitest = " ✓ a.test.js > top 1ms\n ↓ a.test.js > cart > later\n × a.test.js > cart > sums > rounds 3ms
 FAIL  bad.test.js [ bad.test.js ]\n      Tests  1 failed | 1 passed | 1 skipped (3)";
    for output in [jest, vitest] {
        check(
            output,
            &[
                "Passed a.test.js › top",
                "Skipped a.test.js › cart › later",
                "Failed a.test.js › cart › sums › rounds",
                "Unloaded bad.test.js",
            ],
        );
    }
}

#[test]
fn one_runner_without_names_leaves_none_for_the_command() {
    check(&format!("{TARGETS}{LIBTEST}2 passed in 0.1s"), &[]);
}
