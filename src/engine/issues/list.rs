//! Every managed issue, in the shape of the queue.

use crate::engine::Engine;
use crate::engine::listing::{Listing, names};
use crate::error::Result;
use crate::model::{Entry, Queue, QueueFilter, Snapshot};
use crate::rules::queue;
use crate::trackers::port::Filter;

impl Engine {
    /// The queue, then the other open issues, then the closed ones of a final state that the filter names.
    pub async fn list_issues(&self, filter: &QueueFilter) -> Result<Queue> {
        let mut all =
            self.queue(&QueueFilter { explain: true, limit: None, ..filter.clone() }).await?;
        all.entries.append(&mut all.held_back);
        let limit = filter.limit.unwrap_or(usize::MAX);
        all.entries.truncate(limit);
        all.entries.extend(self.closed_entries(filter, limit - all.entries.len()).await?);
        Ok(all)
    }

    async fn closed_entries(&self, filter: &QueueFilter, most: usize) -> Result<Vec<Entry>> {
        let config = self.config().await?;
        let named = filter.states.iter().filter_map(|name| config.machine.find(name).ok());
        let states: Vec<_> = named.filter(|state| state.is_final()).collect();
        let most = if states.is_empty() { 0 } else { most };
        // A state without a label shows only in baton's record.
        let listing = match states.iter().all(|state| state.label.is_some()) {
            true => Filter::Closed(names(states)),
            false => Filter::Recent,
        };
        let (mut listing, mut entries) = (Listing::new(self.tracker(), listing), Vec::new());
        while entries.len() < most
            && let Some(reading) = listing.next().await?
        {
            if reading.issue.closed.is_some() {
                let mut snapshot = self.issue_snapshot(reading.issue, reading.mentions).await?;
                let assess = |it: &Snapshot| queue::assess_closed(it, filter, config);
                entries.extend(self.evaluate(&mut snapshot, assess).await?);
            }
        }
        Ok(entries)
    }
}
