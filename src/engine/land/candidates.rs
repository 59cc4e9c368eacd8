//! Listing the pull requests that may land. Nothing is merged on the word of this list.

use crate::engine::listing::{Listing, names};
use crate::engine::read::ReadError;
use crate::engine::{Engine, Hint};
use crate::error::Result;
use crate::model::{Candidate, Entry, IssueId, Pull, QueueFilter, Request};
use crate::rules;
use crate::trackers::port::Filter;

impl Engine {
    /// Those of all managed issues. An issue whose records cannot be read costs a warning.
    pub(super) async fn landing_candidates(
        &self,
        warnings: &mut Vec<String>,
    ) -> Result<Vec<Candidate>> {
        let (config, mut index) = (self.config().await?, self.read_index().await?);
        let mut found = Vec::new();
        if !index.has_open_pulls() {
            return Ok(found);
        }
        let states = config.machine.states.iter().filter(|state| !state.is_final());
        let mut listing = Listing::new(self.tracker(), Filter::Open(names(states)));
        while let Some(reading) = listing.next().await? {
            let judged = match self.indexed_snapshot(reading, &mut index).await {
                Ok(snapshot) if !snapshot.pulls.iter().any(|it| it.phase.is_open()) => continue,
                Ok(mut it) => self.evaluate(&mut it, |it| rules::candidates(it, config)).await,
                Err(error) => Err(error),
            };
            match judged {
                Ok(candidates) => found.extend(candidates),
                Err(error) if error.fault.is_none() => warnings.push(error.message),
                Err(error) => return Err(error),
            }
        }
        found.sort_by_key(|candidate| candidate.pull.number);
        found.dedup_by_key(|candidate| candidate.pull.number);
        Ok(found)
    }

    /// None if it has no managed issue.
    pub(super) async fn candidate(&self, pull: &Pull) -> Result<Option<Candidate>> {
        let (config, hint) =
            (self.config().await?, Hint { pull: Some(pull.key.clone()), ..Hint::default() });
        let issues = rules::issues_of(pull, self.github.repo(), config);
        for id in issues.iter().take(crate::engine::pulls::MOST_ISSUES) {
            let mut snapshot = match self.read(id, &Request::Sync, &hint).await {
                Err(ReadError::NoIssue { .. }) => continue,
                read => read?,
            };
            let found = self.evaluate(&mut snapshot, |it| rules::candidates(it, config)).await?;
            if let Some(found) = found.into_iter().find(|it| it.pull.number == pull.number) {
                return Ok(Some(found));
            }
        }
        Ok(None)
    }

    /// Every issue that is ready or in progress, in the queue's order.
    pub(super) async fn queue_order(&self) -> Result<Vec<IssueId>> {
        let queue = self.queue(&QueueFilter::default()).await?;
        let mut entries = [queue.entries, queue.held_back].concat();
        entries.sort_by(Entry::rank);
        Ok(entries.into_iter().map(|entry| entry.id).collect())
    }
}
