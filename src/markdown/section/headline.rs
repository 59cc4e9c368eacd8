//! The top of the section: the verdict, the figures behind it, and what stands in the way.

use super::elements::{self, NEUTRAL, RUNNING, WARNING, collapsed, line, more, table};
use super::evidence::test_counts;
use super::proof;
use crate::markdown::layout::{blocks, joined};
use crate::markdown::sanitize;
use crate::model::{
    CheckResult, FindingCounts, Reason, Section, TestCounts, Truncation, Verdict, Waiver,
};

/// The rest are in the tables below.
const MOST_REASONS: usize = 8;

pub fn render(section: &Section) -> String {
    let Section { gate, record, .. } = section;
    let verdict = gate.verdict();
    let word =
        if gate.is_waiting() { "waiting for checks".to_owned() } else { verdict.to_string() };
    // GitHub shortens a whole commit id and links it.
    let commit = sanitize::inline(&gate.commit);
    let title = format!("## {} Verdict: {word}", icon(verdict, gate.is_waiting()));
    if record.cut >= Truncation::Prose {
        let first = gate.reasons.first().map(reason).unwrap_or_default();
        return blocks([title, format!("Commit {commit}"), first]);
    }
    let more = more(gate.reasons.len().saturating_sub(MOST_REASONS) as u64);
    // GitHub keeps the line breaks of a pull request's body.
    let reasons = joined(gate.reasons.iter().take(MOST_REASONS).map(reason).chain(more), "\n");
    blocks([title, figures(section, commit), reasons, decisions(section), landing(section)])
}

fn decisions(Section { evidence, rules, .. }: &Section) -> String {
    let waivers = evidence.decisions.waivers.iter().take(MOST_REASONS).map(|waiver| {
        let Waiver { rule, by, reason, .. } = waiver;
        match rules.contains(&rule.as_str()) {
            true => format!("{NEUTRAL} {} waived _{rule}_: {}", line(by), line(reason)),
            false => {
                format!("{NEUTRAL} {}", line(&format!("Not waived: there is no rule `{rule}`.")))
            }
        }
    });
    let refusal = evidence.decisions.refusal.iter().map(|why| format!("{NEUTRAL} {}", line(why)));
    joined(waivers.chain(refusal), "\n")
}

/// What GitHub answered to the merge, or what the check printed that turned the head back.
fn landing(Section { record, gate, .. }: &Section) -> String {
    let failure = record.landing.as_ref().filter(|failure| failure.commit == gate.commit);
    if let Some(refusal) = failure.and_then(|it| it.refusal.as_ref()) {
        return format!("{WARNING} {}", line(&format!("It did not merge: {refusal}")));
    }
    let output = failure.and_then(|it| it.check.as_ref()).map(|check| check.output.as_str());
    let shown = output.filter(|output| !output.is_empty()).map(sanitize::fenced);
    shown.map(|it| collapsed("Output with the base", &it, record.cut)).unwrap_or_default()
}

fn icon(verdict: Verdict, is_waiting: bool) -> &'static str {
    if is_waiting { RUNNING } else { elements::icon(verdict) }
}

fn reason(Reason { rule, verdict, waiting, message }: &Reason) -> String {
    format!("{} {} · _{rule}_", icon(*verdict, *waiting), line(message))
}

/// Only what speaks for the head commit is counted.
fn figures(Section { evidence, gate, .. }: &Section, commit: String) -> String {
    let ratio = |part: usize, all: usize, word: &str| {
        if all == 0 { String::new() } else { format!("{part} of {all} {word}") }
    };
    let ran = || evidence.observed.iter().filter(|one| one.check.result != CheckResult::Skipped);
    let passed = ran().filter(|one| one.check.result == CheckResult::Passed).count();
    let tests = evidence.tests().map(|tests| TestCounts { flaky: 0, skipped: 0, ..tests });
    let reviews = evidence.reviews.iter().filter(|review| review.commit == gate.commit);
    let found = reviews.map(|review| review.scored.counts).reduce(FindingCounts::plus);
    let criteria = evidence.criteria.len();
    let row = [
        commit,
        evidence.proof.map(proof::figure).unwrap_or_default(),
        ratio(passed, ran().count(), "passed"),
        tests.map(test_counts).unwrap_or_default(),
        ratio(criteria.saturating_sub(evidence.unmet_criteria()), criteria, "met"),
        found.map(|counts| format!("{}/10", counts.score())).unwrap_or_default(),
        evidence.level.map(|level| level.to_string()).unwrap_or_default(),
    ];
    table(
        ["Commit", "Proof", "Checks", "Tests", "Criteria", "Review", "Level"],
        [row].into_iter(),
        1,
    )
}
