//! The claim's branch: resumed, adopted, created, and in the end removed.

use crate::model::{Branch, BranchChange, BranchFacts, Need, Pull};
use crate::rules::facts::Facts;
use crate::rules::state::LockState;
use crate::rules::{branches, pulls};

/// For a claim that came of an event. A person's pull request brings its own branch.
pub fn for_new_holder(facts: &Facts, mut lock: LockState) -> LockState {
    if !lock.is_new_holder || lock.branch_change.is_some() {
        return lock;
    }
    let Some(pull) = pulls::own(facts, &lock.claim) else { return choose(facts, lock) };
    if pulls::is_on_issue_branch(facts, &lock.claim, pull) {
        lock.claim.head = Some(pull.head.clone());
    }
    lock
}

/// Gives the holder a branch. Whoever may not adopt an unrecorded one has been refused by now.
pub fn choose(facts: &Facts, mut lock: LockState) -> LockState {
    let Some(holder) = &lock.claim.holder else { return lock };
    let unrecorded = branches::unrecorded(facts, &lock.claim);
    let resumed = branches::recorded(facts, &lock.claim);
    let resumed = resumed.filter(|branch| !branches::is_merged(facts, branch));
    let with_work = resumed.filter(|branch| branch.ahead > Some(0));
    if let Some(branch) = with_work.or(unrecorded.first().copied()).or(resumed) {
        lock.claim.former_branches.extend(unrecorded.iter().map(|branch| branch.name.clone()));
        return switch(lock, &branch.name, &branch.head);
    }
    if !lock.wants_branch {
        return lock;
    }
    let Some(head) = &facts.snapshot.base.head else {
        facts.need(Need::BaseHead);
        return lock;
    };
    let name = fresh_name(facts, &holder.worker);
    // A pattern with no slug has only the one name.
    if let Some(taken) = facts.snapshot.branch(&name) {
        return switch(lock, &name, &taken.head);
    }
    lock.branch_change = Some(BranchChange::Create { name: name.clone(), head: head.clone() });
    switch(lock, &name, head)
}

pub fn switch(mut lock: LockState, name: &str, head: &str) -> LockState {
    let claim = &mut lock.claim;
    claim.former_branches.extend(claim.branch.replace(name.to_owned()));
    claim.former_branches.retain(|former| former != name);
    claim.head = Some(head.to_owned());
    lock
}

/// Removes the branch if nothing on it is unmerged, and no pull request needs it.
pub fn remove_if_spent(facts: &Facts, mut lock: LockState) -> LockState {
    let Some(branch) = branches::recorded(facts, &lock.claim) else { return lock };
    let Branch { name, head, ahead } = branch.clone();
    // GitHub closes a pull request whose base is deleted.
    let uses_it = |pull: &Pull| pull.branch.as_ref() == Some(&name) || pull.base == name;
    if branches::fits_pattern(facts, &name)
        && !facts.snapshot.pulls.iter().any(|pull| pull.phase.is_open() && uses_it(pull))
        && (ahead == Some(0) || branches::is_merged(facts, branch))
    {
        lock.claim.head = None;
        lock.branch_change = Some(BranchChange::Delete { name, head });
    }
    lock
}

/// The first name that is not taken. A number goes before the title, where no cut can reach it.
fn fresh_name(facts: &Facts, worker: &str) -> String {
    let (issue, snapshot) = (facts.issue, facts.snapshot);
    let (labels, issue_type) = (&issue.labels, issue.issue_type.as_deref());
    let known = BranchFacts { issue: &issue.id, title: &issue.title, labels, issue_type, worker };
    let name = |title: &str| facts.config.branch.name(BranchFacts { title, ..known });
    let numbered = (2..snapshot.branches.len() + 2).flat_map(|take| {
        [format!("{} {take}", issue.title), format!("take {take} {}", issue.title)]
    });
    let mut names = std::iter::once(issue.title.clone()).chain(numbered).map(|title| name(&title));
    names.find(|name| snapshot.branch(name).is_none()).unwrap_or_else(|| name(&issue.title))
}
