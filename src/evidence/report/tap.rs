//! TAP, up to version 14.
//!
//! Top-level points are counted, and a failure is listed under the subtest where it happened.
//! Node's runner counts tests at every depth, so its streams are counted as it does.

use super::format::{Format, Opening, Report};
use super::input::Input;
use super::tape::Tape;
use crate::error::Result;
use crate::evidence::collector::Collector;
use crate::evidence::mask::Masker;
use crate::evidence::subtests::Subtests;
use crate::evidence::tap_point::Point;
use crate::model::{Case, MAX_LISTED, Outcome, ProblemKind, Results, TestCounts};

pub const FORMAT: Format = Format {
    name: "tap",
    title: "TAP",
    recognizes: |opening| matches!(opening, Opening::Line(line) if starts(line)),
    read,
};

fn starts(line: &str) -> bool {
    line.starts_with("TAP version ") || is_bail_out(line) || plan(line).is_some() || {
        // `go test` starts its lines with `ok` too, and follows it with a tab.
        Point::parse(line, 0).is_some() && !line.contains('\t')
    }
}

fn read(report: Report<'_>) -> Result<Results> {
    let (mut input, masker) = (Input::open(report.bytes)?, report.reader.masker);
    let (mut tap, inventory) = (Tap::default(), report.inventory);
    let (mut tape, mut points) = (Tape::default(), 0);
    while let Some(line) = input.line()? {
        tape.line(&line, points, inventory);
        let text = line.trim_start_matches([' ', '\t']);
        let indent = line.len() - text.len();
        if tap.point.as_mut().is_some_and(|point| point.take_diagnostic(&line, text, indent)) {
            continue;
        }
        if let Some(point) = Point::parse(text, indent) {
            tap.finish_point(masker, inventory);
            (tap.point, points) = (Some(point), points + 1);
        } else if is_bail_out(text) {
            tap.finish_point(masker, inventory);
            tap.results.flag(ProblemKind::Aborted, masker.name(text));
            return Ok(tap.finish());
        } else if indent == 0 {
            tap.top_level(text, masker, inventory);
        }
        if text == "}" {
            tap.finish_point(masker, inventory);
            tap.subtests.close_brace(inventory, indent);
        }
    }
    tap.finish_point(masker, inventory);
    tape.finish(inventory);

    let ran = tap.top.total;
    if tap.plans == 0 {
        let cause = "the TAP stream ends without a plan such as `1..3`";
        return Err(input.position().cut_short(cause));
    } else if tap.planned != ran {
        let message = format!("the plan is for {} tests, but {ran} ran", tap.planned);
        tap.results.flag(ProblemKind::Aborted, message);
    } else if tap.plans == 1 && tap.number_sum != u128::from(ran) * (u128::from(ran) + 1) / 2 {
        tap.results.flag(ProblemKind::Aborted, "test numbers repeat or lie outside the plan");
    }
    Ok(tap.finish())
}

#[derive(Default)]
struct Tap {
    /// The last point, while its diagnostics may still follow.
    point: Option<Point>,
    top: TestCounts,
    all: TestCounts,
    /// Node's closing comments were seen.
    node: bool,
    /// Several streams may have been joined, each with its plan.
    plans: u64,
    planned: u64,
    number_sum: u128,
    /// Subtests whose parent is still to come, with their indent.
    pending: Vec<(usize, Case)>,
    /// A subtest failed and no ancestor has owned up to it yet: the least such indent.
    failed_below: Option<usize>,
    subtests: Subtests,
    results: Results,
}

impl Tap {
    fn top_level(&mut self, text: &str, masker: &Masker, inventory: &mut Collector) {
        if let Some(tests) = plan(text) {
            self.finish_point(masker, inventory);
            self.plans += 1;
            self.planned = self.planned.saturating_add(tests);
        } else if text == "}" {
            // The end of a buffered subtest, whose parent came first.
            self.finish_point(masker, inventory);
            self.failed_below = None;
            self.list_pending();
        } else if let Some(count) = text.strip_prefix("# suites ") {
            self.node |= self.plans > 0 && count.parse::<u64>().is_ok();
        }
    }

    fn finish_point(&mut self, masker: &Masker, inventory: &mut Collector) {
        let Some(point) = self.point.take() else { return };
        let Point { indent, outcome, .. } = point;
        self.subtests.add(inventory, indent, point.stable_name(), outcome, point.is_suite);
        if !point.is_suite {
            self.all.add(outcome, 1);
        }
        if indent == 0 {
            self.top.add(outcome, 1);
            self.number_sum += u128::from(point.number.unwrap_or(self.top.total));
        }

        let child_failed = self.failed_below.take_if(|below| *below > indent).is_some();
        if child_failed && outcome == Outcome::Passed {
            let message = format!("{:?} is ok although a subtest failed", point.name);
            self.results.flag(ProblemKind::Incomplete, masker.name(&message));
        }
        if outcome.is_failing() && indent > 0 {
            self.failed_below.get_or_insert(indent);
        }

        let first_child = self.pending.partition_point(|(depth, _)| *depth <= indent);
        if outcome == Outcome::Skipped {
            self.pending.truncate(first_child);
        }
        for (depth, child) in self.pending.iter_mut().skip(first_child) {
            *depth = indent;
            child.name = masker.name(&format!("{} › {}", point.name, child.name));
        }
        if outcome != Outcome::Passed && !(child_failed && outcome.is_failing()) {
            let listed = self.results.cases.iter().chain(self.pending.iter().map(|(_, case)| case));
            if listed.filter(|case| case.outcome == outcome).count() < MAX_LISTED {
                let name = masker.name(&point.name);
                let message = masker.message(&String::from_utf8_lossy(&point.message));
                let case = Case { name, outcome, message, file: None, line: None };
                self.pending.push((indent, case));
            }
        }
        if indent == 0 {
            self.list_pending();
        }
    }

    fn list_pending(&mut self) {
        self.results.cases.extend(self.pending.drain(..).map(|(_, case)| case));
    }

    fn finish(mut self) -> Results {
        if self.failed_below.is_some() {
            self.results.flag(ProblemKind::Incomplete, "a subtest failed and has no parent");
        }
        self.list_pending();
        let counts = if self.node { self.all } else { self.top };
        if self.top.failing() > 0 && counts.failing() == 0 {
            self.results.flag(ProblemKind::Aborted, "a suite failed outside its tests");
        }
        Results { tests: Some(counts), ..self.results }
    }
}

fn plan(text: &str) -> Option<u64> {
    text.strip_prefix("1..")?.split('#').next()?.trim().parse().ok()
}

fn is_bail_out(text: &str) -> bool {
    text.get(..9).is_some_and(|start| start.eq_ignore_ascii_case("bail out!"))
}
