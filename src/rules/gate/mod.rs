//! The merge gate: whether a pull request may be merged, and the status that says so.

mod checks;
mod conduct;

use std::cmp::Reverse;

use super::course::Course;
use super::evidence::proof;
use crate::config::{Config, GateConfig};
use crate::markdown::{self, keywords, sanitize};
use crate::model::evidence::Verdict;
use crate::model::gate::{Gate, Reason, Rule, Status, StatusState};
use crate::model::id::{IssueId, IssueRef};
use crate::model::machine::{Role, State};
use crate::model::plan::PullEffect;
use crate::model::proof::{Proof, Weight};
use crate::model::pull::{CheckResult, Details, Pull, short};
use crate::model::section::{Cut, SectionRecord};
use crate::system::text::{clip, counted};

/// GitHub's limit on a status's description.
const DESCRIPTION_CHARS: usize = 140;

pub(super) const NO_ROOM: &str =
    "the description leaves no room for the evidence: shorten it, then report again";

/// A pull request that no managed issue has a say in passes, so that everyone can be held to the gate.
pub fn unmanaged(pull: &Pull, config: &Config) -> (Gate, Option<PullEffect>) {
    let mut gate = open(pull);
    let effect = pull.details.as_ref().and_then(|now| publish(&mut gate, now, &config.gate));
    (gate, effect)
}

/// A managed issue has left the judging to another, which turns out not to be managed.
pub fn disowned(pull: &Pull, issue: &IssueId, config: &Config) -> (Gate, Option<PullEffect>) {
    let why = format!("it closes issue {issue}, but its branch or section is another issue's");
    let reasons =
        Vec::from_iter(config.gate.applies(Rule::Closes).then(|| Rule::Closes.blocks(why)));
    let mut gate = Gate { reasons, ..open(pull) };
    let effect = pull.details.as_ref().and_then(|now| publish(&mut gate, now, &config.gate));
    (gate, effect)
}

/// A reviewer, or a check that counts for the gate, wants more work on it.
pub fn is_sent_back(pull: &Pull, config: &Config) -> bool {
    let Some(details) = &pull.details else { return false };
    let own_jobs = markdown::section::record(&pull.body).map(|record| record.own_jobs);
    let observed = proof::observed(&details.checks, &own_jobs.unwrap_or_default(), &config.gate);
    let counted = observed.iter().filter(|one| one.weight != Weight::Optional);
    details.changes_requested
        || counted.map(|one| one.check.result).any(|r| r == CheckResult::Failed)
}

/// The queue's commit takes the verdict of its pull request. No later event would settle a
/// pending status there, so all but a pass fails.
pub fn queued(gate: &Gate, commit: &str, now: Option<&Status>) -> Option<PullEffect> {
    let mut status = status(gate);
    if status.state != StatusState::Success {
        status.state = StatusState::Failure;
    }
    let (number, commit) = (gate.pull, commit.to_owned());
    (now != Some(&status)).then_some(PullEffect::SetGate { number, commit, status })
}

/// The write that makes the status say what the gate does, if it does not yet.
///
/// A status belongs to a commit, and two pull requests can share one. The worse verdict stands.
pub(super) fn publish(
    gate: &mut Gate,
    details: &Details,
    config: &GateConfig,
) -> Option<PullEffect> {
    let status = Some(status(gate)).filter(|_| config.status)?;
    if let Some(now) = &details.status {
        let other = details.status_held_by.filter(|_| config.applies(Rule::SharedHead));
        if let Some(other) = other.filter(|_| now.state >= status.state) {
            let message = format!("pull request #{other} has the same head and does not pass");
            gate.reasons.push(Rule::SharedHead.needs_manual(message));
            return None;
        }
        let both_pass = [now.state, status.state] == [StatusState::Success; 2];
        if *now == status || (both_pass && now.target_url != status.target_url) {
            return None;
        }
    }
    Some(PullEffect::SetGate { number: gate.pull, commit: gate.commit.clone(), status })
}

pub(super) fn open(pull: &Pull) -> Gate {
    let (url, commit) = (pull.url.clone(), pull.head.clone());
    Gate { pull: pull.number, url, commit, issue: None, reasons: Vec::new() }
}

fn status(gate: &Gate) -> Status {
    let verdict = gate.verdict();
    let text = match (gate.reasons.first(), &gate.issue) {
        (None, None) => "pass: no managed issue".to_owned(),
        (None, Some(id)) => format!("pass: every rule holds for {}", IssueRef::from(id.clone())),
        (Some(first), _) => {
            let lead = if gate.is_waiting() { "waiting".to_owned() } else { verdict.to_string() };
            format!("{lead}: {}", first.message)
        }
    };
    // GitHub refuses characters of four bytes here.
    let text = sanitize::title(&text.replace(|c: char| c.len_utf8() == 4 || c == '`', ""));
    let description = clip(&text, DESCRIPTION_CHARS);
    Status { state: verdict.into(), description, target_url: gate.url.clone() }
}

