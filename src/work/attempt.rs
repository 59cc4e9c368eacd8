//! Takes a job through its stages and checks, from its worktree to its last push.

use std::path::PathBuf;

use super::calls::Responder;
use super::context::Context;
use super::job::{EarlyExit, Job};
use super::stage::{Round, Sessions};
use super::worktree::JobWorktree;
use super::{base, checks, proof, remote};
use crate::config::work::{Stage, WorkConfig};
use crate::error::{Error, Result};
use crate::markdown::{self, sanitize};
use crate::model::{FailureCause, IssueStatus, Progress, Remarks, Request, ReworkCause, Role, Run};
use crate::rules::evidence::submission;
use crate::rules::gate::messages::CONVENTIONAL_COMMITS;
use crate::rules::proof::{criteria, verdict};
use crate::rules::section::title;
use crate::rules::stages::{Feedback, Flow, Next};
use crate::rules::{red_base, resume};
use crate::system::git::{BaseMerge, PushProblem, Worktree};

/// How often the checks start over because they, or someone's push, changed the commit.
const RECHECKS: u32 = 2;

/// What a job has in hand, however it ends.
pub struct Attempt<'a> {
    job: &'a Job<'a>,
    responder: &'a dyn Responder,
    pub worktree: JobWorktree,
    pub flow: Flow,
    brief: String,
    sessions: Sessions,
    /// Of the commits that hold the agent's work.
    subject: String,
    /// Why the pull request was sent back.
    causes: Vec<ReworkCause>,
    /// The commit whose files the agent must change, if any.
    start: Option<String>,
    /// A merge of the base has conflicts, and is not concluded yet.
    is_merging: bool,
    /// The latest run of each check.
    pub runs: Vec<Run>,
    /// The commit that they all passed on.
    checked: Option<String>,
    /// All the work is on GitHub.
    pub is_pushed: bool,
}

impl<'a> Attempt<'a> {
    pub async fn prepare(
        job: &'a Job<'a>,
        responder: &'a dyn Responder,
    ) -> Result<Self, EarlyExit> {
        let (engine, id) = (job.context.engine, &job.status.id);
        job.log.check()?;
        job.step("prepare");
        start_working(job).await?;
        let flow = flow(job.context, &job.status, job.is_analysis).await?;
        if flow.current().is_none() && flow.progress().is_empty() {
            let question = "Which stage is for this issue? Its labels choose none.";
            return Err(EarlyExit::Question(question.into()));
        }
        let mut brief = engine.brief(id).await?;
        // The machine's next step is for a worker that pushes and opens the pull request itself.
        brief.next_step = None;
        let subject = match CONVENTIONAL_COMMITS.applies(&job.context.config.gate) {
            true => title::conventional(&engine.inspect(id).await?.0.issue),
            false => sanitize::title(&job.status.title),
        };
        Ok(Self {
            worktree: JobWorktree::open(job, &brief.base).await?,
            brief: markdown::brief::render(&brief),
            job,
            responder,
            flow,
            subject,
            sessions: Sessions::default(),
            causes: brief.sent_back.iter().map(|it| it.cause).collect(),
            start: None,
            is_merging: false,
            runs: Vec::new(),
            checked: None,
            is_pushed: false,
        })
    }

    /// Does the work and, however that ends, gets it to GitHub if the claim allows it.
    pub async fn run(&mut self) -> Result<(), EarlyExit> {
        let (job, ended) = (self.job, self.run_stages().await);
        if job.is_analysis {
            return ended;
        }
        if ended.is_err() && job.lease.loss().is_none() {
            // Without it the push may be refused, which then says what is wrong.
            let _ = self.worktree.fetch(job).await;
        }
        let committed = async {
            self.worktree.abandon_unresolved_merge(job).await?;
            self.worktree.commit(job, &self.subject).await
        };
        let pushed = match committed.await {
            Ok(None) => self.push().await,
            Ok(Some(problem)) => Err(EarlyExit::Failed(FailureCause::Other, problem.to_string())),
            Err(error) => Err(error.into()),
        };
        self.is_pushed = pushed.is_ok();
        match pushed {
            // Nobody can approve, or review, what has not been pushed.
            Err(_) if matches!(ended, Ok(()) | Err(EarlyExit::Approval(_))) => return pushed,
            Err(EarlyExit::Failed(_, why) | EarlyExit::Error(Error { message: why, .. }))
                if job.lease.loss().is_none() =>
            {
                job.warn(&format!("the work is not pushed: {why}"));
            }
            _ => {}
        }
        ended
    }

