//! Which labels to add and remove. Each is handled singly, and no other label is touched.

use crate::model::issue::Event;
use crate::model::machine::State;
use crate::model::plan::{IssueEffect, Label};
use crate::rules::facts::Facts;

/// The new state goes on before the old one comes off.
pub fn effects(facts: &Facts, current: Option<&State>) -> Vec<IssueEffect> {
    let in_groups = current.map(|_| surplus_in_groups(facts)).unwrap_or_default();
    let surplus = surplus_states(facts, current).chain(in_groups);
    let added = missing(facts, current).map(|label| IssueEffect::AddLabel { label });
    let removed = surplus.map(|name| IssueEffect::RemoveLabel { name: name.clone() });
    added.into_iter().chain(removed).collect()
}

pub fn missing(facts: &Facts, current: Option<&State>) -> Option<Label> {
    current.filter(|state| !facts.shows(state)).and_then(Label::of)
}

pub fn surplus_states<'a>(
    facts: &Facts<'a>,
    current: Option<&State>,
) -> impl Iterator<Item = &'a String> {
    let states = facts.issue.labels.iter();
    states.filter(move |label| facts.machine.labelled(label).is_some_and(|it| Some(it) != current))
}

/// In each of `label_groups`, the label that was added last stays.
fn surplus_in_groups<'a>(facts: &Facts<'a>) -> Vec<&'a String> {
    let mut surplus = Vec::new();
    for group in &facts.config.label_groups {
        let is_member = |label: &&String| group.matches(label) && !surplus.contains(label);
        let mut members = Vec::from_iter(facts.issue.labels.iter().filter(is_member));
        // A label that the timeline does not show yet is the newest of all.
        members.sort_by_key(|label| {
            let changes_it = |(_, event): &(_, &Event)| event.adds(label) || event.removes(label);
            let last = facts.issue.timeline.iter().enumerate().rfind(changes_it);
            last.filter(|(_, event)| event.adds(label)).map_or(usize::MAX, |(place, _)| place)
        });
        members.pop();
        surplus.extend(members);
    }
    surplus
}
