//! Reports and runs with their verdict.

use std::fmt;

use serde::{Serialize, Serializer};

use super::output::Output;
use crate::error::ErrorKind;
use crate::model::{
    Case, Finding, FindingCounts, Outcome, Results, Run, TestCounts, Verdict, short_sha,
};
use crate::rules::evidence::verdict::{self, Judgement};
use crate::system::text::counted;

/// The text stays on one screen. The JSON has all that was kept.
const MAX_SHOWN: usize = 10;
const MAX_MESSAGE_LINES: usize = 8;

/// The verdict on some reports, on one run, or on several runs.
#[derive(Debug, Serialize)]
pub struct Assessment {
    pub verdict: Verdict,
    pub reasons: Vec<String>,
    #[serde(serialize_with = "or_zeros")]
    pub tests: Option<TestCounts>,
    #[serde(serialize_with = "or_zeros")]
    pub findings: Option<FindingCounts>,
    /// The results but for the two counts above.
    #[serde(flatten)]
    pub details: Results,
    #[serde(flatten)]
    pub run: Option<Run>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub runs: Option<Vec<Assessment>>,
}

fn or_zeros<S: Serializer>(
    counts: &Option<impl Serialize + Default + Copy>,
    to: S,
) -> Result<S::Ok, S::Error> {
    counts.unwrap_or_default().serialize(to)
}

impl Assessment {
    pub fn new(Judgement { verdict, reasons }: Judgement, mut details: Results) -> Self {
        let (tests, findings) = (details.tests.take(), details.findings.take());
        Self { verdict, reasons, tests, findings, details, run: None, runs: None }
    }

    pub fn of_run((mut run, judgement): (Run, Judgement)) -> Self {
        let results = std::mem::take(&mut run.results);
        Self { run: Some(run), ..Self::new(judgement, results) }
    }

    pub fn of_runs(runs: Vec<(Run, Judgement)>) -> Self {
        let mut totals = Results::default();
        runs.iter().for_each(|(run, _)| totals.merge(run.compact().results));
        let whole = Self::new(verdict::of_all(&runs), totals);
        Self { runs: Some(runs.into_iter().map(Self::of_run).collect()), ..whole }
    }

    fn detail_lines(&self) -> Vec<String> {
        let Results { cases, top_findings, coverage, .. } = &self.details;
        let mut cases = Vec::from_iter(cases.iter().filter(|it| it.outcome != Outcome::Skipped));
        cases.sort_by_key(|case| !case.outcome.is_failing());
        let mut lines = Vec::from_iter(cases.iter().take(MAX_SHOWN).flat_map(|it| case_lines(it)));
        lines.extend(top_findings.iter().take(MAX_SHOWN).map(finding_line));

        let (tests, findings) = (self.tests.unwrap_or_default(), self.findings.unwrap_or_default());
        let shown = cases.len().min(MAX_SHOWN) + top_findings.len().min(MAX_SHOWN);
        let all = tests.failing().saturating_add(tests.flaky).saturating_add(findings.open);
        if shown > 0 {
            let unshown = all.saturating_sub(shown as u64);
            lines.extend((unshown > 0).then(|| format!("and {unshown} more")));
            lines.push(String::new());
        }
        lines.extend(self.tests.map(|tests| format!("Tests     {}", test_counts(tests))));
        lines.extend(
            self.findings
                .map(|it| format!("Findings  {} open, {} suppressed", it.open, it.suppressed)),
        );
        let ratios =
            coverage.iter().flat_map(|it| [(it.lines, "lines"), (it.branches, "branches")]);
        let ratios = Vec::from_iter(ratios.filter_map(|(ratio, unit)| {
            Some(format!("{} of {unit} ({}/{})", ratio.percent()?, ratio.covered, ratio.total))
        }));
        lines.extend((!ratios.is_empty()).then(|| format!("Coverage  {}", ratios.join(", "))));
        lines
    }

    fn run_line(&self) -> Option<String> {
        let run = self.run.as_ref()?;
        let dirty = if run.dirty { " (dirty)" } else { "" };
        let mut facts = vec![format!("exit {}", run.exit_code)];
        facts.push(format!("{:.1}s", run.duration_ms as f64 / 1000.0));
        facts
            .extend(run.commit.as_deref().map(|commit| format!("on {}{dirty}", short_sha(commit))));
        facts.extend(self.tests.map(test_counts));
        Some(format!("{:<12} {}  {}", self.verdict, run.name, facts.join(", ")))
    }
}

/// The verdict comes last, so that it is what stays on the screen.
impl fmt::Display for Assessment {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let lines = match &self.runs {
            Some(runs) => runs.iter().filter_map(Self::run_line).collect(),
            None => self.detail_lines(),
        };
        lines.iter().try_for_each(|line| writeln!(f, "{line}"))?;
        write!(f, "Verdict   {}", self.verdict)?;
        self.reasons.iter().try_for_each(|reason| write!(f, "\n  - {reason}"))
    }
}

fn test_counts(tests: TestCounts) -> String {
    let TestCounts { total, passed, failed, errored, skipped, flaky } = tests;
    let flaky = if flaky > 0 { format!(" ({flaky} flaky)") } else { String::new() };
    let rest = [(failed, "failed"), (errored, "errored"), (skipped, "skipped")];
    let rest = rest.iter().filter(|(count, _)| *count > 0).map(|(n, word)| format!(", {n} {word}"));
    format!("{passed} of {} passed{flaky}{}", counted(total, "test"), rest.collect::<String>())
}

/// A report's text never starts a line, where a CI runner could take it for a command.
fn case_lines(case: &Case) -> Vec<String> {
    let word = match case.outcome {
        Outcome::Errored => "errored",
        Outcome::Failed => "failed",
        _ => "flaky",
    };
    let place = place(case.file.as_deref(), case.line);
    let message = case.message.lines().filter(|line| !line.trim().is_empty());
    let message = message.take(MAX_MESSAGE_LINES).map(|line| format!("  │ {line}"));
    [format!("{word} {}{place}", case.name)].into_iter().chain(message).collect()
}

pub fn finding_line(finding: &Finding) -> String {
    let rule = finding.rule.as_ref().map(|rule| format!(" [{rule}]")).unwrap_or_default();
    let place = place(finding.file.as_deref(), finding.line);
    format!("{:<6} {}{rule}{place}", finding.severity, finding.title)
}

fn place(file: Option<&str>, line: Option<u64>) -> String {
    crate::system::text::place(file, line).map(|place| format!("  {place}")).unwrap_or_default()
}

impl<T: Serialize> Output<T> {
    /// Puts a verdict before what was written because of it. A failure to write decides the exit code.
    pub fn after_verdict(self, verdict: Verdict, text: &str) -> Self {
        let exit_code = exit_code(verdict).filter(|_| self.errors.is_empty());
        Self { text: format!("{text}{}", self.text), exit_code, ..self }
            .with([("verdict", Some(verdict.to_string()))])
    }
}

pub fn exit_code(verdict: Verdict) -> Option<u8> {
    (verdict != Verdict::Pass).then(|| ErrorKind::Refused.exit_code())
}
