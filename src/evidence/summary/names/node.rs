//! Node's runner, with its TAP reporter or its spec reporter.

use std::mem::{replace, take};

use super::listing::{Listing, strip_duration};
use crate::evidence::subtests::Subtests;
use crate::evidence::tap_point::Point;
use crate::model::{Outcome, TestCounts};

#[derive(Default)]
pub struct Node {
    pub listing: Listing,
    run: Run,
}

#[derive(Default)]
struct Run {
    subtests: Subtests,
    is_tap: bool,
    /// The last point, while its diagnostics may still follow.
    point: Option<Point>,
    /// The next line repeats a failure.
    is_recap: bool,
    /// The suites that were seen, and those that the closing counts give.
    suites: u64,
    stated_suites: u64,
}

impl Node {
    pub fn line(&mut self, line: &str) {
        let text = line.trim_start();
        let indent = line.len() - text.len();
        if line.starts_with("TAP version ") {
            self.listing.found.truncate(self.listing.checked);
            self.listing.shown = TestCounts::default();
            self.run = Run { is_tap: true, ..Run::default() };
        } else if let Some(count) = line.strip_prefix("ℹ suites ") {
            self.run.stated_suites = count.parse().unwrap_or(0);
        } else if self.run.is_tap {
            self.tap(line, text, indent);
        } else if !replace(&mut self.run.is_recap, line.starts_with("test at ")) {
            self.spec(text, indent);
        }
    }

    fn tap(&mut self, line: &str, text: &str, indent: usize) {
        if self.run.point.as_mut().is_some_and(|point| point.take_diagnostic(line, text, indent)) {
            return;
        }
        let next = Point::parse(text, indent);
        if (next.is_some() || text.starts_with("1.."))
            && let Some(point) = replace(&mut self.run.point, next)
        {
            self.add(point.indent, point.stable_name(), point.outcome, point.is_suite);
        }
    }

    /// `✔ adds (0.4ms)`, with `# why` after it if the test is skipped or to do.
    fn spec(&mut self, text: &str, indent: usize) {
        let Some((sign, rest)) = text.split_once(' ') else { return };
        let note = rest.find("ms) # ").and_then(|at| rest.get(..at + "ms)".len()));
        let name = strip_duration(note.unwrap_or(rest));
        let outcome = match sign {
            "✔" | "✖" | "⚠" if note.is_some() => Outcome::Skipped,
            "﹣" => Outcome::Skipped,
            "✔" => Outcome::Passed,
            // Before Node 20.13, a suite ends with the sign that it starts with.
            "▶" if name.is_some() => Outcome::Passed,
            "✖" if rest != "failing tests:" => Outcome::Failed,
            _ => return,
        };
        self.add(indent, name.unwrap_or(rest), outcome, self.run.subtests.has_children(indent));
    }

    fn add(&mut self, indent: usize, name: &str, outcome: Outcome, is_suite: bool) {
        self.run.subtests.add(&mut self.listing.found, indent, name, outcome, is_suite);
        self.run.suites += u64::from(is_suite);
        self.listing.shown.add(outcome, u64::from(!is_suite));
    }

    pub fn close(&mut self, counts: TestCounts) {
        let Run { is_tap, suites, stated_suites, .. } = take(&mut self.run);
        if is_tap {
            return self.listing.close(counts);
        }
        // Here a test with subtests looks like a suite, and a suite that is skipped or empty like
        // a test. Only the empty one could be taken for a pass.
        let shown = self.listing.shown;
        let has_all = shown.total + suites == counts.total.saturating_add(stated_suites);
        self.listing.close_if(has_all && shown.passed <= counts.passed);
    }
}
