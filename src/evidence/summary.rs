//! The closing counts that test runners print. A line counts only if all of it is understood.

pub mod go;
mod names;

use std::collections::BTreeSet;
use std::path::Path;

use super::mask::Masker;
use crate::model::Outcome::{Errored, Failed, Passed, Skipped};
use crate::model::{OUTPUT_FORMAT, ProblemKind, Results, Source, TestCounts};
use crate::system::process::Stream;

// The words that each runner has for its counts. They mean the same in all of them.
const CARGO: &str = "passed,failed,ignored,measured,filtered out";
const NEXTEST: &str = "passed,failed,timed out,exec failed,skipped";
const PYTEST: &str = "passed,xpassed,failed,error,errors,skipped,xfailed,deselected,warning,\
    warnings,rerun,subtests passed,subtests skipped,subtests failed";
/// Jest and Vitest.
const JEST: &str = "passed,expected fail,failed,skipped,todo,total";

/// How tools say that they gave up. Behind a pipe, no exit code does.
const BUILD_FAILURES: [&str; 7] = [
    "error: could not compile `",
    "error: failed to run custom build command for `",
    "INTERNALERROR> Traceback",
    "[INFO] BUILD FAILURE",
    "BUILD FAILED in ",
    "Build FAILED.",
    "ninja: build stopped: ",
];

/// Adds up every summary in the output, since one command may run several test binaries.
#[derive(Default)]
pub struct Summary {
    counts: TestCounts,
    runners: BTreeSet<&'static str>,
    /// Until its summary, nextest repeats the output of libtest for each test that fails.
    in_nextest: bool,
    go: go::Go,
    names: names::Names,
    /// The first line that tells of a failed build.
    build_failure: Option<String>,
    /// The first that tells of a failure which the counts may not show.
    failed: Option<String>,
    /// Node's summary spans several lines.
    node: Option<TestCounts>,
}

impl Summary {
    pub fn line(&mut self, stream: Stream, line: &str) {
        let text = line.trim();
        self.in_nextest |= starts_nextest(text);
        self.go.line(line);
        self.names.line(stream, line, self.in_nextest);
        if BUILD_FAILURES.iter().any(|start| line.starts_with(start)) {
            self.build_failure.get_or_insert_with(|| text.to_owned());
        } else if tells_of_failure(line) {
            self.failed.get_or_insert_with(|| text.to_owned());
        }
        let found = if let Some(counts) = nextest(text) {
            self.in_nextest = false;
            Some(("nextest", counts))
        } else if self.in_nextest {
            None
        } else {
            let named = |runner, counts: Option<TestCounts>| Some((runner, counts?));
            named("cargo test", cargo(line))
                .or_else(|| named("pytest", pytest(line)))
                .or_else(|| named("jest", jest(line)))
                .or_else(|| named("vitest", vitest(text)))
                .or_else(|| named("node", self.node(line)))
        };
        if let Some((runner, counts)) = found {
            self.runners.insert(runner);
            self.names.close(runner, counts);
            self.counts = self.counts.plus(counts);
        }
    }

    /// The problems are not yet masked.
    pub fn finish(mut self, masker: &Masker, root: &Path) -> Results {
        let (mut results, go) = self.go.finish();
        for collector in self.names.finish(go) {
            collector.finish(masker, root, &mut results);
        }
        self.runners.extend(results.tests.map(|_| "go test"));
        let counts = self.counts.plus(results.tests.unwrap_or_default());
        let uncounted = self.failed.filter(|_| counts.failing() == 0);
        for line in self.build_failure.into_iter().chain(uncounted) {
            results.flag(ProblemKind::Aborted, format!("the output says: {line}"));
        }
        results.tests = (!self.runners.is_empty()).then_some(counts);
        let source = |runner: &str| Source::new(runner.to_owned(), OUTPUT_FORMAT);
        Results { sources: self.runners.into_iter().map(source).collect(), ..results }
    }

