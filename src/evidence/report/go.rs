//! What `go test -json` prints, saved to a file. It is counted as that output is.

use std::collections::{BTreeSet, HashMap};
use std::mem::take;

use serde::Deserialize;

use super::format::{Format, Opening, Report};
use super::input::{Input, Position};
use super::json;
use crate::error::Result;
use crate::evidence::collector::scoped;
use crate::evidence::excerpt::{MAX_RAW, push_bounded};
use crate::evidence::mask::Masker;
use crate::evidence::summary::go::Go;
use crate::model::{Case, MAX_LISTED, Outcome, ProblemKind, Results};

pub const FORMAT: Format = Format {
    name: "go-test",
    title: "go test -json",
    recognizes: |opening| matches!(opening, Opening::Json(text) | Opening::Line(text) if json::has_key(text, &["Action"])),
    read,
};

/// Bounds the output that is held for tests that have not ended.
const MAX_RUNNING: usize = 1000;

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
struct Event {
    action: String,
    package: Option<String>,
    test: Option<String>,
    output: Option<String>,
}

#[derive(Default)]
struct Events {
    unended_packages: BTreeSet<String>,
    output: HashMap<String, Vec<u8>>,
    cases: Vec<Case>,
    /// The listed failures that passed later.
    recovered: BTreeSet<String>,
}

fn read(Report { bytes, reader, inventory, .. }: Report<'_>) -> Result<Results> {
    let (mut input, masker) = (Input::open(bytes)?, reader.masker);
    let (mut go, mut events, mut number) = (Go::new(take(inventory)), Events::default(), 0);
    while let Some(line) = input.line()? {
        number += 1;
        go.line(&line);
        // The compiler's own lines may stand between the events.
        if line.trim_start().starts_with('{') && line.len() < MAX_RAW {
            let place = Position { line: number, column: 1 };
            events.add(
                serde_json::from_str(&line).map_err(|cause| json::error(place, &cause))?,
                masker,
            );
        }
    }
    let mut results;
    (results, *inventory) = go.finish();
    results.problems.iter_mut().for_each(|problem| problem.message = masker.name(&problem.message));
    if let Some(package) = events.unended_packages.first().filter(|_| results.problems.is_empty()) {
        let message = format!("go test: package {package} did not finish");
        results.flag(ProblemKind::Aborted, masker.name(&message));
    }
    let counts = results.tests.unwrap_or_default();
    for case in events.cases.iter_mut().filter(|case| case.outcome.is_failing()) {
        if counts.failing() == 0 || (counts.flaky > 0 && events.recovered.contains(&case.name)) {
            case.outcome = Outcome::Flaky;
        }
    }
    Ok(Results { tests: Some(counts), cases: events.cases, ..results })
}

impl Events {
    fn add(&mut self, Event { action, package, test, output }: Event, masker: &Masker) {
        let Some(package) = package else { return };
        let name = test.map(|test| scoped([&*package, &*test]));
        match (action.as_str(), name) {
            ("pass" | "fail" | "skip", None) => drop(self.unended_packages.remove(&package)),
            ("start" | "run", _) => drop(self.unended_packages.insert(package)),
            ("output", Some(name)) if self.output.len() < MAX_RUNNING => {
                let is_own = |it: &String| {
                    !["=== ", "--- "].iter().any(|mark| it.trim_start().starts_with(mark))
                };
                let output = output.filter(is_own).unwrap_or_default();
                push_bounded(self.output.entry(name).or_default(), output.as_bytes());
            }
            ("pass", Some(name)) => self.end(&name, Outcome::Passed, masker),
            ("fail", Some(name)) => self.end(&name, Outcome::Failed, masker),
            ("skip", Some(name)) => self.end(&name, Outcome::Skipped, masker),
            _ => {}
        }
    }

    fn end(&mut self, name: &str, outcome: Outcome, masker: &Masker) {
        let output = self.output.remove(name).unwrap_or_default();
        if let Some(case) = self.cases.iter().find(|it| it.outcome.is_failing() && it.name == name)
        {
            self.recovered.extend((outcome == Outcome::Passed).then(|| case.name.clone()));
        } else if outcome != Outcome::Passed
            && self.cases.iter().filter(|it| it.outcome == outcome).count() < MAX_LISTED
        {
            let message = masker.message(&String::from_utf8_lossy(&output));
            self.cases.push(Case {
                name: masker.name(name),
                outcome,
                message,
                file: None,
                line: None,
            });
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::evidence::report::tests::*;

    const REPORT: &str = include_str!("../../../fuzz/seeds/reports/go-test");

    #[test]
    fn a_failure_shows_its_output_and_a_rerun_undoes_it() {
        let results = read_of_run(format!("go: downloading x\n{REPORT}FAIL\tpay [build failed]"));
        assert_eq!(cases(&results), [("shop › TestSums", "a_test.go:3: got 3")]);
        assert_eq!(
            listed(&results),
            ["Passed shop › TestAdds", "Failed shop › TestSums", "Unloaded pay"]
        );
        let rerun = r#"{"Action":"pass","Package":"shop","Test":"TestSums"}
                       {"Action":"pass","Package":"shop"}"#;
        let results = read(format!("{REPORT}{rerun}"));
        assert_eq!(counts(&results), [2, 0, 0, 0, 1]);
        assert!(!results.cases[0].outcome.is_failing() && results.inventory.tests.is_empty());
    }

    #[test]
    fn a_package_that_only_started_is_a_problem() {
        assert_eq!(problems(format!(r#"{REPORT}{{"Action":"start","Package":"pay"}}"#)), [Aborted]);
    }
}
