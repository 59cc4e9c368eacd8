//! Reads what waits for a person, from the same few listings as the queue. It writes nothing.

use chrono::TimeDelta;

use super::Engine;
use super::listing::{Listing, names};
use super::queue::assessor::Assessor;
use crate::error::{Error, Result};
use crate::model::inbox::Row;
use crate::model::{IssueRef, Snapshot};
use crate::rules::next::{self, Assessment};
use crate::trackers::port::Filter;

impl Engine {
    /// With a problem for each issue whose records cannot be read.
    pub async fn inbox(&self, stuck_after: TimeDelta) -> Result<(Vec<Row>, Vec<Error>)> {
        let (config, mut index) = (self.config().await?, self.read_index().await?);
        let assess = |snapshot: &Snapshot| next::assess(snapshot, config, stuck_after);
        let mut assessor = Assessor::new(self, assess);
        let (mut rows, mut problems, mut to_read) = (Vec::new(), Vec::new(), Vec::new());
        let states = config.machine.states.iter().filter(|state| !state.is_final());
        let mut listing = Listing::new(self.tracker(), Filter::Open(names(states)));
        while let Some(reading) = listing.next().await? {
            match self.indexed_snapshot(reading, &mut index).await {
                Ok(snapshot) => assessor.add(snapshot).await?,
                Err(error) => problems.push(error),
            }
        }
        drop(listing);
        for found in assessor.finish().await? {
            match found {
                Ok(Assessment { needs_edits: true, id, .. }) => to_read.push(id),
                Ok(Assessment { row, .. }) => rows.extend(row),
                Err(error) => problems.push(error),
            }
        }
        if next::waits_without_a_state(&config.machine) {
            // Most have been closed since, and one request finds those.
            let unlisted = index.stateless().cloned().map(IssueRef::from).collect();
            let found = self.related(unlisted).await?.into_values().flatten();
            to_read.extend(found.filter(|it| it.closed.is_none()).map(|it| it.at.id.clone()));
        }
        for id in to_read {
            match self.inspect(&id).await {
                Ok((mut whole, _)) => rows.extend(self.evaluate(&mut whole, assess).await?.row),
                Err(error) if error.fault.is_none() => problems.push(error),
                Err(error) => return Err(error),
            }
        }
        Ok((next::arrange(rows), problems))
    }
}
