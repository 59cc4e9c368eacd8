//! Reads the queue. It writes nothing, and claims nothing on its own word.

pub(super) mod assessor;
mod next;

use super::Engine;
use super::listing::{Listing, names};
use crate::error::Result;
use crate::model::{Queue, QueueFilter, Snapshot};
use crate::rules::queue::{self, Assessment};
use crate::trackers::port::Filter;
use assessor::Assessor;

impl Engine {
    pub async fn queue(&self, filter: &QueueFilter) -> Result<Queue> {
        let config = self.config().await?;
        queue::check(filter, &config.machine)?;
        let listing = Filter::Open(match filter.explain {
            true => names(&config.machine.states),
            false => names(queue::states_in_play(&config.machine)),
        });
        let assess = |snapshot: &Snapshot| queue::assess(snapshot, filter, config);
        let (mut index, mut assessor) = (self.read_index().await?, Assessor::new(self, assess));
        self.tracker()
            .possible_blockers()
            .await?
            .into_iter()
            .for_each(|it| assessor.note(&it.into()));
        let (mut assessments, mut problems) = (Vec::new(), Vec::new());
        let mut listing = Listing::new(self.tracker(), listing);
        while let Some(reading) = listing.next().await? {
            match self.indexed_snapshot(reading, &mut index).await {
                Ok(snapshot) => assessor.add(snapshot).await?,
                Err(error) => problems.push(error),
            }
        }
        drop(listing);
        for found in assessor.finish().await? {
            match found {
                Ok(Assessment { needs_edits: true, entry, .. }) => {
                    match self.inspect(&entry.id).await {
                        Ok((mut whole, _)) => {
                            assessments.push(self.evaluate(&mut whole, assess).await?)
                        }
                        // It has been deleted or damaged since the listing.
                        Err(error) if error.fault.is_none() => problems.push(error),
                        Err(error) => return Err(error),
                    }
                }
                Ok(assessment) => assessments.push(assessment),
                Err(error) => problems.push(error),
            }
        }
        let mut queue = Queue { problems, ..queue::arrange(assessments) };
        queue.entries.truncate(filter.limit.unwrap_or(usize::MAX));
        Ok(queue)
    }
}
