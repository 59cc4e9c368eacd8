//! Counts a report's tests, lists those that did not pass, and fills the inventory.

use super::format::Reader;
use crate::evidence::collector::{Collector, scoped};
use crate::model::{Case, Outcome, ProblemKind, Results, TestCounts};

pub struct Tally<'a> {
    pub reader: &'a Reader<'a>,
    inventory: &'a mut Collector,
    counts: TestCounts,
    results: Results,
}

/// As the report has it. The tally masks it.
#[derive(Default)]
pub struct Test {
    pub name: String,
    /// `None` for an outcome that baton does not know.
    pub outcome: Option<Outcome>,
    pub message: String,
    pub file: Option<String>,
    pub line: Option<u64>,
}

impl<'a> Tally<'a> {
    pub fn new(reader: &'a Reader<'a>, inventory: &'a mut Collector) -> Self {
        Self { reader, inventory, counts: TestCounts::default(), results: Results::default() }
    }

    pub fn counts(&self) -> TestCounts {
        self.counts
    }

    pub fn test(&mut self, Test { name, outcome, message, file, line }: Test) {
        let outcome = outcome.unwrap_or_else(|| {
            self.flag(ProblemKind::Incomplete, &format!("{name:?} neither passed nor failed"));
            Outcome::Skipped
        });
        self.counts.add(outcome, 1);
        if self.counts.lists(outcome) {
            let masker = self.reader.masker;
            let (name, message) = (masker.name(&name), masker.message(&message));
            let file = file.map(|file| masker.name(&file));
            self.results.cases.push(Case { name, outcome, message, file, line });
        }
        self.inventory.test(name, outcome);
    }

    /// A file that did not load, or a suite whose setup failed.
    pub fn broken(&mut self, name: &str, cause: &str) {
        self.flag(ProblemKind::Aborted, &format!("{name:?} failed outside its tests: {cause}"));
        self.inventory.load_error(name);
    }

    pub fn flag(&mut self, kind: ProblemKind, message: &str) {
        self.results.flag(kind, self.reader.masker.name(message));
    }

    /// Whether anything read so far keeps the report from passing.
    pub fn has_trouble(&self) -> bool {
        self.counts.failing() > 0 || !self.results.problems.is_empty()
    }

    /// Totals are never counted, but a report does not pass if they claim more than it shows.
    pub fn check_totals(&mut self, total: u64, failing: u64) {
        let shown = self.counts.total;
        let message = match self.has_trouble() {
            false if failing > 0 => {
                format!("its totals count {failing} failing that no test shows")
            }
            false if total > shown => {
                format!("its totals count {total} tests, and it shows {shown}")
            }
            _ => return,
        };
        self.flag(ProblemKind::Incomplete, &message);
    }

    pub fn finish(self) -> Results {
        Results { tests: Some(self.counts), ..self.results }
    }
}

/// .NET's name for a test, which may or may not start with its class: `Shop.Cart › Adds(1.5)`.
pub fn method_name(class: Option<&str>, name: &str) -> String {
    let path = name.split(['(', ' ', '<']).next().unwrap_or(name);
    let class = class.or(path.rsplit_once('.').map(|(class, _)| class)).unwrap_or_default();
    let own = name.strip_prefix(class).and_then(|rest| rest.strip_prefix('.'));
    scoped([class, own.unwrap_or(name)])
}
