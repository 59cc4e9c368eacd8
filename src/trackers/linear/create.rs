//! Creating an issue once. Baton chooses its id, so Linear itself refuses a second.

use serde::Deserialize;
use serde_json::{Value, json};

use super::cache::Linear;
use super::documents::Call;
use super::markup;
use super::reply::ReplyError;
use super::write::{no_status_left, uuid};
use crate::error::{Error, Result};
use crate::model::{IssueId, IssueSummary, Label, Time};
use crate::rules::issues::ISSUE_RETRY;
use crate::system::Writer;
use crate::system::graphql::Page;
use crate::trackers::port::NewIssue;

/// How many ids are tried in turn. One that a closed or deleted issue has stays taken.
const IDS: usize = 5;

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct SummaryNode {
    identifier: IssueId,
    url: String,
    description: Option<String>,
    created_at: Time,
    completed_at: Option<Time>,
    canceled_at: Option<Time>,
    trashed: Option<bool>,
}

impl From<SummaryNode> for IssueSummary {
    fn from(node: SummaryNode) -> Self {
        let body = markup::decode(&node.description.unwrap_or_default());
        Self { id: node.identifier, url: node.url, body }
    }
}

impl Linear {
    pub(super) async fn create_issue(
        &self,
        writer: &Writer,
        issue: &NewIssue<'_>,
    ) -> Result<IssueSummary> {
        let (mut input, team) = (self.create_input(writer, issue).await?, self.own_team().await?);
        let seed = format!("{} {}", team.id, issue.body);
        let ids = (0..IDS).map(|tried| Some(uuid(&format!("{seed}{}", " ".repeat(tried)))));
        for id in Vec::from_iter(ids.chain([None])) {
            input["id"] = json!(id);
            let reply =
                self.client()?.mutate(writer, vec![Call::IssueCreate(input.clone())]).await?;
            if id.is_none() || !reply.has(ReplyError::is_conflict) {
                reply.check()?;
                return reply.at::<SummaryNode>("/m0/issue").map(IssueSummary::from);
            }
            let reply = self.client()?.query("Summary", json!({ "id": id })).await?;
            if reply.has(ReplyError::is_not_found) {
                continue;
            }
            let node: SummaryNode = reply.at("/issue")?;
            let is_open = node.completed_at.or(node.canceled_at).is_none();
            let is_recent =
                self.client()?.now().is_none_or(|now| now - node.created_at < ISSUE_RETRY);
            if is_open && is_recent && node.trashed != Some(true) {
                return Ok(node.into());
            }
        }
        Err(Error::failed("Linear refused every id for the issue"))
    }

    async fn create_input(&self, writer: &Writer, issue: &NewIssue<'_>) -> Result<Value> {
        let team = self.own_team().await?;
        let mapping = issue.state.and_then(|state| team.status_map.mapping(&state.name));
        // Linear's own choice of a status could be the one that means ready.
        let status = mapping.map(|mapping| &mapping.status).or(team.status_map.stateless_status());
        let status = status.ok_or_else(no_status_left)?;
        let state = mapping.filter(|it| it.label().is_some()).and_then(|it| Label::of(&it.state));
        let scope = self.config.label.clone().map(|name| Label {
            name,
            color: "ededed".to_owned(),
            description: String::new(),
        });
        let mut labels = Vec::new();
        for label in issue.labels.iter().chain(&scope) {
            let id = self.plain_label(writer, &team, label).await?;
            if !labels.contains(&id) {
                labels.push(id);
            }
        }
        if let Some(label) = state {
            labels.extend(self.state_label(writer, &team, &label).await?);
        }
        Ok(json!({
            "teamId": team.id,
            "projectId": team.project,
            "stateId": status.id,
            "labelIds": labels,
            "title": issue.title,
            "description": markup::encode(&issue.body),
        }))
    }

    pub(super) async fn summaries_since(&self, since: Time) -> Result<Vec<IssueSummary>> {
        let team = json!({ "id": { "eq": self.own_team().await?.id } });
        let filter = json!({ "team": team, "createdAt": { "gte": since } });
        let fetch = async |after: Option<String>| -> Result<Page<SummaryNode>> {
            let variables = json!({ "filter": filter, "after": after });
            self.client()?.query("Summaries", variables).await?.at("/issues")
        };
        let nodes = Page::all(fetch).await?.into_iter().rev();
        Ok(nodes.filter(|node| node.trashed != Some(true)).map(IssueSummary::from).collect())
    }
}
