//! Snapshots of many issues from a few large reads.
//!
//! They are good for finding out which issues need attention. Nothing is written on their word.

use std::collections::BTreeMap;

use futures_util::future::try_join3;

use super::Engine;
use crate::config::Config;
use crate::error::Result;
use crate::model::{
    Branch, Checkpoint, ClaimRecord, IssueId, Lock, Phase, Placement, Plan, Pull, Repo, Request,
    Snapshot, Time,
};
use crate::rules;
use crate::trackers::port::Reading;

/// The code side of the whole repository, sorted by issue.
pub struct RepoIndex {
    locks: BTreeMap<String, Result<Lock>>,
    branches: BTreeMap<IssueId, Vec<Branch>>,
    pulls: BTreeMap<IssueId, Vec<Pull>>,
    base_head: Option<String>,
    /// Open pull requests that lack the gate's pass and that no issue has judged yet, each with
    /// whether it names an issue.
    ungated: BTreeMap<u64, bool>,
}

impl Engine {
    pub(super) async fn read_index(&self) -> Result<RepoIndex> {
        let (config, github) = (self.config().await?, &self.github);
        let locks = async { github.locks(&github.lock_tips().await?).await };
        let branches =
            async { github.branches(config.branch.prefix(), Some(self.base_name().await?)).await };
        let pulls =
            async { Ok([github.ended_pulls().await?, github.open_pulls(None).await?].concat()) };
        let (locks, branches, pulls) = try_join3(locks, branches, pulls).await?;

        let ungated =
            pulls.iter().filter(|pull| rules::gate::status::unmanaged(pull, config).1.is_some());
        let names_one = |pull| !rules::issues_of(pull, github.repo(), config).is_empty();
        let mut index = RepoIndex {
            locks,
            branches: BTreeMap::new(),
            ungated: ungated.map(|pull| (pull.number, names_one(pull))).collect(),
            pulls: by_issue(pulls, github.repo(), config),
            base_head: None,
        };
        for branch in branches {
            if let Some(id) = config.branch.issue_of(&branch.name) {
                index.branches.entry(id).or_default().push(branch);
            }
        }
        Ok(index)
    }

    /// Takes the issue's part out of the index.
    pub(super) async fn indexed_snapshot(
        &self,
        reading: Reading,
        index: &mut RepoIndex,
    ) -> Result<Snapshot> {
        let mut snapshot = self.issue_snapshot(reading.issue, reading.mentions).await?;
        snapshot.add_pulls(index.pulls.remove(&snapshot.issue.id).unwrap_or_default());
        snapshot.branches = index.branches.remove(&snapshot.issue.id).unwrap_or_default();
        snapshot.base.head.clone_from(&index.base_head);
        snapshot.lock = index.locks.remove(&snapshot.issue.lock_name).transpose()?;
        Ok(snapshot)
    }

    /// Plans for a listed issue, and says whether the rules doubt its snapshot.
    pub(super) async fn indexed_plan(
        &self,
        reading: Reading,
        index: &mut RepoIndex,
        request: &Request,
    ) -> Result<(Snapshot, Plan, bool)> {
        let mut snapshot = self.indexed_snapshot(reading, index).await?;
        let (plan, is_in_doubt) = self.decide(&mut snapshot, request).await?;
        // It was fetched for one issue, and holds for all.
        index.base_head.clone_from(&snapshot.base.head);
        for gate in &plan.gates {
            index.ungated.remove(&gate.pull);
        }
        Ok((snapshot, plan, is_in_doubt))
    }
}

impl RepoIndex {
    pub fn has_open_pulls(&self) -> bool {
        self.pulls.values().flatten().any(|pull| pull.phase.is_open())
    }

    /// Unless every issue was seen, one that names an issue may only be waiting for its turn.
    pub fn ungated_pulls(&self, saw_all: bool) -> Vec<u64> {
        let ungated = self.ungated.iter().filter(|(_, names_one)| saw_all || !**names_one);
        ungated.map(|(number, _)| *number).collect()
    }

    /// Takes out the issues whose lease has run out with no pull request in review.
    pub fn take_overdue(&mut self, now: Time) -> Vec<IssueId> {
        let is_overdue = |record: &ClaimRecord| {
            let mut pulls = self.pulls.get(&record.issue).into_iter().flatten();
            let opened = pulls.find(|pull| pull.phase == Phase::Ready).map(|pull| pull.created_at);
            let holder = record.claim.holder.as_ref();
            let expiry = holder.and_then(|it| rules::claim::lease::expiry(it, opened, false));
            expiry.is_some_and(|at| at <= now)
        };
        let overdue = self
            .locks
            .extract_if(.., |_, lock| lock.as_ref().is_ok_and(|lock| is_overdue(&lock.record)));
        overdue.filter_map(|(_, lock)| Some(lock.ok()?.record.issue)).collect()
    }

    /// Issues that no listing showed, and that baton itself left without a state.
    pub fn stateless(&self) -> impl Iterator<Item = &IssueId> {
        let records = self.locks.values().flatten().map(|lock| &lock.record);
        let has_none = |it: &Checkpoint| it.state.is_none() && it.placement == Placement::Active;
        records.filter(move |it| it.checkpoint.as_ref().is_some_and(has_none)).map(|it| &it.issue)
    }

    /// Issues that no listing showed, but that are still held or have a branch to remove.
    pub fn into_unlisted(self) -> impl Iterator<Item = Result<ClaimRecord>> {
        let Self { locks, branches, pulls, .. } = self;
        locks.into_values().filter_map(move |lock| {
            let record = match lock {
                Ok(lock) => lock.record,
                Err(error) => return Some(Err(error)),
            };
            let is_finished = |branch: &Branch| {
                let mut pulls = pulls.get(&record.issue).into_iter().flatten();
                let is_merged =
                    pulls.any(|pull| pull.phase == Phase::Merged && pull.head == branch.head);
                Some(&branch.name) == record.claim.branch.as_ref()
                    && (branch.ahead == Some(0) || is_merged)
            };
            let needs_repair = record.claim.holder.is_some()
                || branches.get(&record.issue).into_iter().flatten().any(is_finished);
            needs_repair.then_some(Ok(record))
        })
    }
}

pub fn by_issue(pulls: Vec<Pull>, repo: &Repo, config: &Config) -> BTreeMap<IssueId, Vec<Pull>> {
    let mut sorted: BTreeMap<_, Vec<_>> = BTreeMap::new();
    for pull in pulls {
        for id in rules::issues_of(&pull, repo, config) {
            sorted.entry(id).or_default().push(pull.clone());
        }
    }
    sorted
}
