//! What the gate last said of many pull requests, ended ones too.

use serde::Deserialize;
use serde_json::json;

use super::checks::status_state;
use crate::error::Result;
use crate::github::GitHub;
use crate::github::documents::{self, Schema};
use crate::github::reply::{Page, Reply};
use crate::model::evidence::Verdict;
use crate::model::gate::CONTEXT;

const PAGE_SIZE: usize = 50;

/// A check run has neither field.
#[derive(Default, Deserialize)]
#[serde(default)]
struct Context {
    context: String,
    state: String,
}

impl GitHub {
    /// For each pull request's key, the verdict that the status on its head stands for. Also says
    /// whether the token was denied some statuses or checks.
    pub async fn verdicts(&self, keys: &[String]) -> Result<(Vec<Option<Verdict>>, bool)> {
        let (mut verdicts, mut longer, mut is_hidden) = (Vec::new(), Vec::new(), false);
        let ask = |keys: &[String]| {
            (documents::query("GateStatuses", &Schema::default()), json!({ "pulls": keys }))
        };
        let take = |keys: &[String], mut reply: Reply| {
            is_hidden |= reply.ignore_hidden_checks();
            reply.ignore_errors(|error| error.is("NOT_FOUND"));
            for (n, key) in keys.iter().enumerate() {
                let pointer = format!("/nodes/{n}/statusCheckRollup/contexts");
                let page: Option<Page<Context>> = reply.at(&pointer, "pull-requests: read")?;
                let page = page.unwrap_or_default();
                if page.next().is_some() {
                    longer.push((verdicts.len(), key.clone(), page));
                    verdicts.push(None);
                } else {
                    verdicts.push(verdict_among(page.into_nodes()));
                }
            }
            Ok(())
        };
        self.client.in_batches("query GateStatuses", (keys, PAGE_SIZE), ask, take).await?;
        for (place, key, first) in longer {
            let (contexts, hides_some) = self.rest_of_checks(first, &key).await?;
            is_hidden |= hides_some;
            if let Some(verdict) = verdicts.get_mut(place) {
                *verdict = verdict_among(contexts.into_iter());
            }
        }
        Ok((verdicts, is_hidden))
    }
}

fn verdict_among(mut contexts: impl Iterator<Item = Context>) -> Option<Verdict> {
    let gate = contexts.find(|found| found.context.eq_ignore_ascii_case(CONTEXT))?;
    Some(status_state(&gate.state).into())
}
