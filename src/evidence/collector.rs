//! Gathers the inventory of one report, or of one runner's output, in bounded memory.

use std::collections::{BTreeSet, HashMap};
use std::ops::Range;
use std::path::Path;

use super::mask::Masker;
use crate::model::{Inventory, Outcome, ProblemKind, Results, SCOPE, TestResult};
use crate::system::text::one_line;

pub const MAX_TESTS: usize = 500_000;
const MAX_LINES: usize = 5_000_000;
const MAX_NAME_BYTES: usize = 128 << 20;

/// Names are given as the runner wrote them, and [`Collector::finish`] masks them.
#[derive(Default)]
pub struct Collector {
    /// Reading a report then takes no more memory than its counts.
    is_off: bool,
    is_full: bool,
    tests: Vec<TestResult>,
    load_errors: BTreeSet<String>,
    /// The tests that [`Collector::merge`] may meet again.
    places: HashMap<String, usize>,
    measured: Inventory,
    /// The file that lines belong to.
    file: String,
    lines: usize,
    name_bytes: usize,
}

impl Collector {
    pub fn off() -> Self {
        Self { is_off: true, ..Self::default() }
    }

    pub fn is_on(&self) -> bool {
        !self.is_off && !self.is_full
    }

    pub fn tests(&self) -> &[TestResult] {
        &self.tests
    }

    /// Returns the test's place.
    pub fn test(&mut self, name: String, outcome: Outcome) -> Option<usize> {
        self.is_full |= self.tests.len() >= MAX_TESTS;
        self.has_room(&name).then(|| {
            self.tests.push(TestResult { name, outcome });
            self.tests.len() - 1
        })
    }

    pub fn set(&mut self, place: Option<usize>, outcome: Outcome) {
        if let Some(test) = place.and_then(|place| self.tests.get_mut(place)) {
            test.outcome = outcome;
        }
    }

    /// For a runner whose names are unique. `combine` is given the old outcome and the new one.
    pub fn merge(&mut self, name: String, new: Outcome, combine: fn(Outcome, Outcome) -> Outcome) {
        match self.places.get(&name).and_then(|place| self.tests.get_mut(*place)) {
            Some(test) => test.outcome = combine(test.outcome, new),
            None => {
                let place = self.test(name.clone(), new);
                self.places.extend(place.map(|place| (name, place)));
            }
        }
    }

    /// Puts `scope` before the name of each test in these places.
    pub fn scope(&mut self, places: Range<usize>, scope: &str) {
        for place in places.start..places.end.min(self.tests.len()) {
            if self.has_room(scope)
                && let Some(test) = self.tests.get_mut(place)
            {
                test.name = scoped([scope, &test.name]);
            }
        }
    }

    /// Forgets the tests from `first` on.
    pub fn truncate(&mut self, first: usize) {
        self.tests.truncate(first);
        self.places.clear();
    }

    pub fn load_error(&mut self, name: &str) {
        if self.has_room(name) {
            self.load_errors.insert(name.to_owned());
        }
    }

    pub fn start_file(&mut self, file: String) {
        if self.has_room(&file) {
            self.file = file;
        }
    }

    pub fn line(&mut self, number: u64, has_run: bool) {
        self.is_full |= self.lines >= MAX_LINES;
        if !self.is_on() || self.file.is_empty() {
            return;
        }
        let lines = match self.measured.lines.get_mut(&self.file) {
            Some(lines) => lines,
            None => self.measured.lines.entry(self.file.clone()).or_default(),
        };
        self.lines += usize::from(!lines.contains_key(&number));
        *lines.entry(number).or_default() |= has_run;
    }

    /// Adds to the inventory of `results`. Names lose the checkout's path, which differs by run.
    pub fn finish(self, masker: &Masker, root: &Path, results: &mut Results) {
        if self.is_full {
            return flag_full(results);
        }
        let folder = format!("{}/", root.display());
        let clean = |name: String| {
            let name = if root.is_absolute() { name.replace(&folder, "") } else { name };
            one_line(&masker.message(&name))
        };
        let tests = self.tests.into_iter().map(|it| TestResult { name: clean(it.name), ..it });
        let load_errors = self.load_errors.into_iter().map(clean).collect();
        results.inventory.merge(Inventory { tests: tests.collect(), load_errors, ..self.measured });
    }

    fn has_room(&mut self, name: &str) -> bool {
        if self.is_on() {
            self.name_bytes += name.len();
            self.is_full = self.name_bytes > MAX_NAME_BYTES;
        }
        self.is_on()
    }
}

/// Holds the sum of several reports to the bounds of one.
pub fn check_size(results: &mut Results) {
    let Inventory { tests, lines, .. } = &results.inventory;
    if tests.len() > MAX_TESTS || lines.values().map(|it| it.len()).sum::<usize>() > MAX_LINES {
        results.inventory = Inventory::default();
        flag_full(results);
    }
}

fn flag_full(results: &mut Results) {
    let message = format!(
        "too much to list (the limits are {MAX_TESTS} tests and {MAX_LINES} lines): split the check"
    );
    results.flag(ProblemKind::Incomplete, message);
}

/// Joins the parts that are not empty.
pub fn scoped<'a>(parts: impl IntoIterator<Item = &'a str>) -> String {
    Vec::from_iter(parts.into_iter().filter(|part| !part.is_empty())).join(SCOPE)
}

/// The outcome of a test that was run again.
pub fn retried(first: Outcome, then: Outcome) -> Outcome {
    let has_failed = first.is_failing() || first == Outcome::Flaky;
    if has_failed && then == Outcome::Passed { Outcome::Flaky } else { then }
}

/// JavaScript runners report a file that ran no test as a test, with its path for a name.
pub fn is_script(name: &str) -> bool {
    let extension = name.rsplit_once('.').map_or("", |(_, extension)| extension);
    ["js", "cjs", "mjs", "jsx", "ts", "cts", "mts", "tsx"].contains(&extension)
        && (name.starts_with('/') || !name.contains(' '))
        && ["test", "spec"].iter().any(|word| name.contains(word))
}

#[cfg(test)]
pub mod tests {
    use super::*;

    /// Each test as `Outcome name`, and then each load error as `Unloaded name`.
    pub fn listed(results: &Results) -> Vec<String> {
        let Inventory { tests, load_errors, .. } = &results.inventory;
        let tests = tests.iter().map(|test| format!("{:?} {}", test.outcome, test.name));
        tests.chain(load_errors.iter().map(|name| format!("Unloaded {name}"))).collect()
    }

    fn finish(collector: Collector) -> Results {
        let (mut masker, mut results) = (Masker::default(), Results::default());
        masker.learn("swordfish");
        collector.finish(&masker, Path::new("/repo"), &mut results);
        results
    }

    #[test]
    fn names_are_masked_and_the_same_in_every_checkout() {
        let mut collector = Collector::default();
        collector.test("reads[/repo/a.txt-swordfish]".into(), Outcome::Passed);
        assert_eq!(listed(&finish(collector)), ["Passed reads[a.txt-***]"]);
    }

    #[test]
    fn too_many_tests_are_a_problem_and_not_a_shorter_list() {
        let mut collector = Collector::default();
        for _ in 0..=MAX_TESTS {
            collector.test(String::new(), Outcome::Passed);
        }
        let results = finish(collector);
        assert_eq!(
            (listed(&results).len(), results.problems[0].kind),
            (0, ProblemKind::Incomplete)
        );
    }
}
