//! Carries out a plan.

use std::borrow::Cow;

use super::pull_writes::FollowUp;
use super::{Engine, Report};
use crate::error::{Error, Fault, Result};
use crate::github::Swap;
use crate::model::{ClaimId, IssueEffect, IssueId, Lock, Plan, Snapshot, Step};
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
        let (mut done, mut refused) = (0, Vec::new());
        let next = self.write(writer, snapshot, plan, &mut done, &mut refused).await;
        let mut steps = plan.steps_worded(describe);
        let left = steps.split_off(done.min(steps.len()));
        for (effect, error) in refused {
            steps.retain(|step| step.effect != Step::of(&effect).effect);
            report.warnings.push(format!("cannot {effect}: {error}"));
        }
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

    /// Writes the lock and the issue, and counts the finished steps in `done`. After a write whose
    /// fate is unknown, looks at the issue and sends only what is missing.
    ///
    /// An assignee only shows the claim, so a failure to change one stops nothing, and is `refused`.
    async fn write(
        &self,
        writer: &Writer,
        snapshot: &Snapshot,
        plan: &Plan,
        done: &mut usize,
        refused: &mut Vec<(IssueEffect, Error)>,
    ) -> Result<Next> {
        if let Some(swap) = &plan.lock {
            let (name, before) = (&snapshot.issue.lock_name, snapshot.lock.as_ref());
            match self.github.swap(writer, name, before, swap).await? {
                Swap::Won => *done += 1,
                Swap::Lost(winner) => return Ok(Next::Retry(Some(winner))),
                Swap::BranchChanged => return Ok(Next::Retry(None)),
            }
        }
        let (tracker, mut effects) = (self.tracker(), plan.issue.clone());
        let assignees = Vec::from_iter(effects.extract_if(.., |it| it.changes_assignee()));
        for effect in assignees {
            let written =
                tracker.write(writer, &snapshot.issue, std::slice::from_ref(&effect)).await;
            refused.extend(written.err().map(|error| (effect, error)));
        }
        let (mut issue, mut attempt) = (Cow::Borrowed(&snapshot.issue), 0);
        while !effects.is_empty() {
            // Nothing fences a state, so no request may come between this check and the write.
            tracker.prepare(writer, &issue, &effects).await?;
            let age = (self.github.client.now()? - snapshot.now).max(tracker.age(&snapshot.issue));
            if age > PLAN_LIFE && effects.iter().any(IssueEffect::changes_state_or_label) {
                return Ok(Next::Follow(FollowUp::default()));
            }
            attempt += 1;
            let error = match tracker.write(writer, &issue, &effects).await {
                Err(error) if error.is(Fault::Unknown) && attempt < WRITES => error,
                Err(error) => return Err(error),
                Ok(()) => break,
            };
            tokio::time::sleep(backoff(attempt)).await;
            let Ok(Lookup::Found(reading)) = tracker.read(&snapshot.issue.id).await else {
                return Err(error);
            };
            effects = rules::effects::retry::remaining(effects, &reading.issue, snapshot.writer());
            issue = Cow::Owned(reading.issue);
        }
        *done += plan.issue.len();
        Ok(Next::Stop)
    }

    /// Ends a claim on its lock alone, without a look at the issue. Its branch stays.
    pub(super) async fn release_lock(
        &self,
        id: &IssueId,
        name: &str,
        lock: &Lock,
        reason: &str,
    ) -> Result<Option<Report>> {
        let (viewer, now) = (&self.github.overview().await?.viewer, self.github.client.now()?);
        let plan = rules::claim::orphan::plan(id, &lock.record, viewer, now, reason);
        let Some(plan) = plan else { return Ok(None) };
        let mut report = Report { steps: plan.steps(), ..Report::of(&plan, None) };
        if let (Some(writer), Some(swap)) = (&self.writer, &plan.lock) {
            let outcome = self.github.swap(writer, name, Some(lock), swap).await?;
            report.has_swapped = matches!(outcome, Swap::Won);
        }
        Ok(Some(report))
    }

    /// Gives a claim back when the tracker does not answer.
    pub(super) async fn release_by_lock(&self, name: &str, claim: &ClaimId) -> Result<bool> {
        let Some(tip) = self.github.lock_tip(name).await? else { return Ok(false) };
        let lock = self.github.lock_at(name, &tip).await?;
        if !lock.record.claim.holder.as_ref().is_some_and(|it| it.has_id(claim)) {
            return Ok(false);
        }
        let reason = "the claim could not be completed";
        let released = self.release_lock(&lock.record.issue, name, &lock, reason).await?;
        Ok(released.is_some_and(|report| report.has_swapped))
    }
}
