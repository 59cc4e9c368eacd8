//! Carries out one request on one issue, in as many rounds of read, plan and apply as it takes.

use std::borrow::Cow;

use super::apply::Next;
use super::read::{Hint, ReadError};
use super::span::in_span;
use super::{Engine, Report};
use crate::error::{Error, ErrorKind, Fault, Result};
use crate::model::{ClaimId, IssueId, Lock, Plan, ReleaseOutcome, Remarks, Request, Snapshot};
use crate::rules;
use crate::system::http::backoff;

/// How often one command starts over, as when it loses a swap.
const ROUNDS: u32 = 6;

/// How often it may go on to check what it wrote, which the jobs of a matrix can overwrite.
const FOLLOW_UPS: u32 = 20;

impl Engine {
    /// What a sync would leave, with nothing written.
    pub async fn inspect(&self, id: &IssueId) -> Result<(Snapshot, Plan)> {
        Ok(in_span(id, self.plan(id, &Request::Sync, &Hint::default())).await?)
    }

    /// Brings an issue in order and carries out the request.
    ///
    /// A refusal, or a failure once writing has begun, is in the report, beside what was done.
    pub async fn run(&self, id: &IssueId, request: &Request) -> Result<Report> {
        in_span(id, self.carry_out(id, request)).await
    }

    async fn carry_out(&self, id: &IssueId, request: &Request) -> Result<Report> {
        let is_worker = request.caller().is_some_and(|caller| !caller.claims.is_empty());
        let mut report = match self.reconcile(id, request, Hint::default()).await {
            Err(ReadError::NoIssue { error, lock: Some(_) }) if is_worker => {
                return Err(Error::not_holder(format!("the claim is lost: {error}")));
            }
            report => report?,
        };
        let mut report = match request {
            Request::Claim(claim_request) if report.holds(&claim_request.id) => {
                if report.error.is_none() {
                    report.error = self.recheck_cap(id, claim_request).await.err();
                }
                if report.error.is_some() {
                    self.roll_back(id, &claim_request.id, &mut report).await;
                }
                report
            }
            _ => self.sync_affected(report).await,
        };
        self.warn_of_board_problems(request, &mut report);
        Ok(report)
    }

    /// Like a sync, for an issue that nobody named by hand. One that is gone only loses its claim.
    pub async fn follow(
        &self,
        id: &IssueId,
        request: &Request,
        hint: Hint,
    ) -> Result<Option<Report>> {
        let follow = async {
            match self.reconcile(id, request, hint).await {
                Ok(report) => Ok(Some(self.sync_affected(report).await)),
                Err(ReadError::NoIssue { lock: None, .. }) => Ok(None),
                Err(ReadError::NoIssue { lock: Some((name, tip)), .. }) => {
                    // If the swap is lost, whoever won has seen the same absence.
                    let lock = self.github.lock_at(&name, &tip).await?;
                    self.release_lock(id, &name, &lock, "the issue was deleted or transferred")
                        .await
                }
                Err(ReadError::Failed(error)) => Err(error),
            }
        };
        in_span(id, follow).await
    }

    pub(super) async fn reconcile(
        &self,
        id: &IssueId,
        request: &Request,
        mut hint: Hint,
    ) -> Result<Report, ReadError> {
        let mut so_far: Option<Report> = None;
        let (claims, mut holder, mut last_swap) = (request.claims(), None, None);
        let (mut request, mut round, mut follow_ups) = (Cow::Borrowed(request), 0, 0);
        while round < ROUNDS && follow_ups < FOLLOW_UPS {
            let planned = self.plan_for_holder(id, &request, &hint, holder.as_ref()).await;
            if let Err(ReadError::Failed(error)) = &planned
                && let Some(report) = so_far
            {
                return Ok(report.failed(error.clone(), &[]));
            }
            let (snapshot, plan) = planned?;
            // Read too soon after this run's own swap, the lock would say that the claim is lost.
            let sequence = snapshot.lock.as_ref().map(|lock| lock.record.sequence);
            if plan.refusal.is_some() && sequence < last_swap {
                tokio::time::sleep(backoff(round)).await;
                round += 1;
                continue;
            }
            let mut report = Report::of(&plan, so_far.as_ref());
            match self.apply_with_cards(&snapshot, &plan, &mut report).await? {
                Next::Stop => return Ok(report),
                Next::Fail(error, undone) => return Ok(report.failed(error, &undone)),
                // Writes with a workflow's token start no run, so their consequences are this run's job.
                Next::Follow(next) => {
                    follow_ups += 1;
                    last_swap = plan.lock.as_ref().map(|swap| swap.record.sequence).or(last_swap);
                    holder =
                        claims.iter().find(|id| plan.status.is_held_by(id)).cloned().or(holder);
                    if next.is_contended {
                        tokio::time::sleep(backoff(follow_ups.min(3))).await;
                    }
                    request = Cow::Owned(next.request(&plan, &request));
                    hint.pull = next.opened.or(hint.pull);
                    so_far = Some(report);
                }
                Next::Retry(winner) => {
                    if let Some(refused) = self.refusal_after(snapshot, winner, &request).await? {
                        return Ok(refused);
                    }
                    tokio::time::sleep(backoff(round)).await;
                    round += 1;
                }
            }
        }
        let error = Error::failed(format!("issue {id} kept changing while baton worked on it"));
        Err(error.hint("run the command again").fault(Fault::Unknown).into())
    }

