//! Carries out a plan.

use std::borrow::Cow;

use super::pull_writes::FollowUp;
use super::{Engine, Report};
use crate::error::{Error, Fault, Result};
use crate::github::Swap;
use crate::model::claim::{ClaimId, Lock};
use crate::model::id::IssueId;
use crate::model::plan::{IssueEffect, Plan, Step};
use crate::model::snapshot::Snapshot;
use crate::rules;
use crate::system::Writer;
use crate::system::http::backoff;
use crate::trackers::port::Lookup;

/// How often a write whose fate is unknown is tried.
pub const WRITES: u32 = 3;

const PLAN_LIFE: chrono::TimeDelta = chrono::TimeDelta::minutes(2);

pub enum Next {
    Stop,
    /// Nothing was written, for the plan rested on a lock or a branch that has changed.
    Retry(Option<Box<Lock>>),
    /// The request is carried out, and another round must follow: a pull request was written to,
    /// or the plan has grown old.
    Follow(FollowUp),
    /// With the steps that are left.
    Fail(Error, Vec<Step>),
}

impl Engine {
    /// Without a writer, only lists the steps.
    pub(super) async fn apply(
        &self,
        snapshot: &Snapshot,
        plan: &Plan,
        report: &mut Report,
    ) -> Next {
        let describe = |effect: &_| self.tracker().describe(&snapshot.issue, &plan.issue, effect);
        let Some(writer) = &self.writer else {
            report.steps = plan.steps_worded(describe);
            return Next::Stop;
        };
        let mut done = 0;
        let next = self.write(writer, snapshot, plan, &mut done).await;
        let mut steps = plan.steps_worded(describe);
        let left = steps.split_off(done.min(steps.len()));
        report.lock_name.clone_from(&snapshot.issue.lock_name);
        report.has_swapped |= plan.lock.is_some() && done > 0;
        report.has_written |= done > 0;
        report.steps.extend(steps);
        if !matches!(next, Ok(Next::Stop)) {
            return next.unwrap_or_else(|error| Next::Fail(error, left));
        }
        let mut left = plan.pulls.clone();
        match self.write_pulls(writer, &mut left, report).await {
            Ok(next) => next.map_or(Next::Stop, Next::Follow),
            Err(error) => Next::Fail(error, left.iter().map(Step::of).collect()),
        }
    }

    /// Writes the lock and the issue, and counts the finished steps in `done`.
    async fn write(
        &self,
        writer: &Writer,
        snapshot: &Snapshot,
        plan: &Plan,
        done: &mut usize,
    ) -> Result<Next> {
        if let Some(swap) = &plan.lock {
            match self
                .github
                .swap(writer, &snapshot.issue.lock_name, snapshot.lock.as_ref(), swap)
                .await?
            {
                Swap::Won => *done += 1,
                Swap::Lost(winner) => return Ok(Next::Retry(Some(winner))),
                Swap::BranchChanged => return Ok(Next::Retry(None)),
            }
        }
        if !self.write_issue(writer, snapshot, plan.issue.clone()).await? {
            return Ok(Next::Follow(FollowUp::default()));
        }
        *done += plan.issue.len();
        Ok(Next::Stop)
    }

    /// After a write whose fate is unknown, looks at the issue and sends only what is missing.
    /// False if the plan has grown too old for that.
    async fn write_issue(
        &self,
        writer: &Writer,
        snapshot: &Snapshot,
        mut effects: Vec<IssueEffect>,
    ) -> Result<bool> {
        let tracker = self.tracker();
        let (mut issue, mut attempt) = (Cow::Borrowed(&snapshot.issue), 0);
        while !effects.is_empty() {
            // Nothing fences a state, so no request may come between this check and the write.
            tracker.prepare(writer, &issue, &effects).await?;
            let age = (self.github.client.now()? - snapshot.now).max(tracker.age(&snapshot.issue));
            if age > PLAN_LIFE && effects.iter().any(IssueEffect::changes_state_or_label) {
                return Ok(false);
            }
            attempt += 1;
            let error = match tracker.write(writer, &issue, &effects).await {
                Err(error) if error.is(Fault::Unknown) && attempt < WRITES => error,
                result => return result.map(|()| true),
            };
            tokio::time::sleep(backoff(attempt)).await;
            let Ok(Lookup::Found(reading)) = tracker.read(&snapshot.issue.id).await else {
                return Err(error);
            };
            effects = rules::effects::retry::remaining(effects, &reading.issue, snapshot.writer());
            issue = Cow::Owned(reading.issue);
        }
        Ok(true)
    }

    /// Plans to end a claim on its lock alone, without a look at the issue.
    async fn plan_release(&self, id: &IssueId, lock: &Lock, reason: &str) -> Result<Option<Plan>> {
        let viewer = &self.github.overview().await?.viewer;
        Ok(rules::claim::orphan::plan(id, &lock.record, viewer, self.github.client.now()?, reason))
    }

    /// Carries out such a plan, and says whether its swap won.
    async fn apply_release(&self, name: &str, lock: &Lock, plan: &Plan) -> Result<bool> {
        let (Some(writer), Some(swap)) = (&self.writer, &plan.lock) else { return Ok(false) };
        Ok(matches!(self.github.swap(writer, name, Some(lock), swap).await?, Swap::Won))
    }

    /// Gives a claim back when the tracker does not answer.
    pub(super) async fn release_by_lock(&self, name: &str, claim: &ClaimId) -> Result<bool> {
        let Some(tip) = self.github.lock_tip(name).await? else { return Ok(false) };
        let lock = self.github.lock_at(name, &tip).await?;
        let is_own = lock.record.claim.holder.as_ref().is_some_and(|it| it.has_id(claim));
        let reason = "the claim could not be completed";
        match self.plan_release(&lock.record.issue, &lock, reason).await? {
            Some(plan) if is_own => self.apply_release(name, &lock, &plan).await,
            _ => Ok(false),
        }
    }

    /// Frees the claim of an issue that was deleted or transferred. Its branch stays.
    pub(super) async fn release_orphan(
        &self,
        id: &IssueId,
        name: &str,
        tip: &str,
    ) -> Result<Option<Report>> {
        let lock = self.github.lock_at(name, tip).await?;
        let plan = self.plan_release(id, &lock, "the issue was deleted or transferred").await?;
        let Some(plan) = plan else { return Ok(None) };
        // Whoever won instead has seen the same absence.
        self.apply_release(name, &lock, &plan).await?;
        Ok(Some(Report { steps: plan.steps(), ..Report::of(&plan, None) }))
    }
}
