//! Which labels to add and remove. Each is handled singly, and no other label is touched.

use crate::model::plan::Label;
use crate::rules::course::Course;

impl Course<'_> {
    pub fn missing_label(&self) -> Option<Label> {
        self.current().filter(|state| !self.facts.wears(state)).and_then(Label::of)
    }

    pub fn surplus_state_labels(&self) -> Vec<String> {
        let is_surplus = |label: &&String| {
            self.facts.machine.labelled(label).is_some_and(|state| Some(state) != self.current())
        };
        self.facts.issue.labels.iter().filter(is_surplus).cloned().collect()
    }

    /// In each of `label_groups`, the label that was added last stays.
    pub fn surplus_group_labels(&self) -> Vec<String> {
        let issue = self.facts.issue;
        let mut surplus = Vec::new();
        for group in self.facts.config.label_groups.iter().filter(|_| self.current().is_some()) {
            let mut members: Vec<_> = issue
                .labels
                .iter()
                .filter(|label| group.matches(label) && !surplus.contains(*label))
                .collect();
            // A label that the timeline does not show yet is the newest of all.
            members.sort_by_key(|label| {
                let last = issue
                    .timeline
                    .iter()
                    .enumerate()
                    .rfind(|(_, event)| event.adds(label) || event.removes(label));
                last.filter(|(_, event)| event.adds(label))
                    .map_or(usize::MAX, |(position, _)| position)
            });
            members.pop();
            surplus.extend(members.into_iter().cloned());
        }
        surplus
    }
}
