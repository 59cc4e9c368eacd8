//! Whether a pull request may land, as far as GitHub's records can say.

use super::instructions::is_instruction;
use crate::config::MergeWhen;
use crate::error::Result;
use crate::model::{
    Candidate, CheckResult, Details, Evidence, Gate, Need, Phase, Placement, ProofNeeded, Pull,
    Reason, Role, RunStatus, SectionRecord, State, Verdict,
};
use crate::rules::claim::holder;
use crate::rules::evidence::pushed::{evidence_of, record_in};
use crate::rules::facts::Facts;
use crate::rules::gate::checks;
use crate::rules::gate::proof::{self, UNPROVEN, WEAKENED_TESTS};
use crate::rules::section;
use crate::rules::state::IssueState;

pub fn obstacle(rule: &'static str, message: impl Into<String>) -> Reason {
    Reason { rule, verdict: Verdict::NeedsManual, waiting: false, message: message.into() }
}

/// What no issue, review or waiver can make up for.
pub fn never(pull: &Pull, base: &str) -> Option<Reason> {
    Some(match pull.phase {
        Phase::Draft => obstacle("draft", "it is a draft"),
        _ if pull.branch.is_none() => obstacle("fork", "it is from a fork, so merge it yourself"),
        _ if pull.base != base => {
            obstacle("base", format!("it goes into `{}`, and not `{base}`", pull.base))
        }
        _ => return None,
    })
}

/// The issue's open pull requests.
pub(in crate::rules) fn candidates(facts: &Facts, issue: &IssueState) -> Result<Vec<Candidate>> {
    let gates = section::plan(facts, issue)?.gates;
    Ok(gates.iter().filter_map(|gate| candidate(facts, issue, gate)).collect())
}

pub(in crate::rules) fn candidate(
    facts: &Facts,
    issue: &IssueState,
    gate: &Gate,
) -> Option<Candidate> {
    let pull = facts.snapshot.pulls.iter().find(|pull| pull.number == gate.pull)?;
    let (details, record) = (pull.details.as_ref()?, record_in(facts, pull));
    let evidence = evidence_of(facts, pull, details, &record);
    let settled = gate.reasons.iter().find(|reason| !reason.waiting);
    let obstacle = never(pull, &facts.snapshot.base.name)
        .or_else(|| in_work(facts, issue, &evidence))
        .or_else(|| settled.map(|reason| with_cure(reason.clone(), &evidence)))
        .or_else(|| unapproved(facts, pull, details, &evidence))
        .or_else(|| gate.reasons.first().cloned())
        .or_else(|| refused(facts, pull, &record));
    Some(Candidate {
        issue: facts.issue.id.clone(),
        pull: pull.clone(),
        obstacle,
        is_observed: evidence.observed.iter().any(|one| one.check.result == CheckResult::Passed),
        proof: proof_needed(facts, &evidence),
    })
}

/// With no CI, nothing runs the checks after a push, and nobody is reworking it.
fn with_cure(mut reason: Reason, evidence: &Evidence) -> Reason {
    if reason.verdict == Verdict::NeedsManual
        && [checks::EVIDENCE.name, checks::REQUIRED.name].contains(&reason.rule)
        && evidence.observed.is_empty()
        && evidence.reported.iter().any(|one| one.status == RunStatus::Stale)
    {
        reason.message += ": on its branch, run `baton run` and then `baton pr`";
    }
    reason
}

/// It is tried again once the base has moved, in case the cause is gone.
fn refused(facts: &Facts, pull: &Pull, record: &SectionRecord) -> Option<Reason> {
    let failure =
        record.landing.as_ref().filter(|it| it.commit == pull.head && it.refusal.is_some())?;
    let Some(base) = &facts.snapshot.base.head else {
        facts.need(Need::BaseHead);
        return None;
    };
    (failure.base == *base).then(|| obstacle("merge", failure.message(&pull.base)))
}

/// The gate's rules for these can be switched off, and these cannot.
fn in_work(facts: &Facts, issue: &IssueState, evidence: &Evidence) -> Option<Reason> {
    let state = issue.current();
    let name = state.map_or("no state", |state| &state.name);
    // A rework that failed leaves the issue ready, and the reviewer may take the work as it is.
    let is_accepted = evidence.decisions.approved_at > issue.history().last().map(|last| last.at);
    let is_in_review = |it: &State| {
        (it.allows_holder() && !it.is(Role::Analysis)) || (it.is(Role::Ready) && is_accepted)
    };
    Some(match issue.holder() {
        _ if issue.is_on_hold() => obstacle("hold", format!("the issue is on hold in `{name}`")),
        _ if issue.placement == Placement::Closed || !state.is_some_and(is_in_review) => {
            obstacle("state", format!("the issue is in `{name}`"))
        }
        Some(it) if !holder::is_held_by_pull(facts, issue) => {
            obstacle("claim", format!("`{}` is working on it", it.worker))
        }
        _ => return None,
    })
}

fn unapproved(
    facts: &Facts,
    pull: &Pull,
    details: &Details,
    evidence: &Evidence,
) -> Option<Reason> {
    let merge = facts.config.merge.as_ref().filter(|_| !evidence.decisions.is_approved())?;
    let cure = if merge.self_approve { "a review or `/baton approve`" } else { "a review" };
    let needs = |lead: &str| Some(obstacle("approval", format!("{lead} an approval in {cure}")));
    if merge.when == MergeWhen::Approved {
        return needs("this commit needs");
    }
    let paths = details.files.iter().flat_map(|it| [Some(&*it.path), facts.former_path(pull, it)]);
    if let Some(path) = paths.flatten().find(|path| is_instruction(path)) {
        return needs(&format!("it changes `{path}`, which needs"));
    }
    if details.lists_all_files() {
        None
    } else {
        needs("it changes too many files to land without")
    }
}

/// Without an approval, a proof that the description reports is only the worker's word.
fn proof_needed(facts: &Facts, evidence: &Evidence) -> Option<ProofNeeded> {
    let config = facts.config;
    let rules = [WEAKENED_TESTS, UNPROVEN].into_iter().filter(|rule| rule.applies(&config.gate));
    let rules = rules.map(|rule| rule.name).filter(|name| !evidence.decisions.waives(name));
    let rules = Vec::from_iter(rules);
    let is_needed = config.proof.require
        && !rules.is_empty()
        && !evidence.decisions.is_approved()
        && proof::observed(evidence) != Some(CheckResult::Passed);
    is_needed.then(|| ProofNeeded { rules, is_exempt: config.proof.exempts(facts.labels()) })
}
