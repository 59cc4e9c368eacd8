//! One runner's tests, checked against its closing counts.

use crate::evidence::collector::Collector;
use crate::model::{Outcome, TestCounts};

#[derive(Default)]
pub struct Listing {
    pub found: Collector,
    /// What the runner has shown since its last closing counts, counted as it counts.
    pub shown: TestCounts,
    pub has_gaps: bool,
    /// How many tests came before the last closing counts.
    pub checked: usize,
}

impl Listing {
    pub fn test(&mut self, name: String, outcome: Outcome) {
        self.shown.add(outcome, 1);
        self.found.test(name, outcome);
    }

    pub fn close(&mut self, counts: TestCounts) {
        let kinds = |counts: TestCounts| (counts.passed, counts.failing(), counts.skipped);
        self.close_if(kinds(self.shown) == kinds(counts));
    }

    pub fn close_if(&mut self, is_complete: bool) {
        self.has_gaps |= !is_complete;
        self.checked = self.found.tests().len();
        self.shown = TestCounts::default();
        // A later run's test of the same name is another test.
        self.found.truncate(self.checked);
    }

    /// Without the tests that no closing counts followed.
    pub fn closed(mut self) -> Self {
        self.found.truncate(self.checked);
        self
    }
}

/// Drops a closing ` (12 ms)`, ` (0.3ms)` or ` (5.1 s)`. `None` if there is none.
pub fn strip_duration(text: &str) -> Option<&str> {
    let (name, time) = text.strip_suffix("s)")?.rsplit_once(" (")?;
    time.trim_end_matches(['m', ' ']).parse::<f64>().ok().map(|_| name)
}
