//! What each agent and model has cost, and how much of its work was merged.

use std::collections::{BTreeMap, BTreeSet};

use crate::model::flow::AgentFlow;
use crate::model::usage::{UsageEntry, UsageRecord, rounded};
use crate::model::{Ending, IssueStatus, Phase, Snapshot, Time};

/// What became of an issue that agents have worked on.
#[derive(Debug, Clone, Copy)]
pub struct Fate {
    merged_at: Option<Time>,
    /// More than one claim has ended in success, which takes in a rework by hand.
    was_handed_in_again: bool,
}

impl Fate {
    pub fn of(snapshot: &Snapshot, IssueStatus { claim, .. }: &IssueStatus) -> Self {
        let own =
            snapshot.pulls.iter().filter(|it| it.branch.is_some() && it.branch == claim.branch);
        let successes = claim.attempts.iter().filter(|it| it.ending == Ending::Success).count();
        Self {
            merged_at: own
                .filter(|it| it.phase == Phase::Merged)
                .filter_map(|it| it.closed_at)
                .max(),
            was_handed_in_again: successes > 1,
        }
    }
}

/// An issue that was merged since then counts with all its runs, and any other with its recent ones.
pub fn add_up(issues: &[(Fate, UsageRecord)], since: Time) -> Vec<AgentFlow> {
    let mut rows = BTreeMap::<_, AgentFlow>::new();
    for (fate, UsageRecord { runs, .. }) in issues {
        let is_merged = fate.merged_at >= Some(since);
        let key = |run: &UsageEntry| (run.agent.clone(), run.model.clone());
        for run in runs.iter().filter(|run| is_merged || run.claimed_at >= since) {
            let (agent, model) = key(run);
            let row =
                rows.entry(key(run)).or_insert(AgentFlow { agent, model, ..AgentFlow::default() });
            row.usage = row.usage.plus(run.usage.unwrap_or_default());
            row.seconds = row.seconds.saturating_add(run.seconds);
        }
        let opened =
            runs.iter().rfind(|run| !run.is_rework).map(|run| (run.attempt, run.claimed_at));
        let openers = runs.iter().filter(|run| {
            is_merged && !run.is_rework && Some((run.attempt, run.claimed_at)) == opened
        });
        let stages = BTreeSet::from_iter(runs.iter().map(|run| &run.stage));
        // An approval between stages ends a claim in success too.
        let is_reworked =
            runs.iter().any(|run| run.is_rework) || (fate.was_handed_in_again && stages.len() == 1);
        for key in BTreeSet::from_iter(openers.map(key)) {
            rows.entry(key).and_modify(|row| {
                row.merged += 1;
                row.merged_without_rework += usize::from(!is_reworked);
            });
        }
    }
    let with_means = |row: AgentFlow| AgentFlow {
        cost_per_merged_usd: row
            .usage
            .cost_usd
            .filter(|_| row.merged > 0)
            .map(|usd| rounded(usd / row.merged as f64)),
        tokens_per_merged: row.usage.tokens().checked_div(row.merged as u64),
        ..row
    };
    rows.into_values().map(with_means).collect()
}
