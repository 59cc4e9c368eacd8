//! Dropping detail from the section's record, the least useful first.

use std::collections::BTreeMap;

use crate::config::Config;
use crate::model::{Finding, Inventory, Outcome, Review, Run, SectionRecord, Time, Truncation};
use crate::rules::evidence::command;
use crate::system::text::clip;

const TAIL_LINES: usize = 25;
const TAIL_LINE_CHARS: usize = 200;
const SOURCES: usize = 3;

/// Shrinking twice gives the same as shrinking once. Short of [`Truncation::Results`], so does the gate.
pub fn shrink(record: &SectionRecord, cut: Truncation, config: &Config) -> SectionRecord {
    let mut record = SectionRecord { cut, ..record.clone() };
    let prose = match cut {
        Truncation::Nothing | Truncation::Output => usize::MAX,
        Truncation::Messages => 2_000,
        Truncation::Lists => 500,
        Truncation::Prose | Truncation::Results => 0,
    };
    for text in [&mut record.summary, &mut record.risk] {
        *text = text.as_ref().map(|text| clip(text, prose)).filter(|text| !text.is_empty());
    }
    record.questions.truncate(if cut < Truncation::Prose { cut.entries().max(3) } else { 0 });
    if cut == Truncation::Results {
        record.runs.clear();
        record.reviews.clear();
    }
    let failed = record.landing.as_mut().and_then(|failure| failure.check.as_mut());
    if let Some(check) = failed.filter(|_| cut > Truncation::Nothing) {
        check.output.clear();
    }
    record.runs.iter_mut().for_each(|run| shrink_run(run, cut, config));
    record.reviews.iter_mut().for_each(|review| shrink_review(review, cut));
    record
}

/// A report that is read again gets a new time, which is no reason to write.
pub fn says_the_same(a: &SectionRecord, b: &SectionRecord) -> bool {
    let timeless = |record: &SectionRecord| {
        let mut record = record.clone();
        record.runs.iter_mut().for_each(|run| run.started_at = Time::UNIX_EPOCH);
        record.reviews.iter_mut().for_each(|review| review.at = Time::UNIX_EPOCH);
        record
    };
    timeless(a) == timeless(b)
}

fn message_chars(cut: Truncation) -> usize {
    match cut {
        Truncation::Nothing => 1_000,
        Truncation::Output => 200,
        _ => 0,
    }
}

fn shrink_run(run: &mut Run, cut: Truncation, config: &Config) {
    if cut >= Truncation::Lists {
        *run = run.compact();
    }
    // The gate compares a check's command with the config's.
    if command::check_of(run, config).is_none() && !run.is_proof() {
        run.command = clip(&run.command, if cut < Truncation::Prose { 200 } else { 1 });
    }
    if let Some(proof) = &mut run.proof {
        proof.tests.lists().into_iter().for_each(|(_, names)| names.truncate(cut.entries()));
        proof.uncovered.truncate(cut.entries());
    }
    let results = &mut run.results;
    results.inventory = Inventory::default();
    let mut listed = BTreeMap::<Outcome, usize>::new();
    results.cases.retain(|case| {
        let count = listed.entry(case.outcome.min(Outcome::Failed)).or_default();
        *count += 1;
        *count <= cut.entries()
    });
    for case in &mut results.cases {
        let room = if case.outcome.is_failing() { usize::MAX } else { 120 };
        case.message = clip(&case.message, message_chars(cut).min(room));
    }
    shrink_findings(&mut results.top_findings, cut);
    let unlisted = results.sources.len().saturating_sub(SOURCES) as u64;
    results.more_sources = results.more_sources.saturating_add(unlisted);
    results.sources.truncate(SOURCES);

    // Output is worth its space only where nothing else says what went wrong.
    let is_explained =
        results.cases.iter().any(|case| case.outcome.is_failing() && !case.message.is_empty());
    let wanted = cut == Truncation::Nothing && run.exit_code != 0 && !is_explained;
    let last = run.tail.trim_end().lines().rev().take(if wanted { TAIL_LINES } else { 0 });
    let mut lines: Vec<_> = last.map(|line| clip(line, TAIL_LINE_CHARS)).collect();
    lines.reverse();
    run.tail = lines.join("\n");
}

fn shrink_review(review: &mut Review, cut: Truncation) {
    shrink_findings(&mut review.scored.listed, cut);
    shrink_findings(&mut review.unverified.listed, cut);
}

fn shrink_findings(findings: &mut Vec<Finding>, cut: Truncation) {
    findings.truncate(cut.entries());
    for finding in findings {
        for text in [&mut finding.description, &mut finding.suggestion] {
            *text = clip(text, message_chars(cut) / 2);
        }
    }
}
