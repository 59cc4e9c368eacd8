//! TAP, up to version 14.
//!
//! Top-level points are counted, and a failure is listed under the subtest where it happened.
//! Node's runner counts tests at every depth, so its streams are counted as it does.

use super::format::{Format, Opening, Report};
use super::input::Input;
use crate::error::Result;
use crate::evidence::excerpt::push_bounded;
use crate::evidence::mask::Masker;
use crate::model::{Case, MAX_LISTED, Outcome, ProblemKind, Results, TestCounts};

pub const FORMAT: Format = Format {
    name: "tap",
    title: "TAP",
    recognizes: |opening| matches!(opening, Opening::Line(line) if starts(line)),
    read,
};

/// Keys of a YAML block that say nothing about why a test failed.
const NOISE: [&str; 5] = ["duration_ms", "type", "failureType", "code", "source"];

fn starts(line: &str) -> bool {
    line.starts_with("TAP version ") || is_bail_out(line) || plan(line).is_some() || {
        // `go test` starts its lines with `ok` too, and follows it with a tab.
        Point::parse(line, 0).is_some() && !line.contains('\t')
    }
}

fn read(report: Report<'_>) -> Result<Results> {
    let (mut input, masker) = (Input::open(report.bytes)?, report.reader.masker);
    let mut tap = Tap::default();
    while let Some(line) = input.line()? {
        let text = line.trim_start_matches([' ', '\t']);
        let indent = line.len() - text.len();
        if tap.point.as_mut().is_some_and(|point| point.take_diagnostic(&line, text, indent)) {
            continue;
        }
        if let Some(point) = Point::parse(text, indent) {
            tap.finish_point(masker);
            tap.point = Some(point);
        } else if is_bail_out(text) {
            tap.finish_point(masker);
            tap.results.flag(ProblemKind::Aborted, masker.name(text));
            return Ok(tap.finish());
        } else if indent == 0 {
            tap.top_level(text, masker);
        }
    }
    tap.finish_point(masker);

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
    results: Results,
}

impl Tap {
    fn top_level(&mut self, text: &str, masker: &Masker) {
        if let Some(tests) = plan(text) {
            self.finish_point(masker);
            self.plans += 1;
            self.planned = self.planned.saturating_add(tests);
        } else if text == "}" {
            // The end of a buffered subtest, whose parent came first.
            self.finish_point(masker);
            self.failed_below = None;
            self.list_pending();
        } else if let Some(count) = text.strip_prefix("# suites ") {
            self.node |= self.plans > 0 && count.parse::<u64>().is_ok();
        }
    }

    fn finish_point(&mut self, masker: &Masker) {
        let Some(point) = self.point.take() else { return };
        let Point { indent, outcome, .. } = point;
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

struct Point {
    indent: usize,
    number: Option<u64>,
    name: String,
    outcome: Outcome,
    /// A directive's reason, or a failure's diagnostics.
    message: Vec<u8>,
    is_suite: bool,
    next: Next,
}

/// What may follow a point.
#[derive(Clone, Copy, PartialEq)]
enum Next {
    YamlOrComments,
    Yaml { indent: usize, keep: bool },
    Comments,
    Nothing,
}

impl Point {
    fn parse(text: &str, indent: usize) -> Option<Self> {
        let failed = text.starts_with("not ");
        let rest = text.strip_prefix("not ").unwrap_or(text).strip_prefix("ok")?;
        if !rest.is_empty() && !rest.starts_with([' ', '\t']) {
            return None;
        }
        let (first, after) = rest.trim_start().split_once(' ').unwrap_or((rest.trim_start(), ""));
        let number = first.parse().ok();
        let (name, reason) = split_directive(if number.is_some() { after } else { rest });
        let name = name.trim().trim_end_matches(" {");
        let name = name.strip_prefix("- ").unwrap_or(name).replace(r"\#", "#").replace(r"\\", r"\");
        Some(Self {
            indent,
            number,
            name: if name.is_empty() { format!("test {first}") } else { name },
            outcome: match (reason, failed) {
                (Some(_), _) => Outcome::Skipped,
                (None, true) => Outcome::Failed,
                (None, false) => Outcome::Passed,
            },
            message: reason.unwrap_or_default().into(),
            is_suite: false,
            next: Next::YamlOrComments,
        })
    }

    /// Takes the line if it is part of this point's diagnostics.
    fn take_diagnostic(&mut self, line: &str, text: &str, indent: usize) -> bool {
        match self.next {
            Next::YamlOrComments if text == "---" && indent > self.indent => {
                self.next = Next::Yaml { indent, keep: true };
            }
            Next::Yaml { indent: block, .. } if text == "..." && indent == block => {
                self.next = Next::Nothing;
            }
            Next::Yaml { indent: block, mut keep } if indent >= block || text.is_empty() => {
                if let Some((key, value)) = text.split_once(':').filter(|_| indent == block) {
                    keep = !NOISE.contains(&key);
                    self.is_suite |= key == "type" && value.trim_matches([' ', '\'']) == "suite";
                    self.next = Next::Yaml { indent: block, keep };
                }
                if keep {
                    self.note(line.get(block..).unwrap_or_default());
                }
            }
            Next::YamlOrComments | Next::Comments
                if text.starts_with('#') && !text.starts_with("# Subtest") =>
            {
                self.next = Next::Comments;
                self.note(text.strip_prefix("# ").unwrap_or(text.trim_start_matches('#')));
            }
            _ if text.is_empty() => {}
            _ => {
                self.next = Next::Nothing;
                return false;
            }
        }
        true
    }

    fn note(&mut self, line: &str) {
        if self.outcome.is_failing() {
            push_bounded(&mut self.message, line.as_bytes());
            push_bounded(&mut self.message, b"\n");
        }
    }
}

/// Splits off a SKIP or TODO directive and gives its reason. Any other `#` is part of the name,
/// since producers such as bats do not escape it.
fn split_directive(text: &str) -> (&str, Option<&str>) {
    for (at, _) in text.match_indices('#') {
        let Some((name, comment)) = text.split_at_checked(at) else { continue };
        if !name.is_empty() && !name.ends_with([' ', '\t']) {
            continue;
        }
        let comment = comment.get(1..).unwrap_or_default().trim_start();
        let (word, reason) = comment.split_once(' ').unwrap_or((comment, ""));
        let word = word.to_ascii_lowercase();
        if word.starts_with("skip") || word.trim_end_matches(':') == "todo" {
            return (name, Some(reason));
        } else if word.starts_with("time=") {
            return (name, None);
        }
    }
    (text, None)
}

fn plan(text: &str) -> Option<u64> {
    text.strip_prefix("1..")?.split('#').next()?.trim().parse().ok()
}

fn is_bail_out(text: &str) -> bool {
    text.get(..9).is_some_and(|start| start.eq_ignore_ascii_case("bail out!"))
}