impl Course<'_> {
    pub fn judge(
        &self,
        pull: &Pull,
        details: &Details,
        record: &SectionRecord,
        proof: &Proof,
    ) -> Gate {
        let config = &self.facts.config.gate;
        let mut reasons = [
            Vec::from_iter(self.hold()),
            Vec::from_iter(self.rival(pull)),
            self.stray_closings(pull, details),
            checks::judge(proof, details, record, config),
            findings(proof, &pull.head),
            Vec::from_iter(criteria(proof)),
            conduct::judge(pull, details, config),
            Vec::from_iter(
                (record.cut == Cut::Results).then(|| Rule::Section.needs_manual(NO_ROOM)),
            ),
        ]
        .concat();
        reasons.retain(|reason| config.applies(reason.rule));
        reasons.sort_by_key(|reason| (Reverse(reason.verdict), reason.waiting));
        Gate { issue: Some(self.facts.issue.id.clone()), reasons, ..open(pull) }
    }

    /// For a state's guard. The move that asks may be the one that lifts a hold.
    pub fn passes_gate(&self) -> bool {
        let pull = self.own_pull().and_then(|pull| Some((pull, pull.details.as_ref()?)));
        pull.is_some_and(|(pull, details)| {
            let record = self.record_in(pull);
            let gate = self.judge(pull, details, &record, &self.proof(pull, details, &record));
            gate.reasons.iter().all(|reason| reason.rule == Rule::Hold)
        })
    }

    pub fn proof<'p>(
        &'p self,
        pull: &Pull,
        details: &'p Details,
        record: &'p SectionRecord,
    ) -> Proof<'p> {
        proof::gather(record, &pull.head, details, &self.facts.body.criteria, self.facts.config)
    }

    fn hold(&self) -> Option<Reason> {
        let state = self.current().filter(|state| state.is_hold())?;
        let message = format!("the issue is on hold in `{}`", state.name);
        let verdict = if state.is(Role::Human) { Verdict::NeedsManual } else { Verdict::Blocked };
        Some(Reason { verdict, ..Rule::Hold.blocks(message) })
    }

    fn rival(&self, pull: &Pull) -> Option<Reason> {
        let holder = self.holder().filter(|_| !self.is_holders(pull))?;
        let branch = self.claim.branch.as_ref().map(|name| format!(" on `{name}`"));
        let (worker, branch) = (&holder.worker, branch.unwrap_or_default());
        Some(Rule::Claim.blocks(format!("`{worker}` holds the issue{branch}")))
    }

    /// A squash merge makes the title a commit message too.
    pub fn stray_closings(&self, pull: &Pull, details: &Details) -> Vec<Reason> {
        let facts = self.facts;
        // Where only a keyword ties the pull request to its issue, that keyword has to stay.
        let may_close_own = self.merge_closes() || !self.is_on_issue_branch(pull);
        let description = markdown::section::without(&pull.body);
        let meant = keywords::meant_by_body(&description);
        let is_meant = |target: &IssueRef| {
            meant.contains(target) && self.is_a_persons(pull) && self.may_close(target)
        };
        let is_stray = |target: &IssueRef| match target.local_to(&facts.snapshot.repo) {
            Some(id) if *id == facts.issue.id => !may_close_own,
            _ => {
                (target.id.number().is_some() || facts.config.tracks(&target.id))
                    && !is_meant(target)
            }
        };
        let description = keywords::closed_by_body(&description);
        let commits = details.commits.iter().map(|commit| {
            (format!("commit {}", short(&commit.id)), keywords::closed_by_commit(&commit.message))
        });
        let title = keywords::closed_by_commit(&pull.title);
        let texts = [("the description".to_owned(), description), ("the title".to_owned(), title)];
        let strays = texts.into_iter().chain(commits).flat_map(|(place, targets)| {
            targets.into_iter().filter(is_stray).map(move |target| {
                Rule::Closes.blocks(format!("a keyword in {place} would close {target} on merge"))
            })
        });
        strays.collect()
    }

    /// A worker may use a person's token, and was given just the one issue.
    fn is_a_persons(&self, pull: &Pull) -> bool {
        pull.author.as_ref().is_some_and(|author| {
            let is_holder =
                self.holder().is_some_and(|holder| self.facts.is_account_of(holder, author));
            !author.is_bot && (is_holder || !self.is_on_issue_branch(pull))
        })
    }

    /// Naming a second issue is no way round its hold.
    fn may_close(&self, target: &IssueRef) -> bool {
        let facts = self.facts;
        let other = facts.resolve(target, None).and_then(|at| facts.related(&at));
        let mut labels = other.iter().flat_map(|other| &other.labels);
        other.is_some() && !labels.any(|it| facts.machine.labelled(it).is_some_and(State::is_hold))
    }

    /// With a `released` state, the issue stays open for its production check.
    pub fn merge_closes(&self) -> bool {
        self.facts.machine.with_role(Role::Released).is_none()
    }
}

/// A push alone does not answer a finding. The review has to look again.
fn findings(proof: &Proof, head: &str) -> Vec<Reason> {
    let objections = proof.reviews.iter().filter_map(|review| {
        let (name, high) = (&review.name, review.scored.counts.high);
        let found = format!("`{name}` has {} of high severity", counted(high, "open finding"));
        Some(match (high > 0, review.commit == head, &review.problem) {
            (true, true, _) => Rule::Findings.blocks(found),
            (true, false, _) => Rule::Findings
                .needs_manual(format!("{found} on {}: review again", short(&review.commit))),
            (false, true, Some(problem)) => {
                Rule::Findings.needs_manual(format!("`{name}`: {problem}"))
            }
            (false, ..) => return None,
        })
    });
    objections.collect()
}

fn criteria(proof: &Proof) -> Option<Reason> {
    let (unmet, all) = (proof.unmet_criteria(), proof.criteria.len());
    let verb = if unmet == 1 { "is" } else { "are" };
    (unmet > 0).then(|| {
        Rule::Criteria.needs_manual(format!(
            "{unmet} of {all} acceptance criteria {verb} open: tick in the issue, or use `baton pr --met`"
        ))
    })
}