    /// `ℹ tests 5`, `ℹ pass 4` and so on, down to `ℹ duration_ms 12.5`.
    fn node(&mut self, line: &str) -> Option<TestCounts> {
        let so_far = self.node.take();
        let (word, number) =
            line.strip_prefix("ℹ ").or(line.strip_prefix("# "))?.split_once(' ')?;
        let mut counts = if word == "tests" { TestCounts::default() } else { so_far? };
        match word {
            "duration_ms" => return Some(counts),
            "tests" | "suites" => {}
            "pass" => counts.add(Passed, number.parse().ok()?),
            "fail" | "cancelled" => counts.add(Failed, number.parse().ok()?),
            "skipped" | "todo" => counts.add(Skipped, number.parse().ok()?),
            _ => return None,
        }
        self.node = Some(counts);
        None
    }
}

/// Reads parts such as `3 passed`.
fn parse_counts<'a>(parts: impl Iterator<Item = &'a str>, words: &str) -> Option<TestCounts> {
    let mut counts = TestCounts::default();
    for part in parts {
        let (number, word) = part.trim().split_once(' ')?;
        let number = number.parse().ok()?;
        match words.split(',').find(|known| *known == word)? {
            "passed" | "measured" | "xpassed" | "expected fail" => counts.add(Passed, number),
            "failed" | "timed out" | "subtests failed" => counts.add(Failed, number),
            "error" | "errors" | "exec failed" => counts.add(Errored, number),
            "skipped" | "ignored" | "xfailed" | "todo" => counts.add(Skipped, number),
            // The rest do not count tests.
            _ => {}
        }
    }
    Some(counts)
}

/// `test result: ok. 3 passed; 0 failed; 1 ignored; 0 measured; 0 filtered out; finished in 0.1s`
fn cargo(line: &str) -> Option<TestCounts> {
    let (_, parts) = line.strip_prefix("test result: ")?.split_once(". ")?;
    parse_counts(parts.split("; ").filter(|part| !part.starts_with("finished in")), CARGO)
}

/// `Starting 5 tests across 1 binary`
fn starts_nextest(text: &str) -> bool {
    let Some(rest) = text.strip_prefix("Starting ") else { return false };
    let words = Vec::from_iter(rest.split(' ').take(5));
    matches!(words[..], [_, "test" | "tests", "across", _, last] if last.starts_with("binar"))
}

/// `Summary [ 0.9s] 3 tests run: 2 passed (1 slow, 1 flaky), 1 failed, 0 skipped`
fn nextest(text: &str) -> Option<TestCounts> {
    let (_, parts) = text.strip_prefix("Summary [")?.split_once(" run: ")?;
    let outside_brackets: String = parts.split(['(', ')']).step_by(2).collect();
    let counts = parse_counts(outside_brackets.split(','), NEXTEST)?;
    let flaky = parts.split(['(', ')', ',']).find_map(|part| part.trim().strip_suffix(" flaky"));
    let flaky: u64 = flaky.and_then(|number| number.parse().ok()).unwrap_or(0);
    Some(TestCounts { flaky: flaky.min(counts.passed), ..counts })
}

/// `==== 1 failed, 2 passed in 0.12s ====`, which `-q` prints without the rules.
fn pytest(line: &str) -> Option<TestCounts> {
    let text = line.trim_start_matches('=');
    let text = if text.len() < line.len() { text.trim_start() } else { text };
    if !text.starts_with(|c: char| c.is_ascii_digit() || c == 'n') {
        return None;
    }
    let (parts, time) = text.rsplit_once(" in ")?;
    time.split(' ').next()?.trim_end_matches('s').parse::<f64>().ok()?;
    if parts == "no tests ran" {
        return Some(TestCounts::default());
    }
    // A compiler's `2 warnings in 0.3s` is no test run. Pytest's would have rules or real tests.
    parse_counts(parts.split(", "), PYTEST).filter(|counts| {
        line.starts_with('=') || counts.total > counts.errored || parts.contains("deselected")
    })
}

