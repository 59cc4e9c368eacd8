//! Changing an issue's text, labels and relations.

use serde::Deserialize;
use serde_json::json;

use super::cache::{LastRead, Linear};
use super::documents::Call;
use super::markup;
use super::nodes::RelationNode;
use crate::error::{Error, Result};
use crate::model::{Change, Issue, IssueId, Link, same_label};
use crate::system::Writer;

#[derive(Deserialize)]
struct StoredRelation {
    id: String,
    #[serde(flatten)]
    relation: RelationNode,
}

impl Linear {
    pub(super) async fn calls_for(
        &self,
        writer: &Writer,
        issue: &Issue,
        change: &Change,
    ) -> Result<Vec<Call>> {
        let LastRead { team, labels, .. } = self.seen(issue)?;
        let input = match change {
            Change::Title(title) => json!({ "title": title }),
            Change::Body(body) => json!({ "description": markup::encode(body) }),
            Change::AddLabel(label) => {
                json!({ "addedLabelIds": [self.plain_label(writer, &team, label).await?] })
            }
            Change::RemoveLabel(name) => {
                let named = labels.iter().filter(|label| same_label(&label.name, name));
                json!({ "removedLabelIds": Vec::from_iter(named.map(|label| &label.id)) })
            }
            Change::Link(Link::Parent(parent)) => json!({ "parentId": self.key_of(parent).await? }),
            Change::Unlink(Link::Parent(_)) => json!({ "parentId": null }),
            Change::Link(Link::BlockedBy(blocker)) => {
                let blocker = self.key_of(blocker).await?;
                return Ok(vec![Call::IssueRelationCreate(json!({
                    "id": self.id_for(&format!("{blocker} blocks {}", issue.key)),
                    "type": "blocks",
                    "issueId": blocker,
                    "relatedIssueId": issue.key,
                }))]);
            }
            Change::Unlink(Link::BlockedBy(blocker)) => {
                let all: Vec<StoredRelation> =
                    self.connection(&issue.key, "inverseRelations").await?;
                let its = all.into_iter().filter(|StoredRelation { relation, .. }| {
                    relation.kind == "blocks" && relation.other.identifier == *blocker
                });
                return Ok(its.map(|it| Call::IssueRelationDelete(it.id)).collect());
            }
        };
        Ok(vec![Call::IssueUpdate(issue.key.clone(), input)])
    }

    async fn key_of(&self, id: &IssueId) -> Result<String> {
        let reply = self.client()?.query("Summary", json!({ "id": id })).await?;
        reply.at("/issue/id").map_err(|error: Error| error.context(id))
    }
}
