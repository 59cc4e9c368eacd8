//! One claimed issue, from its worktree to its last push.

use std::time::Instant;

use super::agent;
use super::display::Line;
use super::lease::Lease;
use super::log::Log;
use super::outcome::Outcome;
use super::remote::Push;
use super::worker::{Worker, is_transient};
use super::worktree::JobWorktree;
use crate::config::work::{Stage, WorkConfig};
use crate::engine::Report;
use crate::error::{Error, Result};
use crate::evidence::Masker;
use crate::markdown::{self, sanitize};
use crate::model::claim::FailureCause;
use crate::model::evidence::Run;
use crate::model::id::IssueRef;
use crate::model::machine::Role;
use crate::model::request::{ClaimRequest, Remarks, Request};
use crate::model::status::IssueStatus;
use crate::model::work::Progress;
use crate::rules::gate::messages::CONVENTIONAL_COMMITS;
use crate::rules::section::title;
use crate::rules::stages::{Feedback, Flow, Next};
use crate::system::git::{PushProblem, Worktree};
use crate::system::process::Signal;

/// How often the checks start over because they, or someone's push, changed the commit.
const RECHECKS: u32 = 2;

pub struct Job<'a> {
    pub worker: &'a Worker<'a>,
    /// As the claim left the issue.
    pub status: IssueStatus,
    pub claim_request: ClaimRequest,
    pub lease: Lease<'a>,
    pub masker: Masker,
    pub line: Line<'a>,
    pub log: Log,
    pub started: Instant,
}

/// Why the work ended before it was ready for a pull request.
#[derive(Debug)]
pub enum EarlyExit {
    /// The claim was lost, or the user interrupted.
    Stopped,
    Question(String),
    /// This stage waits for approval.
    Approval(String),
    /// It counts as an attempt.
    Failed(FailureCause, String),
    /// The fault of the machine or the network, which is not held against the issue.
    Error(Error),
}

impl From<Error> for EarlyExit {
    fn from(error: Error) -> Self {
        Self::Error(error)
    }
}

/// What a job has in hand, however it ends.
pub struct Attempt {
    pub worktree: JobWorktree,
    pub flow: Flow,
    subject: String,
    /// The latest run of each check.
    pub runs: Vec<Run>,
    /// The commit that they all passed on.
    proven: Option<String>,
}

impl<'a> Job<'a> {
    pub fn new(worker: &'a Worker<'a>, status: IssueStatus, claim_request: ClaimRequest) -> Self {
        let mut masker = worker.environment.masker.clone();
        masker.learn(&claim_request.id.0);
        Self {
            lease: Lease::new(
                worker.engine,
                worker.config,
                status.id.clone(),
                claim_request.id.clone(),
            ),
            line: worker.display.line(&IssueRef::from(status.id.clone()), &status.title),
            log: Log::new(worker.options.dir.join(format!("{}.log", status.id)), masker.clone()),
            started: Instant::now(),
            worker,
            status,
            claim_request,
            masker,
        }
    }

    pub async fn run(self) -> Outcome {
        let mut attempt = None;
        let work = async {
            let ended = self.work(&mut attempt).await;
            self.save(attempt.as_ref(), ended).await
        };
        let (ended, is_saved) = tokio::select! {
            saved = work => saved,
            never = self.lease.keep(|warning| self.warn(warning)) => match never {},
        };
        self.close(attempt, ended, is_saved).await
    }

    async fn work(&self, attempt: &mut Option<Attempt>) -> Result<(), EarlyExit> {
        self.log.open()?;
        self.step("prepare");
        self.start_working().await?;
        let flow = flow(self.worker, &self.status, &self.claim_request).await?;
        if flow.current().is_none() && flow.progress().is_empty() {
            return Err(EarlyExit::Question(
                "Which stage is for this issue? Its labels choose none.".into(),
            ));
        }
        let mut brief = self.worker.engine.brief(&self.status.id).await?;
        // The machine's next step is for a worker that pushes and opens the pull request itself.
        brief.next_step = None;
        let subject = self.subject().await?;
        let worktree = JobWorktree::open(self, &brief.base).await?;
        let attempt =
            attempt.insert(Attempt { worktree, flow, subject, runs: Vec::new(), proven: None });
        agent::set_up(self, &attempt.worktree).await?;

        let brief = markdown::brief::render(&brief);
        loop {
            match attempt.flow.current().cloned() {
                Some(stage) => self.run_stage(attempt, &stage, &brief).await?,
                None if self.claim_request.analysis => return Ok(()),
                None => match self.verify(attempt, true).await? {
                    Some(fault) => self.object(attempt, fault)?,
                    None => return self.require_a_change(attempt).await,
                },
            }
        }
    }

