//! JUnit XML. It has no specification, so this follows what its producers write.
//!
//! Only `testcase` elements are counted. Headers are often wrong, and serve only to catch
//! failures that the cases do not show.

use std::collections::HashMap;

use super::format::{Format, Opening, Report};
use super::xml::{Element, Text, Xml};
use crate::error::Result;
use crate::evidence::collector::{Collector, is_script, scoped};
use crate::evidence::mask::Masker;
use crate::model::stored::digest;
use crate::model::{Case, Outcome, ProblemKind, Results, SCOPE, TestCounts};

pub const FORMAT: Format = Format {
    name: "junit",
    title: "JUnit XML",
    recognizes: |opening| matches!(opening, Opening::Xml(root) if is_suite(root)),
    read,
};

/// Runners give up on reruns long before so many tests of one suite have failed.
const MOST_RERUNS: usize = 1000;

/// A suite's failed tests by identity, each with its outcome and its places among the listed cases
/// and in the inventory.
type Failures = HashMap<String, (Outcome, Option<usize>, Option<usize>)>;

struct Junit<'m> {
    masker: &'m Masker,
    inventory: &'m mut Collector,
    /// The names of the `testsuite` elements that are open.
    suites: Vec<String>,
    /// The runner said that all was well, so a failure that later passed was rerun.
    has_succeeded: bool,
    counts: TestCounts,
    results: Results,
    /// The most failures that any header claims beyond what its cases account for.
    unexplained: u64,
}

/// An element of a test case that tells its outcome.
struct OutcomeElement {
    outcome: Outcome,
    summary: Option<String>,
    detail: Text,
}

fn is_suite(element: &Element) -> bool {
    matches!(element.name.as_str(), "testsuites" | "testsuite")
}

fn read(Report { bytes, reader, has_succeeded, inventory, .. }: Report<'_>) -> Result<Results> {
    let (counts, results, suites) = Default::default();
    let masker = reader.masker;
    let mut junit =
        Junit { masker, inventory, suites, has_succeeded, counts, results, unexplained: 0 };
    Xml::open(bytes)?.each(|xml, root| match is_suite(&root) {
        true => junit.suite(xml, root).map(drop),
        false => Err(xml.unknown_root(&root)),
    })?;
    let Junit { counts, mut results, unexplained, .. } = junit;
    if unexplained > 0 && counts.failing() == 0 {
        let message = format!("a header counts {unexplained} failing that no test case shows");
        results.flag(ProblemKind::Incomplete, message);
    }
    Ok(Results { tests: Some(counts), ..results })
}

