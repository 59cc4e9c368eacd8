//! pytest, with `-v` or `-rA`. Only `-v` names the tests that it skips.

use std::collections::BTreeSet;

use super::listing::Listing;
use crate::evidence::collector::MAX_TESTS;
use crate::model::stored::digest;
use crate::model::{Outcome, TestCounts};

#[derive(Default)]
pub struct Pytest {
    listing: Listing,
    part: Part,
    /// With both options, each result is printed twice and counted once.
    seen: BTreeSet<(String, Outcome)>,
    /// With `-s`, a test's own output comes between its name and its result.
    started: Option<String>,
}

#[derive(Default, PartialEq)]
enum Part {
    #[default]
    Progress,
    /// Tracebacks, and what the tests printed.
    Details,
    ShortSummary,
}

impl Pytest {
    pub fn line(&mut self, line: &str) {
        if let Some(title) = line.strip_prefix("==").filter(|_| line.ends_with("==")) {
            match title.trim_matches(['=', ' ']) {
                "test session starts" if self.part == Part::Progress => self.started = None,
                "short test summary info" => self.part = Part::ShortSummary,
                "ERRORS" | "FAILURES" | "PASSES" | "XFAILURES" | "XPASSES" | "warnings summary" => {
                    self.part = Part::Details;
                }
                _ => {}
            }
        } else if let Some(file) = line.strip_prefix("ImportError while loading conftest '") {
            self.listing.found.load_error(file.trim_end_matches(['\'', '.']));
        } else if self.part == Part::Progress {
            self.progress(line.trim_end());
        } else if self.part == Part::ShortSummary {
            self.short_summary(line);
        } else if let Some(file) = line.trim_matches('_').strip_prefix(" ERROR collecting ") {
            self.result(file.trim(), Outcome::Errored);
        }
    }

    fn progress(&mut self, line: &str) {
        if line.starts_with("[gw") {
            // `[gw0] [ 50%] PASSED tests/test_a.py::test_b`
            let mut words = line.split(' ');
            if let Some(outcome) = words.find_map(outcome) {
                self.result(&Vec::from_iter(words).join(" "), outcome);
            }
        } else if line.starts_with("collect") {
            // `collected 3 items / 1 skipped` counts modules, whose tests have no names.
            let modules =
                line.split(" / ").find_map(|it| it.strip_suffix(" skipped")?.parse().ok());
            self.listing.shown.add(Outcome::Skipped, modules.unwrap_or(0));
        } else {
            // `tests/test_a.py::test_b[x y] PASSED [ 50%]`
            let is_test = line.split(' ').next().is_some_and(|it| it.contains(".py::"));
            let (name, rest) =
                if is_test || self.started.is_none() { split_name(line) } else { ("", line) };
            if name.contains("::") && (is_test || name.contains('.')) {
                self.started = Some(name.to_owned());
            }
            // `-vv` adds `<- base.py` to a test that is inherited.
            let word = rest.split(' ').nth(if rest.starts_with("<- ") { 2 } else { 0 });
            if let Some(outcome) = word.and_then(outcome)
                && let Some(name) = self.started.take()
            {
                self.result(&name, outcome);
            }
        }
    }

    /// `FAILED tests/test_a.py::test_b - AssertionError`
    fn short_summary(&mut self, line: &str) {
        let Some((word, rest)) = line.split_once(' ') else { return };
        if word.starts_with("SUBFAIL") {
            let label = rest.split_once("::").and_then(|(before, _)| before.rfind(' '));
            let (name, _) = split_name(rest.get(label.map_or(0, |at| at + 1)..).unwrap_or(rest));
            self.listing.shown.add(Outcome::Failed, 1);
            self.listing.found.merge(name.to_owned(), Outcome::Failed, Outcome::max);
        } else if let Some(outcome) = outcome(word).filter(|_| !rest.starts_with('[')) {
            self.result(split_name(rest).0, outcome);
        }
    }

    fn result(&mut self, name: &str, outcome: Outcome) {
        if self.seen.len() > 2 * MAX_TESTS || !self.seen.insert((digest(name), outcome)) {
            return;
        }
        // A rerun is not counted, and the result that follows it is.
        self.listing.shown.add(outcome, u64::from(outcome != Outcome::Flaky));
        if name.contains("::") {
            self.listing.found.merge(name.to_owned(), outcome, Outcome::max);
        } else if outcome == Outcome::Errored {
            self.listing.found.load_error(name);
        }
    }

    pub fn close(&mut self, counts: TestCounts) {
        self.listing.close(counts);
        (self.part, self.seen, self.started) = Default::default();
    }

    /// A crash keeps the results before it. `-qq` ends without counts too, and names only failures.
    pub fn finish(self) -> Listing {
        if self.part == Part::Progress { self.listing } else { self.listing.closed() }
    }
}

fn outcome(word: &str) -> Option<Outcome> {
    match word {
        "PASSED" | "XPASS" => Some(Outcome::Passed),
        "RERUN" => Some(Outcome::Flaky),
        "SKIPPED" | "XFAIL" => Some(Outcome::Skipped),
        "FAILED" => Some(Outcome::Failed),
        "ERROR" => Some(Outcome::Errored),
        _ => None,
    }
}

/// A name ends at the first space, unless that is within its parameters.
fn split_name(text: &str) -> (&str, &str) {
    let first = text.split(' ').next().unwrap_or(text);
    let follows = |rest: &str| {
        let word = rest.split(' ').next().unwrap_or(rest);
        matches!(word, "-" | "<-") || outcome(word).is_some()
    };
    let mut ends = text.match_indices("] ").filter_map(|(at, _)| text.split_at_checked(at + 1));
    let (name, rest) = match first.contains('[') {
        true => ends.find(|(_, rest)| follows(rest.trim_start())).unwrap_or((text, "")),
        false => text.split_once(' ').unwrap_or((text, "")),
    };
    // With `-s`, output may follow the parameters.
    let is_whole = !first.contains('[') || name.ends_with(']');
    match name.find("] ").filter(|_| !is_whole).and_then(|at| name.split_at_checked(at + 1)) {
        Some((name, rest)) => (name, rest.trim_start()),
        None => (name, rest.trim_start()),
    }
}
