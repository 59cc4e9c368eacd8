//! Which states to set and clear, and which labels to remove. Each is handled singly.

use crate::model::{Event, IssueEffect, Label, State};
use crate::rules::facts::Facts;

/// The new state is set before the old one is cleared.
pub fn effects(facts: &Facts, current: Option<&State>) -> Vec<IssueEffect> {
    let set = current.filter(|state| !facts.shows(state)).and_then(|state| {
        Some(IssueEffect::SetState { state: state.name.clone(), label: Label::of(state)? })
    });
    let shown = facts.issue.states.iter().filter_map(|name| facts.machine.named(name));
    let cleared = shown.filter(|state| Some(*state) != current).filter_map(|state| {
        Some(IssueEffect::ClearState { state: state.name.clone(), label: state.label.clone()? })
    });
    let in_groups = current.map(|_| surplus_in_groups(facts)).unwrap_or_default();
    let removed = in_groups.into_iter().map(|name| IssueEffect::RemoveLabel { name: name.clone() });
    set.into_iter().chain(cleared).chain(removed).collect()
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
