//! The merge gate: whether a pull request may be merged, and the status that says so.
//!
//! A rule is a file in this folder with a [`Rule`] in it, and a line in [`RULES`].

pub(super) mod changes_requested;
pub mod checks;
pub(super) mod claim;
pub(super) mod closes;
pub mod conflict;
mod criteria;
mod files;
mod findings;
mod hold;
pub mod messages;
pub mod proof;
mod rule;
pub(super) mod section;
pub mod status;

use std::cmp::Reverse;

use super::evidence::pushed::{evidence_of, record_in};
use super::facts::Facts;
use super::pulls;
use super::state::IssueState;
use crate::model::Gate;
pub use rule::{Input, Rule};

/// Among objections of equal weight, the earlier rule's comes first.
pub const RULES: &[Rule] = &[
    hold::RULE,
    claim::RULE,
    closes::RULE,
    conflict::CONFLICT,
    conflict::LANDING,
    changes_requested::RULE,
    checks::REQUIRED,
    checks::EVIDENCE,
    proof::WEAKENED_TESTS,
    proof::UNPROVEN,
    findings::RULE,
    criteria::RULE,
    messages::CHATTER,
    messages::CONVENTIONAL_TITLE,
    messages::CONVENTIONAL_COMMITS,
    files::PROTECTED_PATHS,
    files::DELETED_TESTS,
    section::RULE,
    status::SHARED_HEAD,
];

pub(super) fn judge(input: &Input) -> Gate {
    let is_waived = |rule: &Rule| {
        rule.name != conflict::LANDING.name && input.evidence.decisions.waives(rule.name)
    };
    let rules = RULES.iter().filter(|it| it.applies(&input.facts.config.gate) && !is_waived(it));
    let mut reasons = Vec::from_iter(rules.flat_map(|rule| (rule.check)(input)));
    reasons.sort_by_key(|reason| (Reverse(reason.verdict), reason.waiting));
    Gate { issue: Some(input.facts.issue.id.clone()), reasons, ..Gate::open(input.pull) }
}

/// For a state's guard. The move that asks may be the one that lifts a hold.
pub(super) fn passes_but_for_a_hold(facts: &Facts, issue: &IssueState) -> bool {
    let pull = pulls::own(facts, issue.claim()).and_then(|it| Some((it, it.details.as_ref()?)));
    pull.is_some_and(|(pull, details)| {
        let record = &record_in(facts, pull);
        let evidence = &evidence_of(facts, pull, details, record);
        let gate = judge(&Input { facts, issue, pull, details, record, evidence });
        gate.reasons.iter().all(|reason| reason.rule == hold::RULE.name)
    })
}
