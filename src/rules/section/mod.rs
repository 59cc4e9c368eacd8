//! Opening the pull request, and keeping its section and its gate fresh.

pub(super) mod amend;
pub mod shrink;
pub mod title;

use super::course::Course;
use super::gate::{self, NO_ROOM};
use super::issues_of;
use crate::error::{Error, Result};
use crate::markdown::section::{self as text, template};
use crate::markdown::{keywords, sanitize};
use crate::model::evidence::Verdict;
use crate::model::gate::{Gate, Rule};
use crate::model::plan::PullEffect;
use crate::model::pull::{Details, Phase, Pull};
use crate::model::request::{Proposal, Request};
use crate::model::section::{Cut, Section, SectionRecord};
use crate::model::stored::Unreadable;
use amend::amend;
use shrink::{says_the_same, shrink};

#[derive(Default)]
pub struct PullWork {
    pub effects: Vec<PullEffect>,
    pub gates: Vec<Gate>,
    pub warnings: Vec<String>,
    /// The built-in layout stood in for it.
    pub broken_template: Option<Error>,
}

impl Course<'_> {
    pub fn pull_work(&self) -> Result<PullWork> {
        let mut work = PullWork::default();
        self.open_pull(&mut work);
        let wants_review = self.proposal.as_ref().is_some_and(|proposal| !proposal.draft);
        if let Some(pull) =
            self.own_pull().filter(|pull| wants_review && pull.phase == Phase::Draft)
        {
            work.effects.push(PullEffect::MarkReady { number: pull.number, key: pull.key.clone() });
        }
        for pull in self.linked_pulls().filter(|pull| pull.phase.is_open() && self.is_managed()) {
            if let Some(details) = &pull.details
                && self.owns_section(pull)?
            {
                self.refresh(pull, details, &mut work);
            }
        }
        self.bar_outsiders(&mut work);
        let broken = work.broken_template.as_ref();
        work.warnings.extend(broken.map(|error| format!("{error}; the built-in layout is used")));
        Ok(work)
    }

    /// Anyone can open a pull request from the issue's branch, and it must not pass as unmanaged.
    /// Beside the issue's own it has no say, for the two share a status.
    fn bar_outsiders(&self, work: &mut PullWork) {
        let is_exposed = self.is_managed() && self.own_pull().is_none();
        let strangers = self.facts.snapshot.pulls.iter().filter(|pull| {
            is_exposed
                && self.is_on_issue_branch(pull)
                && !self.is_issue_branch(&pull.base)
                && !self.linked_pulls().any(|linked| linked.number == pull.number)
        });
        let config = &self.facts.config.gate;
        for pull in strangers.filter(|_| config.applies(Rule::Claim)) {
            let Some(details) = &pull.details else { continue };
            let reason = Rule::Claim.blocks("it is from the issue's branch, but not by a writer");
            let issue = Some(self.facts.issue.id.clone());
            let mut gate = Gate { issue, reasons: vec![reason], ..gate::open(pull) };
            work.effects.extend(gate::publish(&mut gate, details, config));
            work.gates.push(gate);
        }
    }

    fn open_pull(&self, work: &mut PullWork) {
        let wanted = self.current().is_some() && (self.proposal.is_some() || self.is_handed_off());
        let branch = self.work_branch().filter(|_| {
            wanted && self.has_commits() && self.own_pull().is_none() && self.squatter().is_none()
        });
        let Some(branch) = branch else { return };
        let draft = self.proposal.as_ref().is_some_and(|proposal| proposal.draft);
        // As it will be, less what only GitHub can tell. The run that follows fills that in.
        let pull = Pull::unopened(
            match self.facts.config.gate.applies(Rule::ConventionalTitle) {
                true => title::conventional(self.facts.issue),
                false => sanitize::title(&self.facts.issue.title),
            },
            branch,
            &self.facts.snapshot.base,
            self.facts.now,
        );
        let blank = SectionRecord { summary: self.claim.summary.clone(), ..self.record_in(&pull) };
        let (body, _) =
            self.compose(&pull, &Details::default(), blank, self.proposal.as_ref(), work);
        work.effects.extend(body.map(|body| PullEffect::OpenPull {
            branch: branch.name.clone(),
            base: pull.base,
            title: pull.title,
            body,
            draft,
        }));
    }

    /// One pull request can close several issues. The section is its branch's, or the first comer's.
    fn owns_section(&self, pull: &Pull) -> Result<bool> {
        let facts = self.facts;
        let first_comer = match text::record(&pull.body) {
            Err(newer @ Unreadable::Newer(_)) => {
                let what = format!("the section of pull request #{}", pull.number);
                return Err(newer.into_error(&what));
            }
            stored => stored.ok().map(|record| record.issue),
        };
        let named = issues_of(pull, &facts.snapshot.repo, facts.config);
        let by_branch = pull.branch.as_deref().and_then(|name| facts.config.branch.issue_of(name));
        let owner = by_branch.or(first_comer.filter(|issue| named.contains(issue)));
        Ok(owner.is_none_or(|owner| owner == facts.issue.id))
    }

    /// A damaged record, or one that was copied from another issue's pull request, is no record.
    pub fn record_in(&self, pull: &Pull) -> SectionRecord {
        let id = &self.facts.issue.id;
        let stored = text::record(&pull.body).ok().filter(|record| record.issue == *id);
        stored.unwrap_or_else(|| SectionRecord::blank(id.clone()))
    }

    fn refresh(&self, pull: &Pull, details: &Details, work: &mut PullWork) {
        let number = pull.number;
        let (body, mut gate) =
            self.compose(pull, details, self.record_in(pull), self.proposal_for(pull), work);
        if body.is_none() {
            self.object_to_lost_section(pull, &mut gate);
        }
        let is_crowded = body.is_none() || gate.reasons.iter().any(|r| r.rule == Rule::Section);
        let strays = self.stray_closings(pull, details).into_iter().map(|reason| reason.message);
        let hidden = "the token cannot read the checks: add `checks: read` and `statuses: read` under `permissions:`";
        let troubles = (strays.take(Cut::Nothing.entries()))
            .chain(is_crowded.then(|| NO_ROOM.to_owned()))
            .chain(details.checks_hidden.then(|| hidden.to_owned()));
        work.warnings.extend(troubles.map(|trouble| format!("pull request #{number}: {trouble}")));

        let edit = body.filter(|body| *body != pull.body).map(|body| PullEffect::EditPull {
            number,
            key: pull.key.clone(),
            body,
            was: pull.body.clone(),
        });
        let status = gate::publish(&mut gate, details, &self.facts.config.gate);
        // Should only one of the two writes happen, the gate is the more cautious.
        let order = if gate.verdict() == Verdict::Pass { [edit, status] } else { [status, edit] };
        work.effects.extend(order.into_iter().flatten());
        work.gates.push(gate);
    }

    fn proposal_for(&self, pull: &Pull) -> Option<&Proposal> {
        let is_own = self.own_pull() == Some(pull);
        match self.request {
            Request::Amend { pull: number, proposal } => {
                number.map_or(is_own, |number| number == pull.number).then_some(proposal)
            }
            _ => self.proposal.as_ref().filter(|_| is_own),
        }
    }

    fn object_to_lost_section(&self, pull: &Pull, gate: &mut Gate) {
        let (id, repo) = (&self.facts.issue.id, &self.facts.snapshot.repo);
        let mut targets = keywords::closed_by_body(&pull.body).into_iter();
        let closes = targets.any(|target| target.local_to(repo) == Some(id));
        let reason = Rule::Closes.blocks("nothing in the description closes the issue");
        if self.merge_closes() && !closes && self.facts.config.gate.applies(reason.rule) {
            gate.reasons.insert(0, reason);
        }
    }

    /// The body with the most detailed section that fits, and the verdict on what it stores.
    /// There is no body if the author's text leaves no room at all.
    fn compose(
        &self,
        pull: &Pull,
        details: &Details,
        stored: SectionRecord,
        proposal: Option<&Proposal>,
        work: &mut PullWork,
    ) -> (Option<String>, Gate) {
        let criteria = &self.facts.body.criteria;
        let mut whole = match proposal {
            Some(proposal) => {
                amend(stored.clone(), proposal, criteria, &pull.head, &details.commits)
            }
            None => stored.clone(),
        };
        let this_job = details.checks.iter().filter(|check| check.is_this_job);
        for job in this_job.map(|check| check.full_name()) {
            if !whole.own_jobs.contains(&job) {
                whole.own_jobs.push(job);
            }
        }
        let mut attempt = |cut| {
            let shrunk = shrink(&whole, cut);
            let record = if says_the_same(&shrunk, &stored) { &stored } else { &shrunk };
            let proof = &self.proof(pull, details, record);
            let gate = self.judge(pull, details, record, proof);
            let section =
                Section { record, gate: &gate, proof, details, closes: self.merge_closes() };
            let custom = self.template().filter(|_| cut < Cut::Prose).and_then(|template| {
                let laid_out =
                    template.and_then(|(name, source)| template::render(name, source, &section));
                laid_out.map_err(|error| work.broken_template = Some(error)).ok()
            });
            (text::write(&pull.body, &section, custom), gate)
        };
        let gentle = Cut::ALL.into_iter().filter(|cut| (whole.cut..Cut::Results).contains(cut));
        let fitting = gentle.map(&mut attempt).find(|(body, _)| body.is_some());
        fitting.unwrap_or_else(|| attempt(Cut::Results))
    }

    /// Its name and its source.
    fn template(&self) -> Option<Result<(&str, &str)>> {
        let inline = self.facts.config.section.template.as_deref();
        let file = self.facts.snapshot.template.as_ref().map(|file| {
            file.as_ref().map(|source| (template::PATH, source.as_str())).map_err(Error::clone)
        });
        inline.map(|source| Ok((template::KEY, source))).or(file)
    }
}
