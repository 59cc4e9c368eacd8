//! From a pull request to the issues that it may belong to, and to its gate if there are none.

use super::{Batch, Engine, Hint};
use crate::error::{Error, Result};
use crate::model::{Pull, PullEffect, Request, Step};
use crate::rules;

/// A body can name any number of issues, and anyone can write one.
pub(super) const MOST_ISSUES: usize = 20;
const MOST_STACKED: usize = 20;

impl Engine {
    /// `ended_on` is its branch, if the event says that it has ended. That saves a request.
    pub async fn follow_pull(&self, number: u64, ended_on: Option<&str>) -> Result<Batch> {
        let (pull, stack) = self.github.pull_and_stack(number, ended_on).await?;
        let (mut pulls, mut first_stack) = (Vec::from_iter(pull), Some(stack));
        // What was merged into its branch ends with it, and gets no event of its own.
        let mut next = 0;
        while let Some(pull) = pulls.get(next).filter(|_| next < MOST_STACKED) {
            next += 1;
            let Some(branch) = pull.branch.as_deref().filter(|_| !pull.phase.is_open()) else {
                continue;
            };
            if branch != self.base_name().await? {
                let mut stack = match first_stack.take().filter(|_| ended_on == Some(branch)) {
                    Some(stack) => stack,
                    None => self.github.pull_and_stack(pull.number, Some(branch)).await?.1,
                };
                stack.retain(|it| pulls.iter().all(|known| known.number != it.number));
                pulls.extend(stack);
            }
        }
        self.follow_pulls(pulls, &Request::Sync).await
    }

    /// The event's own list of pull requests is empty for forks, so they are found by their head.
    pub async fn follow_checks(&self, branch: &str, commit: &str) -> Result<Batch> {
        let mut pulls = self.github.open_pulls(Some(branch)).await?;
        pulls.retain(|pull| pull.head == commit);
        self.follow_pulls(pulls, &Request::Sync).await
    }

    /// Judges the pull request as it is now, and gives the merge queue's commit that verdict.
    pub async fn follow_queue(&self, number: u64, commit: &str) -> Result<Batch> {
        let mut batch = self.follow_pull(number, None).await?;
        if !batch.problems.is_empty() || !self.config().await?.gate.status {
            return Ok(batch);
        }
        let gate = batch.gate_of(number).ok_or_else(|| {
            Error::refused(format!("pull request #{number} is in the merge queue, but not open"))
        })?;
        let status = self.github.gate_status(commit).await?;
        let effect = rules::gate::status::queued(gate, commit, status.as_ref());
        self.publish_gate(effect, &mut batch).await;
        Ok(batch)
    }

    pub async fn follow_pulls(&self, pulls: Vec<Pull>, request: &Request) -> Result<Batch> {
        let mut batch = Batch::default();
        for pull in pulls {
            let (config, problems) = (self.config().await?, batch.problems.len());
            let earlier = batch.reports.len();
            for id in rules::issues_of(&pull, self.github.repo(), config).iter().take(MOST_ISSUES) {
                let hint = Hint { pull: Some(pull.key.clone()), ..Hint::default() };
                batch.add(id, self.follow(id, request, hint).await);
            }
            // An issue that could not be read is not an unmanaged one.
            let is_judged = batch.gate_of(pull.number).is_some();
            if pull.phase.is_open() && !is_judged && batch.problems.len() == problems {
                let by_branch =
                    pull.branch.as_deref().and_then(|name| config.branch.issue_of(name));
                let statuses = batch.reports.iter().skip(earlier).map(|report| &report.status);
                let managed = statuses.filter(|status| status.state.is_some()).find(|status| {
                    let is_linked =
                        status.pull_request.as_ref().is_some_and(|link| link.number == pull.number);
                    is_linked || by_branch.as_ref().is_some_and(|id| *id != status.id)
                });
                let (gate, effect) = match managed {
                    Some(status) => rules::gate::status::disowned(&pull, &status.id, config),
                    None => rules::gate::status::unmanaged(&pull, config),
                };
                batch.gates.push(gate);
                self.publish_gate(effect, &mut batch).await;
            }
        }
        Ok(batch)
    }

    async fn publish_gate(&self, effect: Option<PullEffect>, batch: &mut Batch) {
        let Some(effect) = effect else { return };
        let is_set = match &self.writer {
            Some(writer) => self.set_gate(writer, &effect, &mut batch.warnings).await,
            None => Ok(true),
        };
        match is_set {
            Ok(is_set) => batch.steps.extend(is_set.then(|| Step::of(&effect))),
            Err(error) => batch.problems.push(error.context(format!("cannot {effect}"))),
        }
    }
}
