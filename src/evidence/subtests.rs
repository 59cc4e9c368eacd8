//! Names nested tests whose parent comes after them and is indented less, as in TAP.

use super::collector::{Collector, is_script};
use crate::model::Outcome;

#[derive(Default)]
pub struct Subtests {
    /// The levels whose parent is still to come, outermost first.
    levels: Vec<Level>,
}

struct Level {
    indent: usize,
    /// The place of its first test.
    first: usize,
    has_failed: bool,
    last_name: String,
}

impl Subtests {
    pub fn has_children(&self, indent: usize) -> bool {
        self.levels.last().is_some_and(|level| level.indent > indent)
    }

    pub fn add(
        &mut self,
        collector: &mut Collector,
        indent: usize,
        name: &str,
        outcome: Outcome,
        is_suite: bool,
    ) {
        if !collector.is_on() {
            return;
        }
        let is_file = indent == 0 && !is_suite && is_script(name);
        let (first, child_failed) = self.take_children(collector, indent);
        collector.scope(first..usize::MAX, name);
        if !is_suite && !is_file {
            collector.test(name.to_owned(), outcome);
        } else if outcome.is_failing() && !child_failed {
            collector.load_error(name);
        }
        let sibling = self.levels.pop_if(|level| level.indent == indent);
        let has_failed = outcome.is_failing() || sibling.as_ref().is_some_and(|it| it.has_failed);
        let first = sibling.map_or(first, |sibling| sibling.first);
        self.levels.push(Level { indent, first, has_failed, last_name: name.to_owned() });
    }

    /// The `}` of a buffered subtest, whose parent came first.
    pub fn close_brace(&mut self, collector: &mut Collector, indent: usize) {
        let (first, _) = self.take_children(collector, indent);
        collector.scope(first..usize::MAX, self.levels.last().map_or("", |level| &level.last_name));
    }

    /// The place of the first, and whether any failed.
    fn take_children(&mut self, collector: &Collector, indent: usize) -> (usize, bool) {
        let mut children = (collector.tests().len(), false);
        while let Some(level) = self.levels.pop_if(|level| level.indent > indent) {
            children = (level.first, children.1 || level.has_failed);
        }
        children
    }
}
