//! A pull request's body with the most detailed section that fits.

use super::amend::amend;
use super::shrink::{says_the_same, shrink};
use crate::error::{Error, Result};
use crate::markdown::section::{self, template};
use crate::model::{Details, Gate, Proposal, Pull, Section, SectionRecord, Truncation};
use crate::rules::evidence::decisions;
use crate::rules::evidence::pushed::evidence_of;
use crate::rules::facts::Facts;
use crate::rules::gate::{self, Input, closes};
use crate::rules::state::IssueState;

pub struct Composed {
    /// None if the author's text leaves no room at all.
    pub body: Option<String>,
    /// The verdict on what the section stores.
    pub gate: Gate,
    pub broken_template: Option<Error>,
}

pub fn compose(
    facts: &Facts,
    issue: &IssueState,
    pull: &Pull,
    details: &Details,
    stored: &SectionRecord,
    proposal: Option<&Proposal>,
) -> Composed {
    let mut whole = match proposal {
        Some(it) => amend(
            stored.clone(),
            it,
            &facts.body.criteria,
            &pull.head,
            &details.commits,
            facts.config,
        ),
        None => stored.clone(),
    };
    // Until there is a command, the status says as much, and an older baton has nothing to drop.
    let is_written = proposal.is_some() || stored.seen.is_some();
    let is_needed = !details.commands.is_empty() || (is_written && !facts.config.gate.status);
    whole.seen = is_needed.then(|| decisions::seen(facts, pull, details, stored));
    whole.landing = whole.landing.filter(|failure| failure.commit == pull.head);
    if !details.commands.is_empty() {
        whole.answered = whole.answered.max(proposal.and_then(|proposal| proposal.claimed_at));
    }
    for job in details.checks.iter().filter(|it| it.is_this_job).map(|it| it.full_name()) {
        if !whole.own_jobs.contains(&job) {
            whole.own_jobs.push(job);
        }
    }
    let rules = &Vec::from_iter(gate::RULES.iter().map(|rule| rule.name));
    let mut broken_template = None;
    let mut attempt = |cut| {
        let shrunk = shrink(&whole, cut, facts.config);
        let record = if says_the_same(&shrunk, stored) { stored } else { &shrunk };
        let evidence = &evidence_of(facts, pull, details, record);
        let gate = gate::judge(&Input { facts, issue, pull, details, record, evidence });
        let closes = closes::merge_closes(facts.machine);
        let section = Section { record, gate: &gate, evidence, details, rules, closes };
        let custom = template(facts).filter(|_| cut < Truncation::Prose).and_then(|template| {
            let laid_out = template.and_then(|(name, text)| template::render(name, text, &section));
            laid_out.map_err(|error| broken_template = Some(error)).ok()
        });
        (section::write(&pull.body, &section, custom), gate)
    };
    let gentle =
        Truncation::ALL.into_iter().filter(|cut| (whole.cut..Truncation::Results).contains(cut));
    let fitting = gentle.map(&mut attempt).find(|(body, _)| body.is_some());
    let (body, gate) = fitting.unwrap_or_else(|| attempt(Truncation::Results));
    Composed { body, gate, broken_template }
}

/// Its name and its source.
fn template<'a>(facts: &Facts<'a>) -> Option<Result<(&'a str, &'a str)>> {
    let inline = facts.config.section.template.as_deref();
    let file = facts.snapshot.template.as_ref().map(|file| {
        file.as_ref().map(|source| (template::PATH, source.as_str())).map_err(Error::clone)
    });
    inline.map(|source| Ok((template::KEY, source))).or(file)
}
