//! From the effects of a plan to one mutation.

use std::sync::Arc;

use serde_json::{Map, Value, json};

use super::cache::{Linear, Seen, Team};
use super::documents::Call;
use super::markup;
use super::nodes::{CommentNode, IssueNode};
use super::reply::ReplyError;
use super::update::Update;
use crate::error::{Error, Fault, Result};
use crate::markdown;
use crate::model::issue::Issue;
use crate::model::machine::same_label;
use crate::model::plan::IssueEffect;
use crate::model::stored::digest;
use crate::system::Writer;

impl Seen {
    pub fn of(node: &IssueNode, team: Arc<Team>) -> Self {
        let own = status_comments(node).filter(|comment| comment.is_own());
        let own_status = own.rev().min_by_key(|it| it.created_at).map(|it| it.id.clone());
        Self { team, labels: node.labels.nodes.clone(), own_status }
    }
}

pub fn has_status_comment(node: &IssueNode) -> bool {
    status_comments(node).next().is_some()
}

fn status_comments(node: &IssueNode) -> impl DoubleEndedIterator<Item = &CommentNode> {
    let comments = node.comments.nodes.iter();
    comments.filter(|comment| markdown::comment::status::is_status(&markup::decode(&comment.body)))
}

impl Linear {
    pub(super) fn seen(&self, issue: &Issue) -> Result<Seen> {
        let seen = self.seen.lock().get(&issue.key).cloned();
        seen.ok_or_else(|| Error::failed("the issue was not read").fault(Fault::Unknown))
    }

    /// The status goes first and its comment after it, so that the comment records what the issue shows.
    pub(super) async fn apply(
        &self,
        writer: &Writer,
        issue: &Issue,
        effects: &[IssueEffect],
    ) -> Result<()> {
        let seen = self.seen(issue)?;
        let update = self.update_input(writer, issue, effects).await?;
        let update =
            (!update.is_empty()).then(|| Call::IssueUpdate(issue.key.clone(), update.into()));
        let comment = |body: &str, seed: &str| {
            let id = self.id_for(&format!("{} {seed}", issue.key));
            Call::CommentCreate(
                json!({ "id": id, "issueId": issue.key, "body": markup::encode(body) }),
            )
        };
        let calls = effects.iter().filter_map(|effect| match effect {
            IssueEffect::WriteStatus { body, .. } => Some(match &seen.own_status {
                Some(id) => {
                    Call::CommentUpdate(id.clone(), json!({ "body": markup::encode(body) }))
                }
                None => comment(body, &seen.team.viewer.login),
            }),
            IssueEffect::AddComment { body } => {
                Some(comment(body, markdown::comment::notes::head(body)))
            }
            IssueEffect::DeleteComment { comment } => Some(Call::CommentDelete(comment.clone())),
            IssueEffect::AttachPull { url, title, .. } => Some(Call::AttachmentCreate(
                json!({ "issueId": issue.key, "url": url, "title": title }),
            )),
            IssueEffect::SetState { .. }
            | IssueEffect::ClearState { .. }
            | IssueEffect::RemoveLabel { .. }
            | IssueEffect::Close { .. } => None,
        });
        self.send(writer, update.into_iter().chain(calls).collect()).await
    }

    /// A write that meets something it did not expect is one to look again and retry.
    pub(super) async fn send(&self, writer: &Writer, calls: Vec<Call>) -> Result<()> {
        if calls.is_empty() {
            return Ok(());
        }
        let ids: Vec<_> = calls.iter().filter_map(Call::chosen_id).collect();
        let reply = self.client()?.mutate(writer, calls).await?;
        if reply.has(ReplyError::is_conflict) {
            self.taken_ids.lock().extend(ids);
        } else if reply.has(ReplyError::is_invalid_input) {
            self.teams.lock().clear();
        } else {
            return reply.check();
        }
        reply.check().map_err(|error| error.fault(Fault::Unknown))
    }

    /// The same id for the same thing, so that Linear refuses a second one from a racing run.
    ///
    /// A deleted thing keeps its id. If a conflict was met and the thing is still wanted after
    /// looking again, that was the case, and Linear is left to choose.
    pub(super) fn id_for(&self, seed: &str) -> Option<String> {
        let mut digits = digest(seed).into_bytes().into_iter().map(char::from);
        let shape = "xxxxxxxx-xxxx-4xxx-8xxx-xxxxxxxxxxxx".chars();
        let id = shape.filter_map(|c| if c == 'x' { digits.next() } else { Some(c) });
        Some(id.collect()).filter(|id| !self.taken_ids.lock().contains(id))
    }

    /// The input of the `issueUpdate`. A label that it adds is created first.
    pub(super) async fn update_input(
        &self,
        writer: &Writer,
        issue: &Issue,
        effects: &[IssueEffect],
    ) -> Result<Map<String, Value>> {
        let Seen { team, labels, .. } = self.seen(issue)?;
        let Update { status, added, removed } = Update::of(&team.status_map, issue, effects)?;
        let mut input = Map::from_iter(status.map(|it| ("stateId".to_owned(), json!(it.id))));
        let removed =
            labels.iter().filter(|it| removed.iter().any(|name| same_label(name, &it.name)));
        let removed: Vec<_> = removed.map(|label| &label.id).collect();
        if !removed.is_empty() {
            input.insert("removedLabelIds".to_owned(), json!(removed));
        }
        if let Some(label) = added {
            let id = self.state_label(writer, &team, &label).await?;
            input.extend(id.map(|id| ("addedLabelIds".to_owned(), json!([id]))));
        }
        Ok(input)
    }
}
