//! The detail that a reviewer opens on demand: tests, output and findings.

use super::elements::{FAILED, NEUTRAL, PASSED, WARNING, collapsed, line, more, name};
use crate::markdown::layout::{blocks, joined, place};
use crate::markdown::sanitize;
use crate::model::{
    Case, Finding, FindingCounts, Outcome, Review, Run, Section, Truncation, short_sha,
};
use crate::system::text::{clip, counted};

pub fn render(Section { evidence, record, gate, .. }: &Section) -> String {
    let (runs, cut) = (Vec::from_iter(evidence.current_runs()), record.cut);
    let tests = evidence.tests().unwrap_or_default();
    let output = runs
        .iter()
        .filter(|run| !run.tail.is_empty())
        .map(|run| blocks([format!("{FAILED} {}", name(&run.name)), sanitize::fenced(&run.tail)]));
    let output = Some(blocks(output)).filter(|output| !output.is_empty());
    let linted = runs.iter().filter_map(|run| run.results.findings);
    let linted = linted.fold(FindingCounts::default(), FindingCounts::plus);
    let lints = runs.iter().flat_map(|run| &run.results.top_findings);
    let title = format!("{} Lint reports: {}", icon(linted), tally(linted));
    let details = [
        cases(&runs, Outcome::Failed, tests.failing(), cut),
        output.map(|text| collapsed(&format!("{FAILED} The end of the output"), &text, cut)),
        cases(&runs, Outcome::Flaky, tests.flaky, cut),
        (linted.open > 0).then(|| findings(&title, lints, linted, cut)),
    ];
    let reviews = evidence.reviews.iter().map(|one| review(one, &gate.commit, cut));
    blocks(details.into_iter().flatten().chain(reviews))
}

pub fn skipped(Section { evidence, record, .. }: &Section) -> String {
    let count = evidence.tests().unwrap_or_default().skipped;
    let named =
        cases(&Vec::from_iter(evidence.current_runs()), Outcome::Skipped, count, record.cut);
    let bare = || (count > 0).then(|| format!("{NEUTRAL} {}", counted(count, "skipped test")));
    named.or_else(bare).unwrap_or_default()
}

fn cases(runs: &[&Run], outcome: Outcome, count: u64, cut: Truncation) -> Option<String> {
    let (icon, noun) = match outcome {
        Outcome::Flaky => (WARNING, "flaky test"),
        Outcome::Skipped => (NEUTRAL, "skipped test"),
        _ => (FAILED, "failed test"),
    };
    let has_several = runs.iter().filter(|run| run.results.tests.is_some()).count() > 1;
    let of_kind = runs.iter().flat_map(|run| {
        let cases =
            run.results.cases.iter().filter(|case| case.outcome.min(Outcome::Failed) == outcome);
        cases.map(move |one| case(one, has_several.then_some(run.name.as_str())))
    });
    let listed: Vec<_> = of_kind.take(cut.entries()).collect();
    // Counts that were read from a runner's output come with no names.
    if listed.is_empty() {
        return None;
    }
    let more = more(count.saturating_sub(listed.len() as u64));
    let items = joined(listed, if outcome == Outcome::Failed { "\n\n" } else { "\n" });
    let title = format!("{icon} {}", counted(count, noun));
    Some(collapsed(&title, &blocks([items].into_iter().chain(more)), cut))
}

fn case(case: &Case, run: Option<&str>) -> String {
    let run = run.map(|run| format!("in {}", name(run))).unwrap_or_default();
    let heading = joined([line(&case.name), place(case.file.as_deref(), case.line), run], " · ");
    if !case.outcome.is_failing() {
        return format!("- {}", joined([heading, line(&case.message)], " · "));
    }
    let message = (!case.message.trim().is_empty()).then(|| sanitize::fenced(&case.message));
    blocks([format!("{FAILED} {heading}")].into_iter().chain(message))
}

fn review(review: &Review, head: &str, cut: Truncation) -> String {
    let Review { commit, scored, unverified, .. } = review;
    // Markdown escapes do not work in a summary, so the name keeps only plain characters.
    let plain = review.name.replace(|c: char| !c.is_alphanumeric() && !" -.()".contains(c), " ");
    let label = sanitize::title(&clip(&plain, 80));
    let outcome = format!("{}/10, {}", scored.counts.score(), tally(scored.counts));
    let title = match commit == head {
        true if review.problem.is_some() => format!("{WARNING} {label}: incomplete, {outcome}"),
        true => format!("{} {label}: {outcome}", icon(scored.counts)),
        false => {
            let commit: String = short_sha(commit).matches(char::is_alphanumeric).collect();
            format!("{WARNING} {label}: stale, as it looked at {commit}: {outcome}")
        }
    };
    let outside = (unverified.counts.open > 0).then(|| {
        let found = counted(unverified.counts.open, "unverified finding");
        let title = format!("{NEUTRAL} {label}: {found} outside the diff, not scored");
        findings(&title, &unverified.listed, unverified.counts, cut)
    });
    let inside = match scored.counts.open {
        0 => title,
        _ => findings(&title, &scored.listed, scored.counts, cut),
    };
    blocks([inside].into_iter().chain(outside))
}

fn icon(counts: FindingCounts) -> &'static str {
    match (counts.high, counts.medium) {
        (1.., _) => FAILED,
        (0, 1..) => WARNING,
        (0, 0) => PASSED,
    }
}

fn tally(counts: FindingCounts) -> String {
    let parts = [(counts.high, "high"), (counts.medium, "medium"), (counts.low, "low")];
    let parts = parts.iter().filter(|(count, _)| *count > 0).map(|(n, word)| format!("{n} {word}"));
    match (counts.open, joined(parts, ", ")) {
        (0, _) => "no findings".to_owned(),
        (open, parts) if parts.is_empty() => counted(open, "finding"),
        (open, parts) => format!("{} ({parts})", counted(open, "finding")),
    }
}

fn findings<'f>(
    title: &str,
    listed: impl IntoIterator<Item = &'f Finding>,
    counts: FindingCounts,
    cut: Truncation,
) -> String {
    let items = listed.into_iter().take(cut.entries()).map(|finding| {
        let Finding { severity, title, file, line: number, description, suggestion, .. } = finding;
        let heading = [format!("**{severity}**"), line(title), place(file.as_deref(), *number)];
        let advice = (!suggestion.is_empty())
            .then(|| format!("_Suggestion:_ {}", sanitize::inline(suggestion)));
        let lines =
            [joined(heading, " · "), sanitize::inline(description)].into_iter().chain(advice);
        format!("- {}", joined(lines, "<br>"))
    });
    let items: Vec<_> = items.collect();
    let more = more(counts.open.saturating_sub(items.len() as u64));
    collapsed(title, &blocks([joined(items, "\n")].into_iter().chain(more)), cut)
}
