//! What a worker ran, and what its reports said.
//!
//! These types are stored, locally and in pull requests: add fields with defaults, rename none.
//! Their text is masked and bounded, but it is still a stranger's and must be sanitized when it is shown.

use serde::{Deserialize, Serialize};

use super::stored::is_default;
use super::{
    Coverage, Finding, FindingCounts, Inventory, Level, Outcome, PROOF, PROOF_COMMAND, Proof, Time,
};

/// How many failures, flaky tests, skipped tests, findings, problems and files are listed, each.
/// The rest are only counted.
pub const MAX_LISTED: usize = 50;

/// One recorded command.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Run {
    pub name: String,
    pub command: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub level: Option<Level>,
    /// As a shell gives it: 128 + n for signal n, and 126 or 127 if it could not start.
    pub exit_code: u8,
    pub started_at: Time,
    pub duration_ms: u64,
    /// `None` outside a repository, or before its first commit.
    pub commit: Option<String>,
    /// The files that were tested differed from the commit.
    #[serde(default, skip_serializing_if = "is_default")]
    pub dirty: bool,
    #[serde(default, skip_serializing_if = "is_default")]
    pub results: Results,
    /// The last lines of output.
    #[serde(default, skip_serializing_if = "is_default")]
    pub tail: String,
    /// Only in the run of `baton prove`.
    #[serde(default, skip_serializing_if = "is_default")]
    pub proof: Option<Box<Proof>>,
}

impl Run {
    /// By its command, which outlasts an older baton's rewriting of the record.
    pub fn is_proof(&self) -> bool {
        self.name == PROOF && self.command == PROOF_COMMAND
    }

    /// All that the verdict rests on and no more, for embedding where space is short.
    pub fn compact(&self) -> Self {
        let Results { tests, findings, coverage, .. } = self.results;
        let worst = self.results.problems.iter().min_by_key(|problem| problem.kind);
        let problems = worst.cloned().into_iter().collect();
        let results = Results { tests, findings, coverage, problems, ..Results::default() };
        Self { results, tail: String::new(), ..self.clone() }
    }
}

/// What any number of reports say together. A part is `None` if no report speaks of it.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Results {
    #[serde(skip_serializing_if = "is_default")]
    pub tests: Option<TestCounts>,
    #[serde(skip_serializing_if = "is_default")]
    pub findings: Option<FindingCounts>,
    #[serde(skip_serializing_if = "is_default")]
    pub coverage: Option<Coverage>,
    /// The first tests of each kind that did not simply pass.
    #[serde(skip_serializing_if = "is_default")]
    pub cases: Vec<Case>,
    /// The worst open findings, worst first.
    #[serde(skip_serializing_if = "is_default")]
    pub top_findings: Vec<Finding>,
    /// Worst first.
    #[serde(skip_serializing_if = "is_default")]
    pub problems: Vec<Problem>,
    #[serde(skip_serializing_if = "is_default")]
    pub sources: Vec<Source>,
    /// Problems and sources beyond those listed.
    #[serde(skip_serializing_if = "is_default")]
    pub more_problems: u64,
    #[serde(skip_serializing_if = "is_default")]
    pub more_sources: u64,
    /// Filled in only for a command that baton ran itself.
    #[serde(skip)]
    pub inventory: Inventory,
}

impl Results {
    /// Adds the counts, and keeps the lists within [`MAX_LISTED`].
    pub fn merge(&mut self, other: Self) {
        self.tests = self.tests.into_iter().chain(other.tests).reduce(TestCounts::plus);
        self.findings = self.findings.into_iter().chain(other.findings).reduce(FindingCounts::plus);
        self.coverage = self.coverage.into_iter().chain(other.coverage).reduce(Coverage::plus);
        for case in other.cases {
            let alike = self.cases.iter().filter(|it| it.outcome.group() == case.outcome.group());
            if alike.count() < MAX_LISTED {
                self.cases.push(case);
            }
        }
        self.inventory.merge(other.inventory);
        self.top_findings.extend(other.top_findings);
        self.top_findings.sort_by_key(|finding| finding.severity);
        self.top_findings.truncate(MAX_LISTED);

        self.more_problems = self.more_problems.saturating_add(other.more_problems);
        other.problems.into_iter().for_each(|problem| self.flag(problem.kind, problem.message));

        self.sources.extend(other.sources);
        let unlisted = other.more_sources.saturating_add(trim(&mut self.sources));
        self.more_sources = self.more_sources.saturating_add(unlisted);
    }