/// `Tests:       1 failed, 2 passed, 3 total`
fn jest(line: &str) -> Option<TestCounts> {
    let parts = line.strip_prefix("Tests: ").filter(|parts| parts.ends_with(" total"))?;
    parse_counts(parts.split(", "), JEST)
}

/// `Tests  1 failed | 2 passed (3)`
fn vitest(text: &str) -> Option<TestCounts> {
    match text.strip_prefix("Tests  ")? {
        "no tests" => Some(TestCounts::default()),
        parts => parse_counts(parts.rsplit_once(" (")?.0.split(" | "), JEST),
    }
}

/// A test binary that crashed, or a file that did not load, has no failed test to count.
fn tells_of_failure(line: &str) -> bool {
    match Vec::from_iter(line.split_whitespace().take(6))[..] {
        ["error:", "test" | "doctest", "failed,", "to", "rerun", ..] => line.starts_with('e'),
        ["Test", "Suites:" | "Files", count, "failed" | "failed,", ..]
        | ["Errors", count, "error" | "errors"] => {
            count.parse::<u64>().is_ok_and(|count| count > 0)
        }
        [rule, "Interrupted:", _, "error" | "errors", "during", "collection"] => {
            rule.starts_with('!')
        }
        ["FAILED", counts, ..] => {
            counts.starts_with("(failures=") || counts.starts_with("(errors=")
        }
        _ => false,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    pub fn read(output: &str) -> Results {
        let mut summary = Summary::default();
        output.lines().for_each(|line| summary.line(Stream::Stdout, line));
        summary.finish(&Masker::default(), Path::new("/repo"))
    }

    /// Passed, failed, errored, skipped and flaky.
    fn counts(output: &str) -> Option<[u64; 5]> {
        read(output).tests.map(|t| [t.passed, t.failed, t.errored, t.skipped, t.flaky])
    }

    const LIBTEST: &str = "test result: FAILED. 3 passed; 1 failed; 2 ignored; 0 measured; \
                           9 filtered out; finished in 0.66s\n";

    #[test]
    fn each_runner_is_read() {
        let go = "=== RUN   TestA\n--- FAIL: TestA (0.00s)\n    --- PASS: TestA/one (0.00s)\n    \
                  --- SKIP: TestA/two (0.00s)\nFAIL";
        let go_json = r#"{"Time":"t","Action":"output","Test":"A","Output":"--- PASS: A (0.00s)\n"}
            {"Time":"t","Action":"pass","Package":"p","Test":"A"}
            {"Time":"t","Action":"pass","Package":"p"}"#;
        let node = "ℹ tests 6\nℹ suites 1\nℹ pass 2\nℹ fail 1\nℹ cancelled 1\nℹ skipped 1\n\
                    ℹ todo 1\nℹ duration_ms 2.5";
        for (output, expected) in [
            (LIBTEST.repeat(2).as_str(), [6, 2, 0, 4, 0]),
            (
                "== 1 failed, 2 passed, 1 xfailed, 3 warnings, 2 errors in 61.20s (0:01:01) ==",
                [2, 1, 2, 1, 0],
            ),
            ("2 passed, 5 deselected in 0.01s", [2, 0, 0, 0, 0]),
            ("===== no tests ran in 0.01s =====", [0; 5]),
            (
                "Test Suites: 1 failed, 1 total\nTests:       1 failed, 1 todo, 2 passed, 4 total",
                [2, 1, 0, 1, 0],
            ),
            (
                " Test Files  1 failed (1)\n      Tests  1 failed | 2 passed | 1 skipped (4)",
                [2, 1, 0, 1, 0],
            ),
            (go, [1, 1, 0, 1, 0]),
            (go_json, [1, 0, 0, 0, 0]),
            (node, [2, 2, 0, 2, 0]),
        ] {
            assert_eq!(counts(output), Some(expected), "{output}");
        }
    }

    #[test]
    fn what_nextest_repeats_is_not_counted_but_doctests_after_it_are() {
        let nextest = format!(
            "    Starting 5 tests across 1 binary\n{LIBTEST}     Summary [   0.946s] 4/5 tests run: \
             2 passed (1 slow, 1 flaky), 1 failed, 1 timed out, 3 skipped\n"
        );
        assert_eq!(counts(&nextest), Some([2, 2, 0, 3, 1]));
        assert_eq!(counts(&(nextest + LIBTEST)), Some([5, 3, 0, 5, 1]));
        assert_eq!(
            counts(&format!("Starting 4 workers across 2 hosts\n{LIBTEST}")),
            counts(LIBTEST)
        );
    }

    fn is_aborted(output: &str) -> bool {
        read(output).problems.iter().any(|problem| problem.kind == ProblemKind::Aborted)
    }

    #[test]
    fn a_failure_outside_any_test_is_seen() {
        for output in [
            r#"{"ImportPath":"p [p.test]","Action":"build-fail"}"#,
            r#"{"Time":"t","Action":"fail","Package":"p"}"#,
            "FAIL\tp [build failed]\nok  \tq\t0.01s",
            "FAIL\tp [setup failed]",
            r#"{"Action":"run","Package":"p","Test":"TestA"}"#,
            "go: updates to go.mod needed; to update it:",
            "--- FAIL: TestA (0.00s)\nFAIL\tp\t0.01s",
            "error: could not compile `shop` (lib test) due to 1 previous error",
            "error: test failed, to rerun pass `--lib`",
            "Test Suites: 1 failed, 1 passed, 2 total\nTests:       2 passed, 2 total",
            " Test Files  1 failed | 1 passed (2)\n      Tests  2 passed (2)",
            "!!!! Interrupted: 1 error during collection !!!!\n1 error in 0.1s",
            "FAILED (errors=1)",
            "[INFO] BUILD FAILURE",
        ] {
            assert!(is_aborted(output), "{output}");
        }
        for output in [
            "ok  \tp\t(cached)\n?   \tq\t[no test files]",
            "test reports::error: could not compile `x` ... ok",
            "Test Suites: 2 passed, 2 total",
            &format!("{LIBTEST}error: test failed, to rerun pass `--lib`"),
        ] {
            assert!(!is_aborted(output), "{output}");
        }
    }

    #[test]
    fn only_a_later_run_of_a_go_packages_failures_is_a_rerun() {
        let run = |package: &str, results: &[&str]| {
            let end = if results.iter().any(|it| it.starts_with("FAIL")) { "FAIL" } else { "ok  " };
            let lines = results.iter().map(|result| format!("=== RUN   T\n--- {result} (0.00s)\n"));
            format!("{}{end}\t{package}\t0.01s\n", lines.collect::<String>())
        };
        let (first, again) =
            (run("p", &["FAIL: TestA", "PASS: TestB"]), run("p", &["FAIL: TestA"]));
        for (rest, expected) in [
            (run("p", &["PASS: TestA"]), [2, 0, 0, 0, 1]),
            (again.clone() + &run("p", &["PASS: TestA"]), [2, 0, 0, 0, 1]),
            (again, [1, 1, 0, 0, 0]),
            (run("q", &["PASS: TestA"]), [2, 1, 0, 0, 0]),
            (run("p", &["PASS: TestA", "PASS: TestB"]), [3, 1, 0, 0, 0]),
        ] {
            let output = format!("{first}{rest}");
            assert_eq!((counts(&output), is_aborted(&output)), (Some(expected), false), "{output}");
        }
        assert_eq!(counts(&run("p", &["FAIL: TestA", "PASS: TestA"])), Some([1, 1, 0, 0, 0]));
    }

    #[test]
    fn counts_are_never_invented() {
        for output in [
            "ok  \texample.com/p\t0.01s\n--- FAIL: TestA (0.00s)",
            "All 12 tests passed in 3s",
            "12 passed in review",
            "2 errors in 0.3s",
            "Tests: 3 passed, 1 exploded, 4 total",
            "test result: ok. many passed",
            "# tests 2\n# pass 2\nother\n# duration_ms 1",
        ] {
            assert_eq!(counts(output), None, "{output}");
        }
    }
}