    async fn run_stages(&mut self) -> Result<(), EarlyExit> {
        if self.job.is_analysis {
            checks::set_up(self.job, &self.worktree).await?;
        } else if self.begin().await? {
            return Ok(());
        }
        loop {
            let next = match self.flow.current().cloned() {
                Some(stage) => self.run_stage(&stage).await?,
                None if self.job.is_analysis => return Ok(()),
                None => match self.verify(true).await? {
                    Some(fault) => Some(self.flow.after_fault(fault)),
                    None => {
                        self.require_a_change().await?;
                        let objections = self.review().await?;
                        let Some(next) = self.flow.after_objections(objections) else {
                            return Ok(());
                        };
                        Some(next)
                    }
                },
            };
            match next {
                Some(Next::Ask(question)) => return Err(EarlyExit::Question(question)),
                Some(Next::Fail(FailureCause::Tests, why)) => return Err(self.blame(why).await),
                Some(Next::Fail(cause, reason)) => return Err(EarlyExit::Failed(cause, reason)),
                Some(_) => self.flow.feedback().iter().for_each(|why| self.job.say(&why.reason())),
                None => {}
            }
        }
    }

    /// Takes in the base and runs the setup. Says whether that has left nothing for an agent to do.
    async fn begin(&mut self) -> Result<bool, EarlyExit> {
        let Self { job, ref worktree, .. } = *self;
        let IssueStatus { pull_request, claim, .. } = &job.status;
        // The change to a pull request may have been made in an earlier attempt.
        let is_untouched = match claim.head.clone().filter(|_| pull_request.is_some()) {
            Some(head) if claim.progress.is_empty() => {
                !worktree.blocking(move |tree| tree.has_work_since(&head)).await?
            }
            _ => false,
        };
        let mut merge = worktree.merge_base_branch().await?;
        if !matches!(merge, BaseMerge::Conflict(_)) {
            checks::set_up(job, worktree).await?;
        } else if job.context.config.work.setup.is_some() {
            // Markers would break the setup. Its run after the merge is the one that counts.
            worktree.blocking(Worktree::abort_merge).await?;
            let _ = checks::set_up(job, worktree).await;
            job.check_not_stopped()?;
            merge = worktree.merge_base_branch().await?;
        }
        match &merge {
            BaseMerge::UpToDate => {}
            BaseMerge::Clean => job.say(&format!("merged {}", worktree.base)),
            BaseMerge::Unrelated => job.warn(&format!(
                "{} cannot be merged, since it shares no commit with the branch",
                worktree.base
            )),
            BaseMerge::Conflict(files) => {
                self.is_merging = true;
                self.start_with(conflicts(files));
                return Ok(false);
            }
        }
        // An attempt that met a red base has pushed its change already.
        let is_owed = is_untouched && red_base::commit(claim).is_none();
        if is_owed && resume::needs_a_change(&self.causes, merge == BaseMerge::Clean) {
            self.start = Some(worktree.git.head()?);
        }
        let may_suffice = is_untouched && resume::merge_may_suffice(&self.causes);
        if !may_suffice || merge == BaseMerge::Unrelated || !worktree.has_changes().await? {
            return Ok(false);
        }
        let feedback = match self.verify(true).await? {
            None => {
                Some(self.review().await?).filter(|it| !it.is_empty()).map(Feedback::Objections)
            }
            fault => fault,
        };
        Ok(feedback.map(|feedback| self.start_with(feedback)).is_none())
    }