    async fn start_working(&self) -> Result<(), EarlyExit> {
        let working = self.worker.config.machine.with_role(Role::Working);
        let Some(to) = working.map(|state| state.name.clone()) else { return Ok(()) };
        if self.claim_request.analysis || self.status.state.as_ref() == Some(&to) {
            return Ok(());
        }
        let request =
            Request::Move { caller: self.lease.caller(), to, remarks: Remarks::default() };
        // A guard may keep the issue out of that state, and the claim holds all the same.
        if let Err(error) = self.lease.send(&request).await {
            self.check_running()?;
            self.warn(&error.message);
        }
        Ok(())
    }

    /// One run of one stage, and what follows from it.
    async fn run_stage(
        &self,
        attempt: &mut Attempt,
        stage: &Stage,
        brief: &str,
    ) -> Result<(), EarlyExit> {
        let next = match agent::run(self, attempt, stage, brief).await? {
            Ok(result) => attempt.flow.after_stage(result),
            Err(unreadable) => return self.object(attempt, Feedback::Fault(unreadable)),
        };
        if next != Next::Check {
            return self.follow(attempt, next);
        }
        if !self.claim_request.analysis
            && let Some(fault) = self.verify(attempt, stage.checks).await?
        {
            return self.object(attempt, fault);
        }
        attempt.flow.finish_stage(attempt.worktree.git.head()?);
        if stage.approve {
            return Err(EarlyExit::Approval(stage.name.clone()));
        }
        if attempt.flow.current().is_some() {
            self.push(&attempt.worktree).await?;
            let progress = attempt.flow.progress().clone();
            self.send_patiently(&Request::Advance { caller: self.lease.caller(), progress })
                .await?;
        }
        Ok(())
    }

    async fn require_a_change(&self, attempt: &mut Attempt) -> Result<(), EarlyExit> {
        // The stages that made the change to a pull request may have run in an earlier attempt.
        let is_rework = self.status.pull_request.is_some() && self.status.claim.progress.is_empty();
        let start = self.status.claim.head.clone().filter(|_| is_rework);
        let is_new = move |tree: &Worktree| start.map_or(Ok(true), |it| tree.differs_from(&it));
        if attempt.worktree.has_changes().await? && attempt.worktree.blocking(is_new).await? {
            return Ok(());
        }
        // Or the next attempt would skip the very stage that has its work still to do.
        attempt.flow.reopen_unapproved();
        Err(EarlyExit::Failed(FailureCause::Unclear, "the agent changed nothing".to_owned()))
    }

    fn object(&self, attempt: &mut Attempt, fault: Feedback) -> Result<(), EarlyExit> {
        let next = attempt.flow.after_fault(fault);
        self.follow(attempt, next)
    }

    fn follow(&self, attempt: &Attempt, next: Next) -> Result<(), EarlyExit> {
        match next {
            Next::Ask(question) => Err(EarlyExit::Question(question)),
            Next::Fail(cause, reason) => Err(EarlyExit::Failed(cause, reason)),
            Next::Run | Next::Check => {
                attempt.flow.feedback().iter().for_each(|why| self.say(&why.reason()));
                Ok(())
            }
        }
    }

    /// Commits the leftovers and, if asked to, has the checks pass on the commit that will be pushed.
    async fn verify(
        &self,
        attempt: &mut Attempt,
        checks: bool,
    ) -> Result<Option<Feedback>, EarlyExit> {
        let worktree = &attempt.worktree;
        let mut problem = worktree.commit_work(self, &attempt.subject).await?;
        for round in 0.. {
            match problem {
                Some(PushProblem::ForcePushed) => {
                    return Err(EarlyExit::Failed(
                        FailureCause::Other,
                        PushProblem::ForcePushed.to_string(),
                    ));
                }
                Some(problem) => return Ok(Some(Feedback::Fault(problem.to_string()))),
                None => {}
            }
            let head = Some(worktree.git.head()?);
            if !checks || attempt.proven == head || !worktree.has_changes().await? {
                break;
            }
            if round > RECHECKS {
                return Ok(Some(Feedback::Fault("the checks change files on every run".into())));
            }
            attempt.runs = agent::check(self, worktree).await?;
            if let Some(failing) = Feedback::of_checks(&attempt.runs) {
                return Ok(Some(failing));
            }
            attempt.proven = head;
            worktree.fetch(self).await?;
            problem =
                worktree.commit_work(self, "chore: apply the changes that the checks made").await?;
        }
        Ok(None)
    }

