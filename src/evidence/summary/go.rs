//! `go test` prints no totals. With `-v` or `-json` it gives each test and subtest a line.

use std::collections::{BTreeMap, BTreeSet};

use serde::Deserialize;

use crate::evidence::collector::{Collector, MAX_TESTS, retried, scoped};
use crate::model::{Outcome, ProblemKind, Results, TestCounts};

#[derive(Default)]
pub struct Go {
    /// Without `-v`, Go names only the failures, so there is nothing to count.
    is_verbose: bool,
    /// All but the failures, which a rerun may yet undo.
    counts: TestCounts,
    /// Packages that have not ended. Plain output names one only at its end, so there it is "".
    running: BTreeMap<String, PackageRun>,
    /// The packages in which a test of this name has failed.
    failed: BTreeMap<String, BTreeSet<String>>,
    /// Packages that failed with no failed test to show for it, and how.
    broken: BTreeMap<String, &'static str>,
    inventory: Collector,
}

#[derive(Default)]
struct PackageRun {
    tests: Vec<(String, Outcome)>,
    failed: Vec<String>,
    /// The tests that passed, and whose names have failed before.
    recovered: Vec<String>,
    /// A rerun has only the tests that failed.
    has_others: bool,
}

impl PackageRun {
    fn collect(&self, package: &str, inventory: &mut Collector) {
        for (name, outcome) in &self.tests {
            let combine = if self.has_others { Outcome::max } else { retried };
            inventory.merge(scoped([package, name]), *outcome, combine);
        }
    }
}

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
struct Event {
    action: String,
    #[serde(default, alias = "ImportPath")]
    package: String,
    test: Option<String>,
    failed_build: Option<String>,
}

const UNBUILT: &str = "did not build";

/// With these, `go` stops before it names any package.
const SETUP_ERRORS: [&str; 4] = [
    "go: updates to go.mod needed",
    "go: errors parsing",
    "go: cannot find main module",
    "go: go.mod file not found",
];

impl Go {
    pub fn new(inventory: Collector) -> Self {
        Self { inventory, ..Self::default() }
    }

    pub fn line(&mut self, line: &str) {
        let text = line.trim();
        self.is_verbose |= line.starts_with("=== RUN ");
        if text.starts_with("{\"") && text.contains("\"Action\"") {
            return serde_json::from_str(text).into_iter().for_each(|event| self.event(event));
        }
        if SETUP_ERRORS.iter().any(|start| text.starts_with(start)) {
            self.broken.insert("./...".to_owned(), UNBUILT);
        }
        if !["--- ", "ok", "FAIL"].iter().any(|start| text.starts_with(start)) {
            return;
        }
        let is_time =
            |word: &str| word.strip_suffix('s').is_some_and(|it| it.parse::<f64>().is_ok());
        match Vec::from_iter(text.split_whitespace().take(4))[..] {
            ["---", result, name, ..] if self.is_verbose && text.ends_with("s)") => {
                self.test("", name, &result.trim_end_matches(':').to_ascii_lowercase());
            }
            ["FAIL", package, "[build" | "[setup", "failed]"] => {
                self.broken.insert(package.to_owned(), UNBUILT);
            }
            [result @ ("ok" | "FAIL"), package, time, ..]
                if is_time(time) || time == "(cached)" =>
            {
                self.end("", package, result == "ok");
            }
            _ => {}
        }
    }

    pub fn finish(mut self) -> (Results, Collector) {
        for (package, run) in self.running.iter().filter(|(package, _)| !package.is_empty()) {
            run.collect(package, &mut self.inventory);
        }
        for (package, _) in self.broken.iter().filter(|(_, how)| **how == UNBUILT) {
            self.inventory.load_error(package);
        }
        let unended = self.running.values().map(|run| run.failed.len());
        let failed: usize = self.failed.values().map(BTreeSet::len).chain(unended).sum();
        self.counts.add(Outcome::Failed, failed as u64);
        self.running.retain(|package, run| {
            !package.is_empty() && run.failed.is_empty() && !self.broken.contains_key(package)
        });
        let cut_short = self.running.into_keys().map(|package| (package, "did not finish"));
        let mut results = Results::default();
        for (package, how) in self.broken.into_iter().chain(cut_short) {
            results.flag(ProblemKind::Aborted, format!("go test: package {package} {how}"));
        }
        (
            Results { tests: (self.counts.total > 0).then_some(self.counts), ..results },
            self.inventory,
        )
    }

    fn event(&mut self, Event { action, package, test, failed_build }: Event) {
        match (action.as_str(), test) {
            (action, Some(test)) => self.test(&package, &test, action),
            (action, None) if action == "build-fail" || failed_build.is_some() => {
                // The build's own name is `shop/pay [shop/pay.test]`.
                self.broken
                    .insert(package.split(' ').next().unwrap_or_default().to_owned(), UNBUILT);
            }
            ("pass" | "fail", None) if !package.is_empty() => {
                self.end(&package, &package, action == "pass")
            }
            _ => {}
        }
    }

    fn test(&mut self, run: &str, name: &str, result: &str) {
        let run = self.running.entry(run.to_owned()).or_default();
        let outcome = match result {
            "fail" => Outcome::Failed,
            "skip" => Outcome::Skipped,
            "pass" => Outcome::Passed,
            _ => return,
        };
        if self.inventory.is_on() && run.tests.len() <= MAX_TESTS {
            run.tests.push((name.to_owned(), outcome));
        }
        if outcome == Outcome::Failed {
            return run.failed.push(name.to_owned());
        }
        self.counts.add(outcome, 1);
        if outcome == Outcome::Passed {
            run.recovered.extend(self.failed.contains_key(name).then(|| name.to_owned()));
            run.has_others |= !self.failed.contains_key(name) && !name.contains('/');
        }
    }

    fn end(&mut self, run: &str, package: &str, has_passed: bool) {
        let is_json = !run.is_empty();
        let run = self.running.remove(run).unwrap_or_default();
        run.collect(package, &mut self.inventory);
        // A panic in `init` ends the package before its first test.
        if !has_passed && run.tests.is_empty() && (self.is_verbose || is_json) {
            self.inventory.load_error(package);
        }
        if !has_passed && run.failed.is_empty() {
            self.broken.entry(package.to_owned()).or_insert("failed");
        }
        for name in run.recovered.iter().filter(|_| !run.has_others) {
            let had_failed = self.failed.get_mut(name).is_some_and(|places| places.remove(package));
            self.counts.flaky += u64::from(had_failed);
        }
        for name in run.failed {
            self.failed.entry(name).or_default().insert(package.to_owned());
        }
    }
}
