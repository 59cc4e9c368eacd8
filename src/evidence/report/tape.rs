//! Tape writes a point for each assertion, and names the test in a comment above them.

use crate::evidence::collector::{Collector, MAX_TESTS};
use crate::model::Outcome;
use crate::system::text::clip;

#[derive(Default)]
pub struct Tape {
    /// Each comment, and how many points came before it.
    titles: Vec<(String, usize)>,
    has_plan: bool,
    /// Its closing comments were seen.
    has_ended: bool,
}

impl Tape {
    /// `points` counts those so far.
    pub fn line(&mut self, line: &str, points: usize, inventory: &Collector) {
        self.has_plan |= line.starts_with("1..");
        match line.strip_prefix("# ").filter(|_| inventory.is_on()) {
            Some(comment) if self.has_plan => self.has_ended |= comment.starts_with("pass  "),
            Some(title) if self.titles.len() < MAX_TESTS => {
                self.titles.push((clip(title, 300), points));
            }
            _ => {}
        }
    }

    /// Replaces the assertions by their tests, if the stream was tape's.
    pub fn finish(self, inventory: &mut Collector) {
        if !self.has_ended || self.titles.is_empty() {
            return;
        }
        let outcomes = Vec::from_iter(inventory.tests().iter().map(|test| test.outcome));
        let ends = self.titles.iter().skip(1).map(|(_, start)| *start).chain([outcomes.len()]);
        inventory.truncate(0);
        for ((title, start), end) in self.titles.iter().zip(ends) {
            let own = outcomes.get(*start..end).unwrap_or_default().iter().copied();
            let worst = own.clone().filter(|it| *it != Outcome::Skipped).max().or(own.max());
            match (title.strip_prefix("SKIP "), worst) {
                (Some(title), _) => inventory.test(title.to_owned(), Outcome::Skipped),
                (None, outcome) => outcome.and_then(|it| inventory.test(title.clone(), it)),
            };
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::evidence::collector::tests::listed;
    use crate::evidence::report::tests::read_of_run;

    #[test]
    fn assertions_are_folded_into_their_tests() {
        let tap = "TAP version 13\n# sums\n# adds\nok 1 same\nnot ok 2 same\n# SKIP slow\n# doubles\n\
                   ok 3 same\n\n1..3\n# tests 3\n# pass  2\n# fail  1\n";
        assert_eq!(listed(&read_of_run(tap)), ["Failed adds", "Skipped slow", "Passed doubles"]);
    }
}
