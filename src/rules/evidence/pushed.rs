//! The evidence for an issue's pushed work.

use super::carried::merges_since;
use super::{command, decisions, weigh};
use crate::markdown::section;
use crate::model::{CheckResult, Claim, Details, Evidence, Pull, RunStatus, SectionRecord};
use crate::rules::facts::Facts;
use crate::rules::section::amend::current;
use crate::rules::{branches, pulls};

/// A damaged record, or one that was copied from another issue's pull request, is no record.
pub fn record_in(facts: &Facts, pull: &Pull) -> SectionRecord {
    let stored = section::record(&pull.body).ok().filter(|record| record.issue == facts.issue.id);
    stored.unwrap_or_else(|| SectionRecord::blank(facts.issue.id.clone()))
}

pub fn evidence_of<'p>(
    facts: &'p Facts,
    pull: &Pull,
    details: &'p Details,
    record: &'p SectionRecord,
) -> Evidence<'p> {
    let evidence = weigh::gather(record, &pull.head, details, &facts.body.criteria, facts.config);
    let carried = || {
        let proofs = record.runs.iter().filter(|run| run.is_proof());
        let run = current(proofs, &pull.head).pop().filter(|_| facts.config.proof.require)?;
        let commit = run.commit.as_deref()?;
        let commits =
            details.commits.len().checked_sub(merges_since(facts, pull, details, commit)?);
        weigh::proof_for(Some(run), commit, commits?, facts.config).ok()
    };
    let proof = evidence.proof.or_else(|why| carried().ok_or(why));
    Evidence { proof, decisions: decisions::of(facts, pull, details, record), ..evidence }
}

/// Whether a check has passed on the pushed commit, by the request or in the pull request.
pub fn has_evidence(facts: &Facts, claim: &Claim) -> bool {
    let pull = pulls::own(facts, claim);
    let head = pull.map(|it| &it.head).or(branches::recorded(facts, claim).map(|it| &it.head));
    let has_passed = |run| head.is_some_and(|head| weigh::weigh(run, head).0 == RunStatus::Passed);
    let in_pull = |pull: &Pull| {
        let Some(details) = &pull.details else { return false };
        let record = record_in(facts, pull);
        let evidence = evidence_of(facts, pull, details, &record);
        evidence.reported.iter().any(|one| one.status == RunStatus::Passed)
            || evidence.observed.iter().any(|one| one.check.result == CheckResult::Passed)
    };
    let mut runs = facts.request.runs().iter().filter(|run| !run.is_proof());
    runs.any(|run| command::counts(run, facts.config) && has_passed(run))
        || pull.is_some_and(in_pull)
}
