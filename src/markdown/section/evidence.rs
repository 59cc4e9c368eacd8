//! The Validation Evidence part: what GitHub observed and what was reported, apart.

use serde::Serialize;

use super::details;
use super::elements::{FAILED, NAME_CHARS, NEUTRAL, PASSED, RUNNING, WARNING};
use super::elements::{line, list, name, table};
use crate::config::tracker::read_issue;
use crate::markdown::layout::{blocks, joined, prefixed};
use crate::markdown::sanitize;
use crate::model::{
    CheckResult, Coverage, Observed, Reported, Run, RunStatus, Section, TestCounts, Weight,
};
use crate::system::text::{clip, counted};

/// One check or run, as finished Markdown.
#[derive(Default, Serialize)]
pub struct Row {
    icon: &'static str,
    name: String,
    result: String,
    required: bool,
    command: String,
    coverage: String,
    time: String,
}

pub fn render(section: &Section) -> String {
    let Section { evidence, record, .. } = section;
    let room = record.cut.entries();
    let observed = evidence.observed.iter().map(check_row).map(|row| [row.label(), row.result]);
    let reported = evidence.reported.iter().map(run_row);
    let reported =
        reported.map(|row| [row.label(), row.command, row.result, row.coverage, row.time]);
    let gaps = evidence.gaps.iter().map(|gap| line(gap));
    let unverified = blocks([list(gaps, room), details::skipped(section)]);
    blocks([
        table(["Observed by GitHub", "Result"], observed, room),
        table(["Reported by a worker", "Command", "Result", "Coverage", "Time"], reported, room),
        details::render(section),
        prefixed("**Not verified**\n\n", &unverified),
    ])
}

impl Row {
    fn label(&self) -> String {
        let mark = if self.required { " _(required)_" } else { "" };
        format!("{}&nbsp;{}{mark}", self.icon, self.name)
    }
}

pub fn check_row(Observed { check, label, weight }: &Observed) -> Row {
    let (icon, result) = match check.result {
        CheckResult::Passed => (PASSED, "passed"),
        CheckResult::Failed => (FAILED, "failed"),
        CheckResult::Running => (RUNNING, "running"),
        CheckResult::Stopped => (WARNING, "did not finish"),
        CheckResult::Skipped => (NEUTRAL, "skipped"),
    };
    let result = match check.url.as_deref().filter(|url| is_harmless(url)) {
        Some(url) => format!("[{result}]({url})"),
        None => result.to_owned(),
    };
    let is_excused = *weight == Weight::Optional && icon != PASSED && icon != NEUTRAL;
    Row {
        icon,
        name: name(label),
        result: if is_excused { format!("{result}, not required") } else { result },
        required: *weight == Weight::Required,
        ..Row::default()
    }
}

/// Any app can give its check any address.
fn is_harmless(url: &str) -> bool {
    url.starts_with("https://")
        && url.chars().all(|c| c.is_ascii_alphanumeric() || "-._/?=&%+:#".contains(c))
        && sanitize::title(url) == url
        && read_issue(url).is_none()
}

pub fn run_row(Reported { run, status, reason, weight }: &Reported) -> Row {
    let findings = run.results.findings.map(|findings| counted(findings.open, "finding"));
    let counts = joined(run.results.tests.map(test_counts).into_iter().chain(findings), ", ");
    let has_failed_tests = run.results.tests.is_some_and(|tests| tests.failing() > 0);
    let (icon, result) = match status {
        RunStatus::Passed if counts.is_empty() => (PASSED, "exit 0".to_owned()),
        RunStatus::Passed => (PASSED, counts),
        RunStatus::Failed if has_failed_tests => (FAILED, counts),
        RunStatus::Failed => (FAILED, joined([line(reason), counts], "; ")),
        RunStatus::Unproven | RunStatus::Stale | RunStatus::OtherCommand => (WARNING, line(reason)),
        RunStatus::Measured => (NEUTRAL, line(reason)),
    };
    let measured = run.results.coverage.filter(|_| *status != RunStatus::Stale);
    Row {
        icon,
        name: name(&run.name),
        result,
        required: *weight == Weight::Required,
        command: command(run),
        coverage: measured.map(coverage).unwrap_or_default(),
        time: if run.command.is_empty() { String::new() } else { duration(run.duration_ms) },
    }
}

/// A run without a command shows the files that were read.
fn command(run: &Run) -> String {
    let code = |text: &str| sanitize::code(&clip(text, NAME_CHARS));
    if !run.command.is_empty() {
        return code(&run.command);
    }
    let more = (run.results.more_sources > 0).then(|| format!("{} more", run.results.more_sources));
    joined(run.results.sources.iter().map(|source| code(&source.name)).chain(more), ", ")
}

pub fn test_counts(tests: TestCounts) -> String {
    let failed = (tests.failing() > 0).then(|| format!("**{} failed**", tests.failing()));
    let flaky = if tests.flaky > 0 { format!(" ({} flaky)", tests.flaky) } else { String::new() };
    let skipped = (tests.skipped > 0).then(|| format!("{} skipped", tests.skipped));
    let passed = format!("{} passed{flaky}", tests.passed);
    joined([failed, Some(passed), skipped].into_iter().flatten(), ", ")
}

fn coverage(Coverage { lines, branches }: Coverage) -> String {
    let parts = [(lines, "lines"), (branches, "branches")].into_iter();
    joined(parts.filter_map(|(ratio, unit)| Some(format!("{} {unit}", ratio.percent()?))), ", ")
}

fn duration(milliseconds: u64) -> String {
    match milliseconds / 1000 {
        seconds @ ..60 => format!("{seconds}.{}s", milliseconds % 1000 / 100),
        seconds @ ..3600 => format!("{}m&nbsp;{}s", seconds / 60, seconds % 60),
        seconds => format!("{}h&nbsp;{}m", seconds / 3600, seconds % 3600 / 60),
    }
}
