//! Whether the commits of a merged pull request have reached the base.

use std::collections::BTreeSet;

use crate::model::{Need, Phase, Pull};
use crate::rules::facts::Facts;

/// Each merge that is followed costs a request.
const MOST_MERGES: usize = 20;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Merge {
    Complete,
    /// The commits are on a branch that is still to be merged.
    Pending,
    /// They are on a branch whose pull request has already ended.
    Stranded,
}

/// Follows the commits from branch to branch, through each pull request that took them further.
pub fn follow<'a>(facts: &Facts<'a>, pull: &'a Pull) -> Merge {
    let (mut merges, mut seen, mut is_pending) = (vec![pull], BTreeSet::new(), false);
    while let Some(merge) = merges.pop().filter(|_| seen.len() < MOST_MERGES) {
        if merge.base == facts.snapshot.base.name {
            return Merge::Complete;
        }
        if !seen.insert(merge.number) {
            continue;
        }
        let Some(target) = facts.snapshot.targets.get(&merge.base) else {
            facts.need(Need::Target(merge.base.clone()));
            return Merge::Pending;
        };
        let onward = target.pulls.iter().filter(|it| it.branch.as_ref() == Some(&merge.base));
        let has_pulls = onward.clone().next().is_some();
        // A branch such as `release/1.x` is where the work was meant to go.
        let is_final = !has_pulls && facts.config.branch.issue_of(&merge.base).is_none();
        if is_final || target.branch.as_ref().is_some_and(|branch| branch.ahead == Some(0)) {
            return Merge::Complete;
        }
        is_pending |=
            onward.clone().any(|it| it.phase.is_open()) || (!has_pulls && target.branch.is_some());
        // Within one second, the branch shows which came first: a later merge into it moved its head.
        let came_later = |it: &Pull| {
            it.closed_at > merge.closed_at
                || (it.closed_at == merge.closed_at
                    && target.branch.as_ref().is_none_or(|branch| branch.head == it.head))
        };
        merges.extend(onward.filter(|it| it.phase == Phase::Merged && came_later(it)));
    }
    if is_pending { Merge::Pending } else { Merge::Stranded }
}
