//! The other issues that hold an issue back.

use super::resolve::{self, Target};
use crate::model::RelationKind::{self, DependsOn, ParentOf};
use crate::rules::facts::Facts;

const MOST_NAMED: usize = 10;

/// Kept out of the status comment, where they would go stale with every change to another issue.
pub fn reasons(facts: &Facts) -> Vec<String> {
    let open = |kind: RelationKind, unnamed: usize| {
        let mut names = names(&Vec::from_iter(resolve::open(facts, kind)));
        names.extend((unnamed > 0).then(|| format!("{unnamed} that the token cannot see")));
        (!names.is_empty()).then(|| names.join(", "))
    };
    let blockers = open(DependsOn, resolve::links_for(facts, DependsOn).unnamed_blockers);
    let children = open(ParentOf, resolve::links_for(facts, ParentOf).unnamed_children);
    let blockers = blockers.map(|names| format!("it is blocked by {names}"));
    let children = children.map(|names| format!("its children come first: {names}"));
    let implied_blockers = resolve::open(facts, DependsOn).filter_map(|Target { at, .. }| {
        let phrase = resolve::implied_by(facts, &at)?;
        Some(format!(
            "{at} counts as a blocker because the text names it with \"{phrase}\" (if it is none, put it in backticks)"
        ))
    });
    blockers.into_iter().chain(implied_blockers.take(MOST_NAMED)).chain(children).collect()
}

fn names(targets: &[Target]) -> Vec<String> {
    let name = |target: &Target| match target.related {
        Some(_) => target.at.to_string(),
        None => format!("{} (which cannot be read)", target.at),
    };
    let more = (targets.len() > MOST_NAMED).then(|| format!("{} more", targets.len() - MOST_NAMED));
    targets.iter().take(MOST_NAMED).map(name).chain(more).collect()
}
