//! What each command does to an issue that is otherwise in order.

use super::claim::lease::SUMMARY_CHARS;
use super::course::{Cause, Course, allows_holder};
use super::evidence::proof;
use super::moves::{EVIDENCE, Mover};
use super::replay::pulls::IN_REVIEW;
use super::section::amend;
use crate::error::{Error, Fault, Result};
use crate::markdown::comment::notes::Note;
use crate::model::actor::Access;
use crate::model::claim::{Action, Ending, Holder};
use crate::model::evidence::Run;
use crate::model::machine::Role;
use crate::model::plan::PullEffect;
use crate::model::proof::RunStatus;
use crate::model::pull::{CheckResult, Phase, Pull, short};
use crate::model::request::{Caller, Outcome, Proposal, Remarks, Request};
use crate::system::text::{clip, counted};

const RUNS_IN_A_COMMENT: usize = 10;

impl Course<'_> {
    pub fn act(&mut self) -> Result<()> {
        match self.request {
            Request::Sync | Request::Sweep => return Ok(()),
            Request::Move { .. } => self.check_viewer(Access::Triage)?,
            _ => self.check_viewer(Access::Write)?,
        }
        match self.request {
            Request::Sync | Request::Sweep | Request::Amend { .. } => Ok(()),
            Request::Claim(claim_request) => self.claim(claim_request),
            Request::Renew { caller } => self.renew(caller),
            Request::Advance { caller, progress } => self.advance(caller, progress),
            Request::Ask { caller, progress, ending, remarks } => {
                self.ask(caller, progress, *ending, remarks)
            }
            Request::Move { caller, to, remarks } => self.move_to(caller, to, remarks),
            Request::Release { caller, outcome, force, remarks } => {
                self.release(caller, *outcome, *force, remarks)
            }
            Request::Pull { caller, proposal } => self.propose(caller, proposal),
        }
    }

    pub fn check_viewer(&self, wanted: Access) -> Result<()> {
        let viewer = &self.facts.snapshot.viewer;
        if self.facts.has_access(Some(viewer), wanted) {
            return Ok(());
        }
        let access = if wanted == Access::Write { "write" } else { "triage" };
        Err(Error::failed(format!(
            "{} lacks {access} access to {}",
            viewer.login, self.facts.snapshot.repo
        ))
        .hint(format!("use the token of someone with {access} access"))
        .fault(Fault::Denied))
    }

    pub fn renew(&mut self, caller: &Caller) -> Result<()> {
        self.require_holder(caller)?;
        self.extend();
        Ok(())
    }

    fn require_holder(&self, caller: &Caller) -> Result<Holder> {
        let id = &self.facts.issue.id;
        self.fence(caller)?.ok_or_else(|| {
            Error::not_holder(format!("nobody holds issue {id}"))
                .hint(format!("`baton claim {id}` takes it"))
        })
    }

    fn move_to(&mut self, caller: &Caller, to: &str, remarks: &Remarks) -> Result<()> {
        let viewer = &self.facts.snapshot.viewer;
        let state = self.facts.machine.find(to)?;
        // Anyone with access may stop a worker.
        let holder =
            if state.is_hold() && caller.claims.is_empty() { None } else { self.fence(caller)? };
        let worker = holder.filter(|holder| !holder.is_person());
        let (mover, by) = match &worker {
            Some(worker) => (Mover::Holder, &worker.worker),
            None => (Mover::of(Some(viewer)), &viewer.login),
        };
        let moved = self.current() != Some(state);
        let why = remarks
            .summary
            .as_ref()
            .map_or_else(|| "moved".to_owned(), |summary| clip(summary, 120));
        self.request_move(to, mover, &self.because(by, why))?;

        let said_more = remarks.has_words() && self.report_pass(by, remarks);
        if worker.is_some() && (moved || said_more) {
            self.remember(remarks);
            self.extend();
        }
        if state.is(Role::Evidence) || state.is(Role::Review) {
            self.proposal = Some(proposal(remarks));
        }
        Ok(())
    }

    pub fn request_move(&mut self, to: &str, mover: Mover, cause: &Cause) -> Result<()> {
        let to = self.facts.machine.find(to)?;
        if self.state == Some(to) {
            self.confirm(to, mover, cause);
            return Ok(());
        }
        if self.facts.issue.closed.is_some() {
            return Err(Error::refused(format!("issue {} is closed", self.facts.issue.id))
                .hint("reopen it first"));
        }
        self.try_move(to, mover, cause).map_err(|reason| {
            let mut open = self.open_moves(mover);
            open.retain(|name| *name != to.name);
            Error::refused(reason).hint(format!("from here it may go to: {}", open.join(", ")))
        })
    }

    fn release(
        &mut self,
        caller: &Caller,
        outcome: Outcome,
        force: bool,
        remarks: &Remarks,
    ) -> Result<()> {
        let holder =
            if force { self.holder().cloned() } else { Some(self.require_holder(caller)?) };
        let Some(holder) = holder else { return Ok(()) };
        let viewer = &self.facts.snapshot.viewer.login;
        let (action, by) =
            if force { (Action::ForceRelease, viewer) } else { (Action::Release, &holder.worker) };
        let ending = match outcome {
            Outcome::Success => Ending::Success,
            Outcome::Failure(_) => Ending::Failure,
            Outcome::Abandoned if force => Ending::Revoked,
            Outcome::Abandoned => Ending::Abandoned,
        };
        let why = if force {
            format!("forced {} to release the claim", holder.worker)
        } else {
            ending.verb().to_owned()
        };
        let cause = self.because(by, why);
        let mut reason =
            remarks.summary.clone().or_else(|| force.then(|| format!("{by} forced the release")));
        if let Outcome::Failure(cause) = outcome {
            reason = cause.tag(reason);
        }
        self.remember(remarks);
        if ending == Ending::Success {
            if self.own_pull().is_some() || self.has_commits() {
                self.check_evidence()?;
            }
            self.hand_off(action, reason.as_deref(), remarks, &cause);
        } else {
            self.give_back(action, ending, reason.as_deref(), &cause);
        }
        self.report_pass(by, remarks);
        Ok(())
    }

    pub fn hand_off(
        &mut self,
        action: Action,
        reason: Option<&str>,
        remarks: &Remarks,
        cause: &Cause,
    ) {
        let has_pull = self.own_pull().is_some();
        self.end_claim(action, Ending::Success, reason);
        self.claim.progress.0.clear();
        if self.is(Role::Analysis) || (!has_pull && !self.has_commits()) {
            return self.call_a_person(&Cause {
                why: "finished without a commit".to_owned(),
                ..cause.clone()
            });
        }
        self.proposal = Some(proposal(remarks));
        if has_pull {
            self.enter_review(cause);
        } else {
            self.enter_role(&[Role::Evidence, Role::Review, Role::Working], cause);
        }
    }

    /// A state without a role may lie past review, and the issue is not pulled back from it.
    fn enter_review(&mut self, cause: &Cause) {
        let reviewed = self.own_pull().is_some_and(|pull| pull.phase == Phase::Ready);
        if !reviewed || self.state.is_none_or(|state| state.role.is_some()) {
            self.enter_role(&IN_REVIEW, cause);
        }
    }

    fn propose(&mut self, caller: &Caller, proposal: &Proposal) -> Result<()> {
        let holder = self.fence(caller)?;
        let id = &self.facts.issue.id;
        if !self.current().is_some_and(allows_holder)
            || (self.own_pull().is_none() && self.work_branch().is_none())
        {
            return Err(Error::refused(format!(
                "issue {id} is not being worked on, or its branch is gone"
            ))
            .hint(format!("run `baton claim {id}` and push to the branch that it names")));
        }
        if let Some(squatter) = self.squatter() {
            return Err(Error::refused(squatter));
        }
        match self.own_pull() {
            Some(pull) if !proposal.draft => {
                let by = holder
                    .as_ref()
                    .map_or(&self.facts.snapshot.viewer.login, |holder| &holder.worker);
                self.enter_review(
                    &self.because(by, format!("pull request {} is open for review", pull.number)),
                );
            }
            None if !self.has_commits() => {
                let (branch, base) =
                    (self.claim.branch.clone().unwrap_or_default(), &self.facts.snapshot.base.name);
                return Err(Error::refused(format!(
                    "branch {branch} has no commit that {base} lacks"
                ))
                .hint(format!("commit and push the work first: git push origin HEAD:{branch}")));
            }
            _ => {}
        }
        if !proposal.draft {
            self.check_evidence()?;
        }
        amend::check_met(&proposal.met, &self.facts.body.criteria, id)?;
        self.proposal = Some(proposal.clone());
        // The swap is the fence: it fails if the claim was lost after it was read.
        let work = self.pull_work()?;
        work.broken_template.map_or(Ok(()), Err)?;
        let is_edit = |effect: &PullEffect| !matches!(effect, PullEffect::SetGate { .. });
        if work.effects.iter().any(is_edit) || self.has_moved() {
            self.remember(&Remarks { summary: proposal.summary.clone(), ..Remarks::default() });
            self.extend();
        }
        Ok(())
    }

    /// Refuses a handover that leads through a state with `guards.evidence`, if there is none.
    fn check_evidence(&self) -> Result<()> {
        let roles = [Role::Evidence, Role::Review];
        let mut states = roles.iter().filter_map(|role| self.facts.machine.with_role(*role));
        match states.find(|state| state.guards.evidence && !self.has_evidence()) {
            Some(state) => Err(Error::refused(format!("`{}` needs {EVIDENCE}", state.name))
                .hint("commit, push, and record a check with `baton run`")),
            None => Ok(()),
        }
    }

    /// Whether a check has passed on the pushed commit, by the request or in the pull request.
    pub fn has_evidence(&self) -> bool {
        let pull = self.own_pull();
        let head = pull.map(|pull| &pull.head).or(self.work_branch().map(|branch| &branch.head));
        let has_passed =
            |run| head.is_some_and(|head| proof::weigh(run, head).0 == RunStatus::Passed);
        let in_pull = |pull: &Pull| {
            let Some(details) = &pull.details else { return false };
            let record = self.record_in(pull);
            let proof = self.proof(pull, details, &record);
            proof.reported.iter().any(|one| one.status == RunStatus::Passed)
                || proof.observed.iter().any(|one| one.check.result == CheckResult::Passed)
        };
        self.request.runs().iter().any(has_passed) || pull.is_some_and(in_pull)
    }

    fn has_moved(&self) -> bool {
        self.records.start(self.facts).and_then(|start| start.state.as_ref())
            != self.state.map(|state| &state.name)
    }

    pub fn remember(&mut self, remarks: &Remarks) {
        if let Some(summary) = &remarks.summary {
            self.claim.summary = Some(clip(summary, SUMMARY_CHARS));
        }
    }

    /// Adds the worker's comment, and says whether it is news.
    pub fn report_pass(&mut self, worker: &str, remarks: &Remarks) -> bool {
        let state = self.state.map(|state| state.name.clone());
        let entered = self.history.last().map(|last| last.at);
        let pass = self.holder().map(|holder| &holder.claim_sha256);
        // A report is timed anew whenever it is read, so runs cannot be part of the key.
        let said = Remarks { runs: Vec::new(), ..remarks.clone() };
        let key = format!("{pass:?} {:?} {entered:?} {state:?} {said:?}", self.claim.attempts);
        let is_news = !self.has_note(&key);
        self.notes.push((
            key,
            Note::Pass {
                worker: worker.to_owned(),
                remarks: remarks.clone(),
                evidence: self.evidence_line(&remarks.runs),
            },
        ));
        is_news
    }

    fn evidence_line(&self, runs: &[Run]) -> Option<String> {
        let branch = self.work_branch()?;
        let pushed = branch.ahead.filter(|_| self.has_commits()).map(|commits| {
            format!("{} pushed, up to {}", counted(commits, "commit"), short(&branch.head))
        });
        let shown = runs.iter().take(RUNS_IN_A_COMMENT).map(|run| {
            let name = clip(&run.name, 80);
            match (proof::weigh(run, &branch.head), run.results.tests) {
                ((RunStatus::Passed, _), None) => format!("`{name}` passed"),
                ((RunStatus::Passed, _), Some(tests)) => {
                    format!("`{name}` passed {}", counted(tests.passed, "test"))
                }
                ((_, reason), _) => format!("`{name}`: {}", clip(&reason, 120)),
            }
        });
        let more = runs.len().saturating_sub(RUNS_IN_A_COMMENT);
        let more = (more > 0).then(|| counted(more, "more run"));
        let none = (self.is(Role::Evidence) && !self.has_evidence())
            .then(|| "no check has passed".to_owned());
        let parts: Vec<_> = pushed.into_iter().chain(shown).chain(more).chain(none).collect();
        (!parts.is_empty()).then(|| parts.join("; "))
    }
}

fn proposal(remarks: &Remarks) -> Proposal {
    let Remarks { summary, risk, runs, next: _ } = remarks.clone();
    Proposal { summary, risk, runs, ..Proposal::default() }
}
