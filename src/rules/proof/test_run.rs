//! What the proof keeps of one run of one check.

use serde::{Deserialize, Serialize};

use crate::model::{Outcome, Run, TestCounts, TestResult, Verdict};
use crate::rules::evidence::verdict;

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct TestRun {
    pub exit_code: u8,
    /// By its exit code and its reports.
    pub has_passed: bool,
    pub counts: Option<TestCounts>,
    pub tests: Vec<TestResult>,
    pub load_errors: Vec<String>,
    /// The end of its output.
    pub tail: String,
    /// It failed, and then did better on the same files.
    pub is_flaky: bool,
}

/// One check's runs on the four combinations.
#[derive(Clone, Copy)]
pub struct Runs<'a> {
    pub base: &'a TestRun,
    pub head: &'a TestRun,
    /// The head's tests on the base's source.
    pub new_tests: &'a TestRun,
    /// The base's tests on the head's source.
    pub old_tests: &'a TestRun,
}

impl From<&Run> for TestRun {
    fn from(run: &Run) -> Self {
        Self {
            exit_code: run.exit_code,
            has_passed: verdict::of_run(run).verdict == Verdict::Pass,
            counts: run.results.tests,
            tests: run.results.inventory.tests.clone(),
            load_errors: run.results.inventory.load_errors.clone(),
            tail: run.tail.clone(),
            is_flaky: false,
        }
    }
}

impl TestRun {
    pub fn failing(&self) -> impl Iterator<Item = &TestResult> {
        self.tests.iter().filter(|test| test.outcome.is_failing())
    }

    /// How many tests passed or failed. A file that did not load is no test, whatever the counts say.
    pub fn ran(&self) -> u64 {
        if self.tests.is_empty() && self.load_errors.is_empty() {
            return self.counts.map_or(0, |it| it.passed.saturating_add(it.failed));
        }
        self.tests.iter().filter(|test| test.outcome != Outcome::Skipped).count() as u64
    }

    /// It failed for a reason other than a test's result, so tests may be missing from it.
    pub fn is_broken(&self) -> bool {
        let explains =
            |test: &TestResult| test.outcome.is_failing() || test.outcome == Outcome::Flaky;
        !self.load_errors.is_empty() || !(self.has_passed || self.tests.iter().any(explains))
    }

    pub fn has_tests(&self) -> bool {
        self.counts.is_some() || !self.tests.is_empty()
    }

    /// Whether it says more than a count.
    pub fn names_tests(&self) -> bool {
        !self.tests.is_empty()
    }
}