    /// Whose fault it is that the checks still fail.
    async fn blame(&self, why: String) -> EarlyExit {
        let blamed = base::blame(self.job, &self.worktree, &self.runs).await;
        match (blamed, self.job.check_not_stopped()) {
            (Ok(Some(reason)), _) => return EarlyExit::RedBase(reason),
            (Err(_), Err(stopped)) => return stopped,
            (Err(error), _) => self.job.warn(&format!("cannot check the base: {}", error.message)),
            (Ok(None), _) => {}
        }
        EarlyExit::Failed(FailureCause::Tests, why)
    }

    fn start_with(&mut self, feedback: Feedback) {
        self.job.say(&feedback.reason());
        self.flow.start_with(feedback);
    }

    /// One run of one stage. Says what comes next, unless the stage is finished.
    async fn run_stage(&mut self, stage: &Stage) -> Result<Option<Next>, EarlyExit> {
        let Self { job, responder, ref worktree, ref flow, ref brief, ref sessions, .. } = *self;
        if !stage.paths.is_empty()
            && !stage.applies_to(&worktree.blocking(Worktree::changed_files).await?)
        {
            job.log.heading(&format!("{} is not for the files that changed", stage.name));
            self.flow.skip_stage(worktree.git.head()?);
            return Ok(None);
        }
        let next =
            match (Round { job, responder, flow, brief, sessions }).run(stage, worktree).await? {
                Ok(result) => self.flow.after_stage(result),
                Err(unreadable) => self.flow.after_fault(Feedback::Fault(unreadable)),
            };
        if next != Next::Check {
            return Ok(Some(next));
        }
        if !job.is_analysis
            && let Some(fault) = self.verify(stage.checks).await?
        {
            return Ok(Some(self.flow.after_fault(fault)));
        }
        self.flow.finish_stage(self.worktree.git.head()?);
        if stage.approve {
            return Err(EarlyExit::Approval(stage.name.clone()));
        }
        if self.flow.current().is_some() {
            self.push().await?;
            let progress = self.flow.progress().clone();
            job.send(Request::Advance { caller: job.lease.caller(), progress }).await?;
        }
        Ok(None)
    }

    /// Proves the work if the config asks for it, and says what the agent should still put right.
    async fn review(&mut self) -> Result<Vec<String>, EarlyExit> {
        let (job, head, account) = (self.job, self.worktree.git.head()?, self.flow.account());
        let config = job.context.config;
        let is_proved =
            self.runs.iter().any(|run| run.is_proof() && run.commit.as_ref() == Some(&head));
        if submission::needs_proof(config) && !is_proved {
            let proved = proof::prove(job, &self.worktree, head.clone()).await;
            job.check_not_stopped()?;
            self.runs.retain(|run| !run.is_proof());
            self.runs.push(proved?.record());
        }
        let mut objections = Vec::new();
        if let Some(proof) = self.runs.iter_mut().find_map(|run| run.proof.as_mut()) {
            proof.explanation = account.test_changes;
            objections = verdict::for_the_agent(proof, proof::is_exempt(job).await?);
        }
        let named =
            account.met_tests.iter().map(|it| criteria::confirm(it, self.runs.iter(), &head));
        let refusals = named.filter_map(Result::err);
        objections
            .extend(refusals.map(|it| format!("{it}: {}", it.hint.as_deref().unwrap_or_default())));
        Ok(objections)
    }