    /// Plans a round. One that follows up for a `holder` is refused once that has lost the claim,
    /// as when the process was suspended between two rounds.
    async fn plan_for_holder(
        &self,
        id: &IssueId,
        request: &Request,
        hint: &Hint,
        holder: Option<&ClaimId>,
    ) -> Result<(Snapshot, Plan), ReadError> {
        let (mut snapshot, mut plan) = self.plan(id, request, hint).await?;
        if let Some(holder) = holder.filter(|holder| !plan.status.is_held_by(holder)) {
            let renew = Request::Renew { caller: holder.clone().into() };
            let (fenced, _) = self.decide(&mut snapshot, &renew).await?;
            // A lock that was only read too early loses its swap, and is read again.
            if fenced.refusal.as_ref().is_none_or(|refusal| refusal.fault.is_none()) {
                // While the lock still names this holder, ending its claim there is its own job.
                let stored = snapshot.lock.as_ref().and_then(|it| it.record.claim.holder.as_ref());
                plan = match fenced.refusal {
                    refusal @ Some(_) if stored.is_some_and(|it| it.has_id(holder)) => {
                        Plan { pulls: Vec::new(), refusal, ..plan }
                    }
                    _ => fenced,
                };
            }
        }
        Ok((snapshot, plan))
    }

    /// The loser of a race has the winner's record in hand, and need not read the issue again.
    async fn refusal_after(
        &self,
        snapshot: Snapshot,
        winner: Option<Box<Lock>>,
        request: &Request,
    ) -> Result<Option<Report>> {
        let Some(winner) = winner.filter(|winner| winner.record.claim.holder.is_some()) else {
            return Ok(None);
        };
        let snapshot = Snapshot { lock: Some(*winner), ..snapshot };
        let decision = rules::decide(&snapshot, request, self.config().await?);
        let is_lost = |plan: &Plan| {
            let is_refused =
                plan.refusal.as_ref().is_some_and(|error| error.kind == ErrorKind::NotHolder);
            is_refused && plan.is_empty() && plan.status.holder().is_some()
        };
        Ok(decision.result.ok().filter(is_lost).map(|plan| Report::of(&plan, None)))
    }

    /// A worker that is told "failed" will not work, so it must not go on holding the issue.
    async fn roll_back(&self, id: &IssueId, claim: &ClaimId, report: &mut Report) {
        let remarks = Remarks {
            summary: Some("The claim could not be completed.".to_owned()),
            ..Remarks::default()
        };
        let release = Request::Release {
            caller: claim.clone().into(),
            outcome: ReleaseOutcome::Abandoned,
            force: false,
            remarks,
        };
        let fate = match self.reconcile(id, &release, Hint::default()).await {
            Ok(released) if released.has_swapped => {
                report.status = released.status;
                "the claim was given back"
            }
            Err(ReadError::Failed(_))
                if self.release_by_lock(&report.lock_name, claim).await == Ok(true) =>
            {
                report.status.claim.holder = None;
                "the claim was given back"
            }
            _ => "the claim could not be given back, and ends with its lease",
        };
        if let Some(error) = &mut report.error {
            error.message += &format!("\n{fate}");
        }
    }
}
