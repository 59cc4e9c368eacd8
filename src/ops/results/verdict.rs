//! Results and runs as the commands show them, in text and in JSON.

use serde_json::{Value, json};

use crate::cli::output::Output;
use crate::error::ErrorKind;
use crate::model::evidence::{Case, Outcome, Results, Run, TestCounts, Verdict};
use crate::model::finding::Finding;
use crate::model::pull::short;
use crate::rules::evidence::verdict;
use crate::rules::evidence::verdict::Judgement;
use crate::system::text::counted;

/// The text stays on one screen. The JSON has all that was kept.
const MAX_SHOWN: usize = 10;
const MAX_MESSAGE_LINES: usize = 8;

pub fn json(judgement: &Judgement, results: &Results) -> Value {
    let head = json!({
        "verdict": judgement.verdict,
        "reasons": judgement.reasons,
        "tests": results.tests.unwrap_or_default(),
        "findings": results.findings.unwrap_or_default(),
    });
    joined(head, json!(results))
}

pub fn run_json(run: &Run, judgement: &Judgement) -> Value {
    let record = json!(Run { results: Results::default(), ..run.clone() });
    joined(json(judgement, &run.results), record)
}

/// The totals of several runs, and each under `runs`.
pub fn runs_json(runs: &[(Run, Judgement)]) -> Value {
    let mut totals = Results::default();
    runs.iter().for_each(|(run, _)| totals.merge(run.compact().results));
    let each: Vec<_> = runs.iter().map(|(run, judgement)| run_json(run, judgement)).collect();
    joined(json(&verdict::of_all(runs), &totals), json!({ "runs": each }))
}

pub fn joined(mut first: Value, second: Value) -> Value {
    if let (Some(fields), Value::Object(more)) = (first.as_object_mut(), second) {
        fields.extend(more);
    }
    first
}

/// The details, then the verdict, so that the verdict is what stays on the screen.
pub fn text(judgement: &Judgement, results: &Results) -> String {
    let mut lines = Vec::new();
    let notable = |case: &&Case| case.outcome != Outcome::Skipped;
    let mut cases: Vec<_> = results.cases.iter().filter(notable).collect();
    cases.sort_by_key(|case| !case.outcome.is_failing());
    lines.extend(cases.iter().take(MAX_SHOWN).flat_map(|case| case_lines(case)));
    lines.extend(results.top_findings.iter().take(MAX_SHOWN).map(finding_line));

    let (tests, findings) =
        (results.tests.unwrap_or_default(), results.findings.unwrap_or_default());
    let shown = cases.len().min(MAX_SHOWN) + results.top_findings.len().min(MAX_SHOWN);
    let all = tests.failing().saturating_add(tests.flaky).saturating_add(findings.open);
    if let unshown @ 1.. = all.saturating_sub(shown as u64)
        && shown > 0
    {
        lines.push(format!("and {unshown} more"));
    }
    if !lines.is_empty() {
        lines.push(String::new());
    }
    lines.extend(totals(results).into_iter().map(|(label, text)| format!("{label:<9} {text}")));
    lines.push(verdict_lines(judgement));
    lines.join("\n")
}

/// One line: the verdict, the name, the commit and the counts.
pub fn run_line(run: &Run, verdict: Verdict) -> String {
    let commit = run.commit.as_deref().map(short);
    let dirty = if run.dirty { " (dirty)" } else { "" };
    let mut facts = vec![format!("exit {}", run.exit_code)];
    facts.push(format!("{:.1}s", run.duration_ms as f64 / 1000.0));
    facts.extend(commit.map(|commit| format!("on {commit}{dirty}")));
    facts.extend(run.results.tests.map(test_counts));
    format!("{verdict:<12} {}  {}", run.name, facts.join(", "))
}

pub fn runs_text(runs: &[(Run, Judgement)]) -> String {
    let lines = runs.iter().map(|(run, judgement)| run_line(run, judgement.verdict) + "\n");
    lines.collect::<String>() + &verdict_lines(&verdict::of_all(runs))
}

fn verdict_lines(Judgement { verdict, reasons }: &Judgement) -> String {
    let reasons: String = reasons.iter().map(|reason| format!("\n  - {reason}")).collect();
    format!("Verdict   {verdict}{reasons}")
}

fn totals(results: &Results) -> Vec<(&'static str, String)> {
    let mut totals = Vec::new();
    totals.extend(results.tests.map(|tests| ("Tests", test_counts(tests))));
    totals.extend(results.findings.map(|findings| {
        ("Findings", format!("{} open, {} suppressed", findings.open, findings.suppressed))
    }));
    if let Some(coverage) = results.coverage {
        let parts = [(coverage.lines, "lines"), (coverage.branches, "branches")];
        let parts = parts.iter().filter_map(|(ratio, unit)| {
            Some(format!("{} of {unit} ({}/{})", ratio.percent()?, ratio.covered, ratio.total))
        });
        totals.push(("Coverage", parts.collect::<Vec<_>>().join(", ")));
    }
    totals.retain(|(_, text)| !text.is_empty());
    totals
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

/// A verdict, followed by what was written because of it. A failure to write decides the exit code.
pub fn judged(verdict: Verdict, text: &str, json: Value, mut written: Output) -> Output {
    written.outputs.insert("verdict", verdict.to_string());
    Output {
        text: format!("{text}\n{}", written.text),
        json: joined(json, written.json),
        exit_code: exit_code(verdict).filter(|_| written.errors.is_empty()),
        ..written
    }
}

pub fn exit_code(verdict: Verdict) -> Option<u8> {
    (verdict != Verdict::Pass).then(|| ErrorKind::Refused.exit_code())
}
