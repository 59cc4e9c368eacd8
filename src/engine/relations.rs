//! Reading the other ends of relations, and syncing them when an issue is finished.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::sync::Arc;

use super::read::ReadError;
use super::span::in_span;
use super::{Engine, Hint, Report};
use crate::error::Result;
use crate::model::inbox::NextStep;
use crate::model::{IssueId, IssueRef, Plan, Related, Request};
use crate::rules::next;
use crate::rules::queue::{self, Blockers};
use crate::trackers::port::Tracker;

impl Engine {
    /// An answer for each: none for one that cannot be read. A number is GitHub's under any tracker.
    pub(super) async fn related(
        &self,
        wanted: BTreeSet<IssueRef>,
    ) -> Result<BTreeMap<IssueRef, Option<Arc<Related>>>> {
        let (numbered, others): (Vec<_>, Vec<_>) =
            wanted.iter().cloned().partition(|at| at.id.number().is_some());
        let mut found = self.github_issues.related(&numbered).await?;
        if !others.is_empty() {
            found.extend(self.tracker().related(&others).await?);
        }
        Ok(wanted.into_iter().map(|at| (at.clone(), found.remove(&at).map(Arc::new))).collect())
    }

    /// What a sync would leave, what holds the issue back, and what it waits for.
    pub async fn status(&self, id: &IssueId) -> Result<(Plan, Blockers, Option<NextStep>)> {
        let hint = Hint { wants_blockers: true, ..Hint::default() };
        let (mut snapshot, plan) = in_span(id, self.plan(id, &Request::Sync, &hint)).await?;
        let config = self.config().await?;
        let found =
            in_span(id, self.evaluate(&mut snapshot, |it| queue::blockers(it, config))).await?;
        let next = in_span(id, self.evaluate(&mut snapshot, |it| next::step(it, config))).await?;
        Ok((plan, found, next))
    }

    /// Syncs the parents and predecessors of a finished issue, and theirs in turn. No event will:
    /// a write with the workflow's token starts no run.
    pub(super) async fn sync_affected(&self, mut report: Report) -> Report {
        let mut ahead = VecDeque::from(std::mem::take(&mut report.affected));
        let mut seen = BTreeSet::from([report.status.id.clone()]);
        while let Some(id) = ahead.pop_front().filter(|_| report.error.is_none()) {
            if seen.contains(&id) {
                continue;
            }
            let name = IssueRef::from(id.clone());
            let error =
                match in_span(&id, self.reconcile(&id, &Request::Sync, Hint::default())).await {
                    Ok(next) if !next.steps.is_empty() || next.error.is_some() => {
                        // One that is still open may yet be finished by a later issue of this run.
                        seen.extend((!next.affected.is_empty()).then_some(id));
                        ahead.extend(next.affected);
                        report.steps.extend(next.steps.into_iter().map(|step| step.on(&name)));
                        report.board_problems.extend(next.board_problems);
                        report.has_written |= next.has_written;
                        next.error
                    }
                    Ok(_) | Err(ReadError::NoIssue { .. }) => None,
                    Err(ReadError::Failed(error)) => Some(error),
                };
            report.error = error.map(|error| error.context(format!("related issue {name}")));
        }
        report
    }
}