    /// Gets the work to GitHub if the claim allows it. Also says whether the worktree is now spare.
    async fn save(
        &self,
        attempt: Option<&Attempt>,
        ended: Result<(), EarlyExit>,
    ) -> (Result<(), EarlyExit>, bool) {
        let Some(Attempt { worktree, subject, .. }) =
            attempt.filter(|_| !self.claim_request.analysis)
        else {
            return (ended, true);
        };
        let saved = async {
            if ended.is_err() && self.lease.loss().is_none() {
                // Without it the push may be refused, which then says what is wrong.
                let _ = worktree.fetch(self).await;
            }
            match worktree.commit_work(self, subject).await? {
                Some(problem) => Err(EarlyExit::Failed(FailureCause::Other, problem.to_string())),
                None => self.push(worktree).await,
            }
        };
        match (saved.await, ended) {
            (Ok(()), ended) => (ended, true),
            // Nobody can approve, or review, what has not been pushed.
            (Err(exit_early), Ok(()) | Err(EarlyExit::Approval(_))) => (Err(exit_early), false),
            (
                Err(EarlyExit::Failed(_, why) | EarlyExit::Error(Error { message: why, .. })),
                ended,
            ) if self.lease.loss().is_none() => {
                self.warn(&format!("the work is not pushed: {why}"));
                (ended, false)
            }
            (Err(_), ended) => (ended, false),
        }
    }

    async fn push(&self, worktree: &JobWorktree) -> Result<(), EarlyExit> {
        if worktree.blocking(Worktree::is_pushed).await? {
            return Ok(());
        }
        // The last heartbeat may be a minute old.
        self.send_patiently(&Request::Renew { caller: self.lease.caller() }).await?;
        self.step("push");
        match worktree.push(self).await? {
            Push::Done => Ok(()),
            Push::Refused(why) => Err(EarlyExit::Failed(
                FailureCause::Environment,
                format!("the push was refused: {why}"),
            )),
        }
    }

    /// Tries a request again for as long as GitHub is away and the lease lasts.
    pub async fn send_patiently(&self, request: &Request) -> Result<Report> {
        loop {
            if let Some(why) = self.lease.loss() {
                return Err(Error::not_holder(why));
            }
            let error = match self.lease.send(request).await {
                Err(error) if is_transient(&error) && !*self.worker.interrupted.borrow() => error,
                result => return result,
            };
            self.warn(&error.message);
            let _ = tokio::time::timeout(self.lease.beat, self.worker.until_interrupted()).await;
        }
    }

    /// The subject of the commits that hold the agent's work.
    async fn subject(&self) -> Result<String> {
        if !CONVENTIONAL_COMMITS.applies(&self.worker.config.gate) {
            return Ok(sanitize::title(&self.status.title));
        }
        let issue = self.worker.engine.inspect(&self.status.id).await?.0.issue;
        Ok(title::conventional(&issue))
    }

    /// Completes when the running command must end.
    pub async fn until_stopped(&self) -> Signal {
        tokio::select! {
            () = self.lease.until_lost() => Signal::TERM,
            signal = self.worker.until_interrupted() => signal,
        }
    }

    pub fn check_running(&self) -> Result<(), EarlyExit> {
        let is_stopped = self.lease.loss().is_some() || *self.worker.interrupted.borrow();
        if is_stopped { Err(EarlyExit::Stopped) } else { Ok(()) }
    }

    pub fn step(&self, name: &str) {
        self.log.heading(name);
        self.line.step(name);
    }

    pub fn say(&self, text: &str) {
        self.log.heading(text);
        self.line.say(&self.masker.mask(text));
    }

    pub fn warn(&self, text: &str) {
        self.say(&format!("warning: {text}"));
    }
}

/// The stages that are left for a claim.
pub async fn flow(
    worker: &Worker<'_>,
    status: &IssueStatus,
    claim_request: &ClaimRequest,
) -> Result<Flow> {
    let work = &worker.config.work;
    if claim_request.analysis {
        let only = WorkConfig { stages: vec![work.analysis.stage()], ..work.clone() };
        return Ok(Flow::new(&only, &[], Progress::default(), false));
    }
    let labels = match work.stages.iter().any(|it| it.label.is_some() || it.unless_label.is_some())
    {
        true => worker.engine.inspect(&status.id).await?.0.issue.labels,
        false => Vec::new(),
    };
    Ok(Flow::new(work, &labels, status.claim.progress.clone(), status.pull_request.is_some()))
}
