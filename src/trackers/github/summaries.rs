//! Finding the issues that were created lately.

use std::collections::BTreeMap;

use serde::Deserialize;
use serde_json::json;

use crate::error::Result;
use crate::github::reply::{Page, ReplyError};
use crate::github::{GitHub, documents};
use crate::model::{IssueSummary, Time};

const PERMISSION: &str = "issues: read";

/// How many numbers past the last known one are read at once, and how often at most.
const NUMBERS: u64 = 30;
const ROUNDS: usize = 20;

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct SummaryNode {
    number: u64,
    url: String,
    body: String,
    created_at: Option<Time>,
}

#[derive(Deserialize)]
#[serde(tag = "__typename")]
enum Numbered {
    Issue(SummaryNode),
    #[serde(other)]
    Other,
}

impl From<SummaryNode> for IssueSummary {
    fn from(SummaryNode { number, url, body, .. }: SummaryNode) -> Self {
        Self { id: number.into(), url, body }
    }
}

/// A listing can lag, so the numbers that follow its newest issue are read too.
pub async fn created_since(github: &GitHub, since: Time) -> Result<Vec<IssueSummary>> {
    let is_recent = |node: &SummaryNode| node.created_at >= Some(since);
    let (mut found, mut after) = (BTreeMap::new(), None);
    loop {
        let reply = github.query("Created", json!({ "size": 100, "after": after })).await?;
        let page: Page<SummaryNode> = reply.at("/repository/issues", PERMISSION)?;
        let next = page.next();
        found.extend(page.into_nodes().map(|node| (node.number, node)));
        if next.is_none() || next == after || !found.values().all(is_recent) {
            break;
        }
        after = next;
    }
    let mut first = found.keys().last().map_or(1, |last| last.saturating_add(1));
    for _ in 0..ROUNDS {
        let numbers = first..first.saturating_add(NUMBERS);
        let document = |_: &_| documents::numbered(numbers.clone());
        let mut reply = github.query_with(document, json!({})).await?;
        reply.ignore_errors(ReplyError::is_inaccessible);
        let nodes: BTreeMap<String, Option<Numbered>> = reply.at("/repository", PERMISSION)?;
        // Pull requests and discussions take numbers too, so a gap is not yet the end.
        let is_end = nodes.values().flatten().count() < NUMBERS as usize / 2;
        for node in nodes.into_values().flatten() {
            if let Numbered::Issue(node) = node {
                found.insert(node.number, node);
            }
        }
        if is_end {
            break;
        }
        first = numbers.end;
    }
    Ok(found.into_values().filter(is_recent).map(IssueSummary::from).collect())
}
