//! What has become of several pull requests, in one request.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::json;

use super::PERMISSION;
use crate::error::Result;
use crate::github::reply::Reply;
use crate::github::{GitHub, documents};
use crate::model::Phase;

const AT_ONCE: usize = 100;

impl GitHub {
    /// Those that are no longer open. One that does not exist counts as closed.
    pub async fn ended_among(&self, numbers: BTreeSet<u64>) -> Result<BTreeMap<u64, Phase>> {
        let (mut ended, numbers) = (BTreeMap::new(), Vec::from_iter(numbers));
        let ask = |batch: &[u64]| {
            (documents::pull_states(&batch.iter().copied().collect()), self.variables(json!({})))
        };
        let take = |batch: &[u64], mut reply: Reply| {
            for number in batch {
                let alias = format!("n{number}");
                reply.ignore_errors(|error| error.is("NOT_FOUND") && error.is_under(&alias));
            }
            for number in batch {
                let pull: Option<BTreeMap<String, String>> =
                    reply.at(&format!("/repository/n{number}"), PERMISSION)?;
                let phase = match pull.as_ref().and_then(|it| it.get("state")).map(String::as_str) {
                    Some("MERGED") => Phase::Merged,
                    Some("CLOSED") | None => Phase::Closed,
                    Some(_) => continue,
                };
                ended.insert(*number, phase);
            }
            Ok(())
        };
        self.client.in_batches("query PullStates", (&numbers, AT_ONCE), ask, take).await?;
        Ok(ended)
    }
}
