//! Reads what a report needs: the open managed issues, and all that changed in its period.

use std::collections::{BTreeMap, BTreeSet};

use super::Engine;
use super::listing::{Listing, names};
use crate::error::Result;
use crate::model::flow::Flow;
use crate::model::{Request, usage};
use crate::rules::flow::agents::{self, Fate};
use crate::rules::flow::{Scope, Tally};
use crate::rules::next;
use crate::trackers::port::Filter;

impl Engine {
    /// Writes nothing. The warnings say what had to be left out.
    pub async fn flow(&self, scope: Scope) -> Result<(Flow, Vec<String>)> {
        let (config, mut index) = (self.config().await?, self.read_index().await?);
        let mut tally = Tally::new(self.github.repo(), config, self.github.client.now()?, scope);
        let (since, mut seen, mut warnings) = (tally.since(), BTreeSet::new(), Vec::new());
        let (mut tips, mut fates) = (self.github.tips_below(usage::PREFIX).await?, BTreeMap::new());
        for filter in [Filter::Open(names(&config.machine.states)), Filter::Recent] {
            let is_recent = filter == Filter::Recent;
            let mut listing = Listing::new(self.tracker(), filter);
            while let Some(reading) = listing.next().await? {
                let id = reading.issue.id.clone();
                if is_recent && reading.issue.updated_at < since {
                    listing.end_with_this_page();
                } else if seen.insert(id.clone()) {
                    match self.indexed_plan(reading, &mut index, &Request::Sync).await {
                        // Figures that lack whatever a failed request hid would look right, and be low.
                        Err(error) if error.fault.is_some() => return Err(error),
                        Err(error) => warnings.push(format!("issue {id} is left out: {error}")),
                        Ok((mut snapshot, plan, _)) => {
                            let step = |it: &_| next::step(it, config);
                            let next = match tally.shows_why(&plan.status) {
                                true => self.evaluate(&mut snapshot, step).await?,
                                false => None,
                            };
                            if tips.contains_key(&snapshot.issue.lock_name) {
                                fates.insert(
                                    snapshot.issue.lock_name.clone(),
                                    Fate::of(&snapshot, &plan.status),
                                );
                            }
                            tally.add(&snapshot, &plan.status, next.map(|next| next.reason));
                        }
                    }
                }
            }
        }
        let (verdicts, is_hidden) = self.github.verdicts(&tally.pulls()).await?;
        tally.add_verdicts(verdicts);
        let hidden =
            "gate results may be missing: the token needs `checks: read` and `statuses: read`";
        warnings.extend(is_hidden.then(|| hidden.to_owned()));
        tips.retain(|name, _| fates.contains_key(name));
        let mut worked = Vec::new();
        for (name, record) in self.github.records(usage::PREFIX, &tips).await? {
            match record {
                Ok(record) => worked.extend(fates.remove(&name).map(|fate| (fate, record))),
                Err(error) => warnings.push(format!("some usage is left out: {error}")),
            }
        }
        Ok((Flow { agents: agents::add_up(&worked, since), ..tally.finish() }, warnings))
    }
}