    pub fn flag(&mut self, kind: ProblemKind, message: impl Into<String>) {
        let place = self.problems.partition_point(|problem| problem.kind <= kind);
        self.problems.insert(place, Problem { kind, message: message.into() });
        self.more_problems = self.more_problems.saturating_add(trim(&mut self.problems));
    }
}

fn trim<T>(list: &mut Vec<T>) -> u64 {
    let excess = list.len().saturating_sub(MAX_LISTED);
    list.truncate(MAX_LISTED);
    excess as u64
}

/// `total` is the sum of the next four. A flaky test passed in the end, so it is also in `passed`.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct TestCounts {
    pub total: u64,
    pub passed: u64,
    pub failed: u64,
    pub errored: u64,
    pub skipped: u64,
    pub flaky: u64,
}

impl TestCounts {
    pub fn add(&mut self, outcome: Outcome, tests: u64) {
        let mut more = Self { total: tests, ..Self::default() };
        match outcome {
            Outcome::Passed => more.passed = tests,
            Outcome::Flaky => (more.passed, more.flaky) = (tests, tests),
            Outcome::Skipped => more.skipped = tests,
            Outcome::Failed => more.failed = tests,
            Outcome::Errored => more.errored = tests,
        }
        *self = self.plus(more);
    }

    pub fn plus(self, other: Self) -> Self {
        Self {
            total: self.total.saturating_add(other.total),
            passed: self.passed.saturating_add(other.passed),
            failed: self.failed.saturating_add(other.failed),
            errored: self.errored.saturating_add(other.errored),
            skipped: self.skipped.saturating_add(other.skipped),
            flaky: self.flaky.saturating_add(other.flaky),
        }
    }

    pub fn failing(self) -> u64 {
        self.failed.saturating_add(self.errored)
    }

    /// Whether the test that was counted last, with this outcome, is among those to list.
    pub fn lists(self, outcome: Outcome) -> bool {
        let rank = match outcome {
            Outcome::Passed => return false,
            Outcome::Flaky => self.flaky,
            Outcome::Skipped => self.skipped,
            Outcome::Failed | Outcome::Errored => self.failing(),
        };
        rank <= MAX_LISTED as u64
    }
}

/// One test.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Case {
    pub name: String,
    pub outcome: Outcome,
    #[serde(default, skip_serializing_if = "is_default")]
    pub message: String,
    #[serde(default, skip_serializing_if = "is_default")]
    pub file: Option<String>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub line: Option<u64>,
}

/// Something other than a failed test or a finding that keeps results from passing.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Problem {
    pub kind: ProblemKind,
    /// Starts with the file or glob that it is about.
    pub message: String,
}

/// Ordered worst first.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum ProblemKind {
    /// The run failed outside any test: a suite did not load, or the runner gave up.
    Aborted,
    /// The report contradicts itself, or its tool did not finish.
    Incomplete,
    Unreadable,
    /// A glob matched no file, or none that the run wrote.
    Missing,
    Empty,
}

/// The formats that every release can read back. To the first, any other name is damage, and it
/// would replace a pull request's whole record with a blank one. So this list never grows.
const FIRST_FORMATS: [&str; 5] = ["junit", "tap", "sarif", "lcov", "cobertura"];

/// The format of the closing counts that a test runner printed.
pub const OUTPUT_FORMAT: &str = "output";

/// Where results came from.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Source {
    /// A file's path, or for [`OUTPUT_FORMAT`] the runner's name.
    pub name: String,
    format: String,
    /// The name of a later format, for which `format` says `output`. An older baton drops it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    report_format: Option<String>,
}

impl Source {
    pub fn new(name: String, format: &str) -> Self {
        if format == OUTPUT_FORMAT || FIRST_FORMATS.contains(&format) {
            return Self { name, format: format.into(), report_format: None };
        }
        Self { name, format: OUTPUT_FORMAT.into(), report_format: Some(format.into()) }
    }

    pub fn format(&self) -> &str {
        self.report_format.as_ref().unwrap_or(&self.format)
    }
}

#[test]
fn a_new_format_is_stored_under_a_name_that_every_release_reads() {
    for (format, stored) in [
        ("junit", r#"{"name":"a","format":"junit"}"#),
        ("output", r#"{"name":"a","format":"output"}"#),
        ("trx", r#"{"name":"a","format":"output","report_format":"trx"}"#),
    ] {
        assert_eq!(serde_json::to_string(&Source::new("a".into(), format)).unwrap(), stored);
        assert_eq!(serde_json::from_str::<Source>(stored).unwrap().format(), format);
    }
}
