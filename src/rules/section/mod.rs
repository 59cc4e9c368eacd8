//! Opening the pull request, and keeping its section and its gate fresh.

pub mod amend;
mod compose;
pub mod shrink;
pub mod title;

use super::evidence::pushed::record_in;
use super::facts::Facts;
use super::gate::section::NO_ROOM;
use super::gate::{self, closes, messages, status};
use super::linking::issues_of;
use super::state::IssueState;
use super::{branches, pulls};
use crate::error::{Error, Result};
use crate::markdown::{self, sanitize};
use crate::model::stored::Unreadable;
use crate::model::{
    Details, Gate, Phase, Pull, PullEffect, Request, SectionRecord, Truncation, Verdict,
};
use compose::{Composed, compose};

/// The part of a plan that concerns pull requests.
#[derive(Default)]
pub struct PullPlan {
    pub effects: Vec<PullEffect>,
    pub gates: Vec<Gate>,
    pub warnings: Vec<String>,
    /// The built-in layout stood in for it.
    pub broken_template: Option<Error>,
}

pub(super) fn plan(facts: &Facts, issue: &IssueState) -> Result<PullPlan> {
    let mut plan = open(facts, issue).unwrap_or_default();
    let wants_review = issue.proposal.as_ref().is_some_and(|proposal| !proposal.draft);
    let draft = pulls::own(facts, issue.claim()).filter(|pull| pull.phase == Phase::Draft);
    if let Some(pull) = draft.filter(|_| wants_review) {
        plan.effects.push(PullEffect::MarkReady { number: pull.number, key: pull.key.clone() });
    }
    let linked = pulls::linked(facts, issue.claim());
    for pull in linked.filter(|it| it.phase.is_open() && issue.is_managed()) {
        if let Some(details) = &pull.details
            && owns_section(facts, pull)?
        {
            let refreshed = refresh(facts, issue, pull, details);
            plan.effects.extend(refreshed.effects);
            plan.gates.extend(refreshed.gates);
            plan.warnings.extend(refreshed.warnings);
            plan.broken_template = refreshed.broken_template.or(plan.broken_template);
        }
    }
    for (pull, details) in outsiders(facts, issue) {
        let reason = gate::claim::RULE.blocks("it is from the issue's branch, but not by a writer");
        let issue = Some(facts.issue.id.clone());
        let mut gate = Gate { issue, reasons: vec![reason], ..Gate::open(pull) };
        plan.effects.extend(status::publish(&mut gate, details, &facts.config.gate));
        plan.gates.push(gate);
    }
    let broken = plan.broken_template.as_ref();
    plan.warnings.extend(broken.map(|error| format!("{error}; the built-in layout is used")));
    Ok(plan)
}

/// Anyone can open a pull request from the issue's branch, and it must not pass as unmanaged.
/// Beside the issue's own it has no say, for the two share a status.
fn outsiders<'a>(facts: &Facts<'a>, issue: &IssueState) -> Vec<(&'a Pull, &'a Details)> {
    let claim = issue.claim();
    let is_exposed = issue.is_managed() && pulls::own(facts, claim).is_none();
    let outsiders = facts.snapshot.pulls.iter().filter(|pull| {
        is_exposed
            && gate::claim::RULE.applies(&facts.config.gate)
            && pulls::is_on_issue_branch(facts, claim, pull)
            && !branches::is_issue_branch(facts, claim, &pull.base)
            && !pulls::linked(facts, claim).any(|linked| linked.number == pull.number)
    });
    outsiders.filter_map(|pull| Some((pull, pull.details.as_ref()?))).collect()
}

