//! What the gate last said of many pull requests, ended ones too.

use serde::Deserialize;
use serde_json::json;

use super::checks::status_state;
use crate::error::Result;
use crate::github::GitHub;
use crate::github::documents::{self, Schema};
use crate::github::reply::Reply;
use crate::model::{GATE_CONTEXT, Verdict};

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
        let (mut first_pages, mut verdicts, mut is_hidden) = (Vec::new(), Vec::new(), false);
        let ask = |keys: &[String]| {
            (documents::query("GateStatuses", &Schema::default()), json!({ "pulls": keys }))
        };
        let take = |keys: &[String], mut reply: Reply| {
            is_hidden |= reply.ignore_hidden_checks();
            reply.ignore_errors(|error| error.is("NOT_FOUND"));
            for n in 0..keys.len() {
                let pointer = format!("/nodes/{n}/statusCheckRollup/contexts");
                first_pages.push(reply.page_at::<Context>(&pointer, "pull-requests: read")?);
            }
            Ok(())
        };
        self.client.in_batches("query GateStatuses", (keys, PAGE_SIZE), ask, take).await?;
        for (key, first) in keys.iter().zip(first_pages) {
            let (contexts, hides_some) = self.rest_of_checks(first, key).await?;
            is_hidden |= hides_some;
            let gate =
                contexts.iter().find(|found| found.context.eq_ignore_ascii_case(GATE_CONTEXT));
            verdicts.push(gate.map(|gate| status_state(&gate.state).into()));
        }
        Ok((verdicts, is_hidden))
    }
}