    async fn require_a_change(&mut self) -> Result<(), EarlyExit> {
        let start = self.start.clone();
        let is_new = move |tree: &Worktree| start.map_or(Ok(true), |it| tree.differs_from(&it));
        if self.worktree.has_changes().await? && self.worktree.blocking(is_new).await? {
            return Ok(());
        }
        // Or the next attempt would skip the very stage that has its work still to do.
        self.flow.reopen_unapproved();
        if let Some(parts) = self.job.scope.lock().parts() {
            return Err(EarlyExit::Split(parts));
        }
        Err(EarlyExit::Failed(FailureCause::Unclear, "the agent changed nothing".to_owned()))
    }

    /// Commits the leftovers and, if asked to, has the checks pass on the commit that will be pushed.
    async fn verify(&mut self, with_checks: bool) -> Result<Option<Feedback>, EarlyExit> {
        let (job, worktree, mut message) = (self.job, &mut self.worktree, self.subject.as_str());
        for round in 0.. {
            match worktree.commit(job, message).await? {
                Some(problem @ PushProblem::ForcePushed) => {
                    return Err(EarlyExit::Failed(FailureCause::Other, problem.to_string()));
                }
                Some(PushProblem::ConflictMarkers { paths }) => return Ok(Some(conflicts(&paths))),
                Some(problem) => return Ok(Some(Feedback::Fault(problem.to_string()))),
                None => {}
            }
            if self.is_merging {
                // The agent may have aborted it.
                if let BaseMerge::Conflict(files) = worktree.merge_base_branch().await? {
                    return Ok(Some(conflicts(&files)));
                }
                self.is_merging = false;
                checks::set_up(job, worktree).await?;
            }
            let head = Some(worktree.git.head()?);
            if !with_checks || self.checked == head || !worktree.has_changes().await? {
                break;
            }
            if round > RECHECKS {
                return Ok(Some(Feedback::Fault("the checks change files on every run".into())));
            }
            self.runs = checks::run(job, worktree).await?;
            if let Some(failing) = Feedback::of_checks(&self.runs) {
                return Ok(Some(failing));
            }
            self.checked = head;
            worktree.fetch(job).await?;
            message = "chore: apply the changes that the checks made";
        }
        Ok(None)
    }

    async fn push(&self) -> Result<(), EarlyExit> {
        let Self { job, worktree, .. } = self;
        if worktree.blocking(Worktree::is_pushed).await? {
            return Ok(());
        }
        // The last heartbeat may be a minute old.
        job.send(Request::Renew { caller: job.lease.caller() }).await?;
        job.step("push");
        remote::push(job, &worktree.git, &worktree.branch).await
    }
}

fn conflicts(files: &[PathBuf]) -> Feedback {
    Feedback::Conflicts(files.iter().map(|file| file.display().to_string()).collect())
}

async fn start_working(job: &Job<'_>) -> Result<(), EarlyExit> {
    let working = job.context.config.machine.with_role(Role::Working);
    let Some(to) = working.map(|state| state.name.clone()) else { return Ok(()) };
    if job.is_analysis || job.status.state.as_ref() == Some(&to) {
        return Ok(());
    }
    let request = Request::Move { caller: job.lease.caller(), to, remarks: Remarks::default() };
    // A guard may keep the issue out of that state, and the claim holds all the same.
    if let Err(error) = job.lease.send(&request).await {
        job.check_not_stopped()?;
        job.warn(&error.message);
    }
    Ok(())
}

/// The stages that are left for a claim.
pub async fn flow(context: &Context<'_>, status: &IssueStatus, is_analysis: bool) -> Result<Flow> {
    let work = &context.config.work;
    if is_analysis {
        let only = WorkConfig { stages: vec![work.analysis.stage()], ..work.clone() };
        return Ok(Flow::new(&only, &[], Progress::default(), false));
    }
    let needs_labels = work.stages.iter().any(|it| it.label.is_some() || it.unless_label.is_some());
    let labels = match needs_labels {
        true => context.engine.inspect(&status.id).await?.0.issue.labels,
        false => Vec::new(),
    };
    Ok(Flow::new(work, &labels, status.claim.progress.clone(), status.pull_request.is_some()))
}