fn open(facts: &Facts, issue: &IssueState) -> Option<PullPlan> {
    let (claim, proposal) = (issue.claim(), issue.proposal.as_ref());
    let branch = branches::recorded(facts, claim).filter(|_| {
        issue.current().is_some()
            && (proposal.is_some() || issue.is_handed_off(facts.machine))
            && branches::has_commits(facts, claim)
            && pulls::own(facts, claim).is_none()
            && pulls::outsider_in_the_way(facts, claim).is_none()
    })?;
    let title = match messages::CONVENTIONAL_TITLE.applies(&facts.config.gate) {
        true => title::conventional(facts.issue),
        false => sanitize::title(&facts.issue.title),
    };
    // As it will be, less what only GitHub can tell. The run that follows fills that in.
    let pull = Pull {
        title,
        branch: Some(branch.name.clone()),
        head: branch.head.clone(),
        base: facts.snapshot.base.name.clone(),
        created_at: facts.now,
        ..Pull::default()
    };
    let blank = SectionRecord { summary: claim.summary.clone(), ..record_in(facts, &pull) };
    let Composed { body, broken_template, .. } =
        compose(facts, issue, &pull, &Details::default(), &blank, proposal);
    let effect = body.map(|body| PullEffect::OpenPull {
        branch: branch.name.clone(),
        base: pull.base,
        title: pull.title,
        body,
        draft: proposal.is_some_and(|proposal| proposal.draft),
    });
    Some(PullPlan { effects: Vec::from_iter(effect), broken_template, ..PullPlan::default() })
}

/// One pull request can close several issues. The section is its branch's, or the first comer's.
fn owns_section(facts: &Facts, pull: &Pull) -> Result<bool> {
    let first_comer = match markdown::section::record(&pull.body) {
        Err(newer @ Unreadable::Newer(_)) => {
            return Err(newer.into_error(&format!("the section of pull request #{}", pull.number)));
        }
        stored => stored.ok().map(|record| record.issue),
    };
    let named = issues_of(pull, &facts.snapshot.repo, facts.config);
    let by_branch = pull.branch.as_deref().and_then(|name| facts.config.branch.issue_of(name));
    let owner = by_branch.or(first_comer.filter(|issue| named.contains(issue)));
    Ok(owner.is_none_or(|owner| owner == facts.issue.id))
}

fn refresh(facts: &Facts, issue: &IssueState, pull: &Pull, details: &Details) -> PullPlan {
    let (number, is_own) = (pull.number, pulls::own(facts, issue.claim()) == Some(pull));
    let proposal = match facts.request {
        Request::Amend { pull: named, proposal } => {
            named.map_or(is_own, |named| named == number).then_some(proposal)
        }
        _ => issue.proposal.as_ref().filter(|_| is_own),
    };
    let Composed { body, mut gate, broken_template } =
        compose(facts, issue, pull, details, &record_in(facts, pull), proposal);
    if body.is_none() {
        gate.reasons.splice(..0, closes::missing(facts, pull));
    }
    let is_crowded =
        body.is_none() || gate.reasons.iter().any(|it| it.rule == gate::section::RULE.name);
    let closings = closes::unintended(facts, issue.claim(), pull, details).into_iter();
    let hidden = "the token cannot read the checks: add `checks: read` and `statuses: read` under `permissions:`";
    let troubles = (closings.map(|reason| reason.message).take(Truncation::Nothing.entries()))
        .chain(is_crowded.then(|| NO_ROOM.to_owned()))
        .chain(details.checks_hidden.then(|| hidden.to_owned()));
    let warnings = troubles.map(|trouble| format!("pull request #{number}: {trouble}")).collect();

    let edit = body.filter(|body| *body != pull.body).map(|body| PullEffect::EditPull {
        number,
        key: pull.key.clone(),
        body,
        was: pull.body.clone(),
    });
    let status = status::publish(&mut gate, details, &facts.config.gate);
    // Should only one of the two writes happen, the gate is the more cautious.
    let order = if gate.verdict() == Verdict::Pass { [edit, status] } else { [status, edit] };
    let effects = order.into_iter().flatten().collect();
    PullPlan { effects, gates: vec![gate], warnings, broken_template }
}

#[cfg(test)]
mod tests;
