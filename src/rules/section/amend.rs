//! Merging what a worker or a job reports into the section's record.

use std::collections::BTreeMap;

use crate::config::Config;
use crate::error::{Error, Result};
use crate::markdown::{self};
use crate::model::stored::short_digest;
use crate::model::{
    Commit, Criterion, CriterionTests, IssueId, Proposal, Review, Run, SectionRecord, Time,
    Truncation,
};
use crate::rules::claim::lease::SUMMARY_CHARS;
use crate::rules::evidence::command;
use crate::system::text::{clip, counted};

const QUESTION_CHARS: usize = 1_000;

/// A result that goes by a name and speaks for one commit.
pub trait Named: Clone + PartialEq {
    fn name(&self) -> &str;
    /// None if it speaks for no commit at all.
    fn commit(&self) -> Option<&str>;
    fn time(&self) -> Time;
}

impl Named for Run {
    fn name(&self) -> &str {
        &self.name
    }

    fn commit(&self) -> Option<&str> {
        self.commit.as_deref().filter(|_| !self.dirty)
    }

    fn time(&self) -> Time {
        self.started_at
    }
}

impl Named for Review {
    fn name(&self) -> &str {
        &self.name
    }

    fn commit(&self) -> Option<&str> {
        Some(&self.commit)
    }

    fn time(&self) -> Time {
        self.at
    }
}

pub fn check_met(met: &[usize], criteria: &[Criterion], issue: &IssueId) -> Result<()> {
    let Some(number) = met.iter().find(|number| !(1..=criteria.len()).contains(number)) else {
        return Ok(());
    };
    let listed =
        criteria.iter().zip(1..).map(|(item, n): (_, u32)| format!("\n  {n}. {}", item.text));
    Err(Error::usage(format!("issue {issue} has no acceptance criterion {number}")).hint(format!(
        "--met counts from 1, and the issue lists {}{}",
        counted(criteria.len(), "item"),
        listed.collect::<String>()
    )))
}

pub fn amend(
    mut record: SectionRecord,
    proposal: &Proposal,
    criteria: &[Criterion],
    head: &str,
    commits: &[Commit],
    config: &Config,
) -> SectionRecord {
    let Proposal { summary, risk, met, met_tests, questions, runs, reviews, .. } = proposal;
    let said = |text: &Option<String>| text.as_ref().map(|text| clip(text, SUMMARY_CHARS));
    record.summary = said(summary).or(record.summary);
    // What was cut cannot come back, but what is new may fit.
    if summary.is_some() || !runs.is_empty() || !reviews.is_empty() {
        record.cut = Truncation::Nothing;
    }
    record.risk = said(risk).or(record.risk);
    record.usage = proposal.usage.clone().or(record.usage);
    // A worker that has reported since has run the checks with the base taken in.
    let standing = record.landing.take().filter(|it| Some(it.at) > proposal.claimed_at);
    record.landing = proposal.landing.clone().or(standing);
    if !questions.is_empty() {
        let asked = questions.iter().filter(|question| !question.trim().is_empty());
        record.questions = asked.map(|question| clip(question, QUESTION_CHARS)).collect();
    }
    let digest = |number: &usize| Some(short_digest(&criteria.get(number.checked_sub(1)?)?.text));
    record.met.extend(met.iter().filter_map(digest));
    record.met.sort();
    record.met.dedup();
    for CriterionTests { criterion, tests, commit } in met_tests.iter().cloned() {
        let Some(criterion) = digest(&criterion) else { continue };
        record.met_tests.retain(|named| named.criterion != criterion);
        record.met_tests.push(CriterionTests { criterion, tests, commit });
    }
    record.met_tests.sort_by(|a, b| a.criterion.cmp(&b.criterion));
    // A run of another command must not take the place of the check's own.
    let by_command = |runs: &[Run]| -> (Vec<_>, Vec<_>) {
        runs.iter().cloned().partition(|run| command::counts(run, config))
    };
    let (stored, incoming) = (by_command(&record.runs), by_command(runs));
    record.runs = merge(&stored.0, &incoming.0, head, commits);
    record.runs.extend(merge(&stored.1, &incoming.1, head, commits));
    // Only a whole review of the head, or of what is about to be, answers a high finding.
    let standing = current(&record.reviews, head);
    let objects =
        |name: &str| standing.iter().any(|old| old.name == name && old.scored.counts.high > 0);
    let is_past = |id: &str| id != head && commits.iter().any(|commit| commit.id == id);
    let counted = reviews.iter().filter(|new| {
        new.scored.counts.high > 0
            || (new.problem.is_none() && !is_past(&new.commit))
            || !objects(&new.name)
    });
    record.reviews = merge(&record.reviews, &Vec::from_iter(counted.cloned()), head, commits);
    record
}

/// Adds the results in versions of a body that an edit of baton's has overwritten unseen.
pub fn rescue(overwritten: &[String], proposal: Option<Proposal>) -> Option<Proposal> {
    let records = overwritten.iter().filter_map(|body| markdown::section::record(body).ok());
    records.fold(proposal, |proposal, record| {
        let mut proposal = proposal.unwrap_or_default();
        proposal.runs.splice(..0, record.runs);
        proposal.reviews.splice(..0, record.reviews);
        Some(proposal)
    })
}

/// Of each name, the latest result for the head, or failing that the latest of all.
pub fn current<'r, T: Named>(results: impl IntoIterator<Item = &'r T>, head: &str) -> Vec<&'r T> {
    let rank = |result: &T| (result.commit() == Some(head), result.time());
    let mut best: BTreeMap<&str, &T> = BTreeMap::new();
    for result in results {
        let known = best.entry(result.name()).or_insert(result);
        if rank(result) >= rank(known) {
            *known = result;
        }
    }
    best.into_values().collect()
}

/// A later result for a commit that GitHub does not show yet is kept too, for the push may be
/// on its way.
fn merge<T: Named>(stored: &[T], incoming: &[T], head: &str, commits: &[Commit]) -> Vec<T> {
    let all = || stored.iter().chain(incoming);
    let is_known = |id: &str| id == head || commits.iter().any(|commit| commit.id == id);
    let kept = current(all(), head);
    let mut early = current(all().filter(|new| new.commit().is_some_and(|id| !is_known(id))), head);
    early.retain(|new| kept.iter().any(|old| old.name() == new.name() && old.time() < new.time()));
    kept.into_iter().chain(early).cloned().collect()
}
