//! Merging one pull request, or turning it back. Both go through the issue's own plan.

use super::lander::Lander;
use crate::engine::read::ReadError;
use crate::engine::report::add_new;
use crate::engine::{Batch, Hint};
use crate::error::{Error, ErrorKind, Fault, Result};
use crate::model::{
    Candidate, LandRequest, LandStep, LandingFailure, Phase, Proposal, Reason, Request, Tip,
};
use crate::rules::landing::ready::obstacle;
use crate::system::http::backoff;
use crate::system::text::clip;

/// How often one pull request starts again because the base or its head has moved.
const RESTARTS: u32 = 3;

/// Just after a merge, GitHub refuses the next one for a moment, and shows the base as it was.
const TRIES: u32 = 4;

impl Lander<'_> {
    /// Says whether it is merged. `base` is the commit that it was judged with.
    pub async fn merge(&mut self, candidate: &Candidate, base: &str) -> Result<bool> {
        let (number, mut is_sent, mut tries) = (candidate.pull.number, false, 0);
        loop {
            let refusal = self.request(candidate, LandStep::Merge, base).await?;
            let is_final = refusal.as_ref().is_some_and(|it| it.kind == ErrorKind::Refused);
            // After a plain no from GitHub, a merge is somebody else's.
            is_sent |= !is_final && refusal.as_ref().is_some_and(|it| it.fault.is_some());
            tries += 1;
            if let Some(refusal) = refusal {
                // The reply may have been lost, so only the pull request can tell.
                if !(is_sent && self.is_merged(candidate).await?) {
                    if is_final || tries == TRIES {
                        self.restart(candidate, base, &refusal).await?;
                        return Ok(false);
                    }
                    tokio::time::sleep(backoff(tries)).await;
                    continue;
                }
            }
            self.landing.landed.push(number);
            return self.finish(number).await.map(|()| true);
        }
    }

    /// The refusal, by the rules or by GitHub. What no other pull request would escape is an error.
    pub async fn request(
        &mut self,
        candidate: &Candidate,
        step: LandStep,
        base: &str,
    ) -> Result<Option<Error>> {
        self.lock.keep().await?;
        let Candidate { issue, pull, .. } = candidate;
        let (head, base, until) = (pull.head.clone(), base.to_owned(), self.lock.until());
        let request = Request::Land(LandRequest { step, pull: pull.number, head, base, until });
        let hint = Hint { pull: Some(pull.key.clone()), ..Hint::default() };
        let mut report = match self.engine.reconcile(issue, &request, hint).await {
            Err(ReadError::NoIssue { error, .. }) => {
                return Ok(Some(Error::refused(error.message)));
            }
            report => report?,
        };
        self.landing.steps.append(&mut report.steps);
        self.landing.issues.insert(pull.number, report.status);
        match report.error {
            Some(error) if error.is(Fault::Denied) || error.is(Fault::RateLimited) => Err(error),
            refusal => Ok(refusal),
        }
    }

    /// The pull request is listed again, until it has been refused too often. GitHub's own refusal
    /// is stored instead, since testing again would not change it.
    pub async fn restart(
        &mut self,
        candidate: &Candidate,
        base: &str,
        error: &Error,
    ) -> Result<()> {
        let number = candidate.pull.number;
        let why = error.message.lines().next().unwrap_or_default();
        let reason = obstacle("merge", format!("it did not merge: {why}"));
        if error.kind != ErrorKind::Refused && error.fault.is_none() {
            let landing = Some(LandingFailure {
                commit: candidate.pull.head.clone(),
                base: base.to_owned(),
                at: self.engine.github.client.now()?,
                check: None,
                refusal: Some(clip(why, 300)),
            });
            return self
                .turn_back(candidate, reason, Proposal { landing, ..Proposal::default() })
                .await;
        }
        let restarts = self.restarts.entry(number).or_default();
        *restarts += 1;
        if *restarts == RESTARTS {
            self.landing.turned_back.push(number);
            self.landing.wait(number, reason);
        }
        Ok(())
    }

    /// Puts what failed in the section, where the gate, the queue and the next brief find it.
    pub async fn turn_back(
        &mut self,
        candidate: &Candidate,
        reason: Reason,
        proposal: Proposal,
    ) -> Result<()> {
        let number = candidate.pull.number;
        self.landing.turned_back.push(number);
        self.landing.wait(number, reason);
        let request = Request::Amend { pull: Some(number), proposal };
        let batch = self.engine.follow_pulls(vec![candidate.pull.clone()], &request).await?;
        self.note(batch);
        Ok(())
    }

    /// The base, once it shows the merge that followed `before`.
    pub async fn base_after(&self, before: &Tip) -> Result<Tip> {
        let mut tip = self.engine.github.branch_tip(self.base).await?;
        for tries in 1..TRIES {
            if tip == *before {
                tokio::time::sleep(backoff(tries)).await;
                tip = self.engine.github.branch_tip(self.base).await?;
            }
        }
        Ok(tip)
    }

    /// Trouble with an issue does not stop the landing: the next sweep mends it.
    pub fn note(&mut self, batch: Batch) {
        add_new(&mut self.landing.warnings, batch.problems.into_iter().map(|it| it.message));
        for report in batch.reports {
            self.landing.steps.extend(report.steps);
            let known = self.landing.issues.values_mut().filter(|it| it.id == report.status.id);
            known.for_each(|status| status.clone_from(&report.status));
        }
    }

    async fn is_merged(&self, Candidate { pull, .. }: &Candidate) -> Result<bool> {
        let now = self.engine.github.pull(pull.number).await?;
        Ok(now.is_some_and(|now| now.phase == Phase::Merged && now.head == pull.head))
    }

    /// Finishes the issue and deletes its branch. A merge with a workflow's token starts no run.
    async fn finish(&mut self, number: u64) -> Result<()> {
        for tries in 1..=TRIES {
            let pull = self.engine.github.pull(number).await?;
            if let Some(merged) = pull.filter(|pull| pull.phase == Phase::Merged) {
                let batch = self.engine.follow_pulls(vec![merged], &Request::Sweep).await?;
                self.note(batch);
                break;
            }
            tokio::time::sleep(backoff(tries)).await;
        }
        Ok(())
    }
}
