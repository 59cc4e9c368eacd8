//! A merge closes the pull request's own issue, and no other by accident.

use super::rule::{Input, Rule};
use crate::markdown::{self, keywords};
use crate::model::{Claim, Details, IssueRef, Machine, Pull, Reason, Role, State, short_sha};
use crate::rules::facts::Facts;
use crate::rules::pulls;
use crate::rules::relations::resolve;

pub const RULE: Rule = Rule { name: "closes", is_on_by_default: true, check };

fn check(input: &Input) -> Vec<Reason> {
    unintended(input.facts, input.issue.claim(), input.pull, input.details)
}

/// With a `released` state, the issue stays open for its production check.
pub fn merge_closes(machine: &Machine) -> bool {
    machine.with_role(Role::Released).is_none()
}

/// A squash merge makes the title a commit message too.
pub fn unintended(facts: &Facts, claim: &Claim, pull: &Pull, details: &Details) -> Vec<Reason> {
    let is_on_issue_branch = pulls::is_on_issue_branch(facts, claim, pull);
    // Where only a keyword links the pull request to its issue, that keyword has to stay.
    let may_close_own = merge_closes(facts.machine) || !is_on_issue_branch;
    // A worker may use a person's token, and was given just the one issue.
    let is_a_persons = || {
        pull.author.as_ref().is_some_and(|author| {
            let is_holder = claim.holder.iter().any(|it| facts.is_account_of(it, author));
            !author.is_bot && (is_holder || !is_on_issue_branch)
        })
    };
    let description = markdown::section::without(&pull.body);
    let meant = keywords::meant_by_body(&description);
    let is_unintended = |target: &IssueRef| match target.local_to(&facts.snapshot.repo) {
        Some(id) if *id == facts.issue.id => !may_close_own,
        _ => {
            (target.id.number().is_some() || facts.config.tracks(&target.id))
                && !(meant.contains(target) && is_a_persons() && may_close(facts, target))
        }
    };
    let texts = [
        ("the description".to_owned(), keywords::closed_by_body(&description)),
        ("the title".to_owned(), keywords::closed_by_commit(&pull.title)),
    ];
    let commits = details.commits.iter().map(|commit| {
        (format!("commit {}", short_sha(&commit.id)), keywords::closed_by_commit(&commit.message))
    });
    let objections = texts.into_iter().chain(commits).flat_map(|(place, targets)| {
        let object =
            move |it| RULE.blocks(format!("a keyword in {place} would close {it} on merge"));
        targets.into_iter().filter(is_unintended).map(object)
    });
    objections.collect()
}

/// The objection to a description that has no room for the section, and so lacks its keyword.
pub fn missing(facts: &Facts, pull: &Pull) -> Option<Reason> {
    let mut targets = keywords::closed_by_body(&pull.body).into_iter();
    let closes = targets.any(|it| it.local_to(&facts.snapshot.repo) == Some(&facts.issue.id));
    (merge_closes(facts.machine) && !closes && RULE.applies(&facts.config.gate))
        .then(|| RULE.blocks("nothing in the description closes the issue"))
}

/// Naming a second issue is no way round its hold.
fn may_close(facts: &Facts, target: &IssueRef) -> bool {
    let other = resolve::canonical(facts, target, None).and_then(|at| resolve::look_up(facts, &at));
    let is_hold = |name: &String| facts.machine.named(name).is_some_and(State::is_hold);
    other.is_some_and(|other| !other.states.iter().any(is_hold))
}