impl Junit<'_> {
    /// Reads a `testsuites` or `testsuite`, and returns how many failed attempts it shows.
    fn suite(&mut self, xml: &mut Xml<'_>, suite: Element) -> Result<u64> {
        let claim = |attribute| suite.number(attribute).unwrap_or(0);
        let claimed = claim("failures").saturating_add(claim("errors"));
        // Masking costs time, and most suite names are short and never shown.
        let short = |name: String| if name.len() > 1024 { self.masker.name(&name) } else { name };
        let name = suite.get("name").map(short).unwrap_or_default();
        self.suites.push(if suite.name == "testsuite" { name.clone() } else { String::new() });
        // Suites nest, so their tags must not stay in memory.
        drop(suite);
        let (mut shown, mut failures) = (0, Failures::new());
        xml.each(|xml, child| {
            match child.name.as_str() {
                "testsuite" | "testsuites" => shown += self.suite(xml, child)?,
                "testcase" => shown += self.case(xml, child, &name, &mut failures)?,
                "error" | "failure" => {
                    shown += 1;
                    let detail = xml.text()?.resolve(self.masker);
                    let cause = child.get("message").unwrap_or(detail);
                    let message = format!("suite {name:?} failed outside its tests: {cause}");
                    self.results.flag(ProblemKind::Aborted, self.masker.name(&message));
                    self.inventory.load_error(&name);
                }
                _ => {}
            }
            Ok(())
        })?;
        self.suites.pop();
        self.unexplained = self.unexplained.max(claimed.saturating_sub(shown));
        Ok(shown)
    }

    /// Returns how many failed attempts the case shows.
    fn case(
        &mut self,
        xml: &mut Xml<'_>,
        case: Element,
        suite: &str,
        failures: &mut Failures,
    ) -> Result<u64> {
        let stated = ["status", "result"].iter().filter_map(|name| status(&case.get(name)?)).max();
        let mut worst: Option<OutcomeElement> = None;
        let (mut attempts, mut todo) = (0, false);
        let mut output = Vec::new();
        xml.each(|xml, child| {
            let outcome = match child.name.as_str() {
                "error" => Outcome::Errored,
                "failure" | "rerunFailure" | "rerunError" => Outcome::Failed,
                "skipped" => Outcome::Skipped,
                "flakyFailure" | "flakyError" => Outcome::Flaky,
                "system-err" | "system-out" if worst.is_some() && output.len() < 2 => {
                    output.push(xml.text()?);
                    return Ok(());
                }
                _ => return Ok(()),
            };
            attempts += u64::from(outcome != Outcome::Skipped);
            todo |= outcome == Outcome::Skipped && child.get("type").as_deref() == Some("todo");
            if worst.as_ref().is_none_or(|worst| outcome > worst.outcome) {
                let summary = child.get("message");
                worst = Some(OutcomeElement { outcome, summary, detail: xml.text()? });
            }
            Ok(())
        })?;

        // Node writes the failure of a test that is marked as to do, and does not count it.
        let given =
            worst.as_ref().map(|element| if todo { Outcome::Skipped } else { element.outcome });
        let outcome = given.or(stated).unwrap_or(Outcome::Passed);
        let attempts = attempts.max(u64::from(outcome.is_failing()));
        let may_repeat = self.has_succeeded && (outcome.is_failing() || !failures.is_empty());
        let identity = may_repeat.then(|| identity(&case)).flatten();
        if identity.as_ref().is_some_and(|test| self.rerun(test, outcome, failures)) {
            return Ok(attempts);
        }
        self.counts.add(outcome, 1);
        let collected = self.collect(&case, outcome, worst.as_ref());
        if outcome.is_failing() && failures.len() < MOST_RERUNS {
            let place = self.counts.lists(outcome).then_some(self.results.cases.len());
            failures.extend(identity.map(|test| (test, (outcome, place, collected))));
        }
        if self.counts.lists(outcome) {
            let message = worst.map(|element| self.message(&element, &output)).unwrap_or_default();
            self.results.cases.push(Case {
                name: self.masker.name(&full_name(&case, suite)),
                outcome,
                message,
                file: case.get("file").map(|file| self.masker.name(&file)),
                line: case.number("line"),
            });
        }
        Ok(attempts)
    }

    /// Adds the case to the inventory, and returns its place if it is a test.
    fn collect(
        &mut self,
        case: &Element,
        outcome: Outcome,
        why: Option<&OutcomeElement>,
    ) -> Option<usize> {
        if !self.inventory.is_on() {
            return None;
        }
        let name = case.get("name").unwrap_or_else(|| "(unnamed)".to_owned());
        let class = case.get("classname").unwrap_or_default();
        let suites = scoped(self.suites.iter().map(String::as_str));
        let says = |words| why.is_some_and(|why| why.detail.resolve(self.masker).contains(words));
        let is_pytest = why.and_then(|why| why.summary.as_deref()) == Some("collection failure");
        let is_node = class == "test" && suites.is_empty() && is_script(&name);
        let is_vitest = class == name && is_script(&name);
        let is_go = ["[build failed]", "[setup failed]"]
            .into_iter()
            .any(|words| name == words || (name == "TestMain" && says(words)));
        let unloaded = match class.as_str() {
            _ if is_pytest => Some(scoped([&*class, &*name])),
            _ if is_node || is_vitest => Some(name.clone()),
            _ if is_go => Some(suites.clone()),
            "Test suite failed to run" => Some(name.clone()),
            class if class.starts_with("unittest.loader._FailedTest") => Some(name.clone()),
            _ => None,
        };
        if let Some(unloaded) = unloaded {
            if outcome.is_failing() {
                self.inventory.load_error(&unloaded);
            }
            return None;
        }
        let name = match class.as_str() {
            // Node gives every test the class `test`.
            "" | "test" => scoped([&*suites, &*name]),
            class if class == name => scoped([&*suites, &*name]),
            class if is_script(class) => scoped([class, &name.replace(" > ", SCOPE)]),
            class => {
                let own = name.strip_prefix(class).and_then(|rest| rest.strip_prefix('.'));
                scoped([class, own.unwrap_or(&name)])
            }
        };
        self.inventory.test(name, outcome)
    }

    /// Takes the case as a further attempt, if this test has failed before.
    fn rerun(&mut self, test: &str, outcome: Outcome, failures: &mut Failures) -> bool {
        if outcome != Outcome::Passed {
            return outcome.is_failing() && failures.contains_key(test);
        }
        let Some((first, place, collected)) = failures.remove(test) else { return false };
        self.inventory.set(collected, Outcome::Flaky);
        let TestCounts { passed, flaky, failed, errored, .. } = &mut self.counts;
        *(if first == Outcome::Errored { errored } else { failed }) -= 1;
        *passed += 1;
        *flaky += 1;
        if let Some(case) = place.and_then(|place| self.results.cases.get_mut(place)) {
            case.outcome = Outcome::Flaky;
        }
        true
    }

    /// The detail often repeats the summary. Some runners give neither, only the test's output.
    fn message(&self, element: &OutcomeElement, output: &[Text]) -> String {
        let text = |text: &Text| self.masker.message(&text.resolve(self.masker));
        let summary = self.masker.message(element.summary.as_deref().unwrap_or_default());
        let detail = text(&element.detail);
        if summary.is_empty() && detail.is_empty() && element.outcome.is_failing() {
            output.iter().rev().map(text).find(|text| !text.is_empty()).unwrap_or_default()
        } else if detail.contains(summary.trim_end_matches('…')) {
            detail
        } else {
            self.masker.message(&format!("{summary}\n{detail}"))
        }
    }
}

/// What tells a test from the others of its suite. A function's name does, but two tests may well
/// have the same title, such as `rejects bad input`.
fn identity(case: &Element) -> Option<String> {
    let name = case.get("name").filter(|name| !name.contains(char::is_whitespace))?;
    let place = ["classname", "file", "line"].map(|attribute| case.get(attribute));
    Some(digest(&format!("{name} {place:?}")))
}

/// googletest, CTest and some converters give the outcome as an attribute.
fn status(value: &str) -> Option<Outcome> {
    match value.to_ascii_lowercase().as_str() {
        "notrun" | "disabled" | "skipped" | "suppressed" | "untested" | "pending" => {
            Some(Outcome::Skipped)
        }
        "fail" | "failed" | "failure" => Some(Outcome::Failed),
        "error" | "errored" => Some(Outcome::Errored),
        _ => None,
    }
}

fn full_name(case: &Element, suite: &str) -> String {
    let name = case.get("name").unwrap_or_else(|| "(unnamed)".to_owned());
    // Node gives every test the class `test`.
    let class = case.get("classname").filter(|class| class != "test");
    match class.as_deref().unwrap_or(suite) {
        scope if name.starts_with(scope) => name,
        scope => format!("{scope} › {name}"),
    }
}
