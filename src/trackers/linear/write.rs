//! From the effects of a plan to one mutation.

use std::sync::Arc;

use serde_json::{Map, Value, json};

use super::client::ReplyError;
use super::documents::Call;
use super::layout::{Face, Place};
use super::nodes::{CommentNode, IssueNode, Named};
use super::team::Team;
use super::{Linear, markup};
use crate::error::{Error, Fault, Result};
use crate::markdown;
use crate::model::issue::Issue;
use crate::model::machine::same_label;
use crate::model::plan::{IssueEffect, Label};
use crate::model::stored::digest;
use crate::system::Writer;

/// What the latest reading of an issue showed, before it was translated for the rules.
#[derive(Clone)]
pub struct Seen {
    team: String,
    status: String,
    labels: Vec<Named>,
    /// A state's label that the issue lacks, and counts as having.
    implied: Option<String>,
    /// The oldest status comment that this key can edit.
    own_status: Option<String>,
}

impl Seen {
    pub fn of(node: &IssueNode, implied: Option<String>) -> Self {
        let own = status_comments(node).filter(|comment| comment.is_own());
        Self {
            team: node.team.key.clone(),
            status: node.state.id.clone(),
            labels: node.labels.nodes.clone(),
            implied,
            own_status: own.rev().min_by_key(|it| it.created_at).map(|it| it.id.clone()),
        }
    }

    pub fn has_status(node: &IssueNode) -> bool {
        status_comments(node).next().is_some()
    }
}

fn status_comments(node: &IssueNode) -> impl DoubleEndedIterator<Item = &CommentNode> {
    let comments = node.comments.nodes.iter();
    comments.filter(|comment| markdown::comment::status::is_status(&markup::decode(&comment.body)))
}

impl Linear {
    /// The issue as it was last read, and its team.
    async fn recall(&self, issue: &Issue) -> Result<(Seen, Arc<Team>)> {
        let seen = self.seen.lock().get(&issue.key).cloned();
        let seen =
            seen.ok_or_else(|| Error::failed("the issue was not read").fault(Fault::Unknown))?;
        let team = self.team(&seen.team).await?;
        Ok((seen, team))
    }

    /// Leaves [`Self::apply`] no request to make but its own.
    pub(super) async fn rehearse(
        &self,
        writer: &Writer,
        issue: &Issue,
        effects: &[IssueEffect],
    ) -> Result<()> {
        let (seen, team) = self.recall(issue).await?;
        self.update(writer, &seen, &team, effects).await.map(drop)
    }

    /// The status goes first and its comment after it, which is what makes the comment a witness.
    pub(super) async fn apply(
        &self,
        writer: &Writer,
        issue: &Issue,
        effects: &[IssueEffect],
    ) -> Result<()> {
        let (seen, team) = self.recall(issue).await?;
        let update = self.update(writer, &seen, &team, effects).await?;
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
                None => comment(body, &team.viewer.login),
            }),
            IssueEffect::AddComment { body } => {
                Some(comment(body, markdown::comment::notes::head(body)))
            }
            IssueEffect::DeleteComment { comment } => Some(Call::CommentDelete(comment.clone())),
            IssueEffect::AttachPull { url, title, .. } => Some(Call::AttachmentCreate(
                json!({ "issueId": issue.key, "url": url, "title": title }),
            )),
            IssueEffect::AddLabel { .. }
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

    /// The input of the `issueUpdate` that has the issue show what the effects ask for.
    async fn update(
        &self,
        writer: &Writer,
        seen: &Seen,
        team: &Team,
        effects: &[IssueEffect],
    ) -> Result<Map<String, Value>> {
        let layout = &team.layout;
        let labels = seen
            .labels
            .iter()
            .map(|label| label.name.clone())
            .chain(seen.implied.clone())
            .collect();
        let view = layout.view(&Face { status: seen.status.clone(), labels });
        let (mut shown, mut unwanted, mut closing) = (view.labels.clone(), Vec::new(), None);
        for effect in effects {
            match effect {
                IssueEffect::AddLabel { label } => shown.push(label.name.clone()),
                IssueEffect::RemoveLabel { name } => unwanted.push(name.clone()),
                IssueEffect::Close { closure } => closing = Some(*closure),
                _ => {}
            }
        }
        shown.retain(|label| !unwanted.contains(label));
        let label = shown.last().filter(|_| closing.is_none());
        let place =
            label.and_then(|label| layout.place(|state| state.label.as_ref() == Some(label)));
        let is_moving = shown != view.labels || closing.is_some();

        let mut input = Map::new();
        let needed = place.and_then(Place::label);
        if is_moving {
            unwanted.extend(view.labels.into_iter().filter(|label| Some(label) != needed));
            let status = match place {
                _ if view.closed.is_some() => None,
                _ if closing.is_some() => closing.and_then(|closure| layout.closed_as(closure)),
                Some(place) if layout.anchor(&seen.status) == Some(&place.status) => None,
                Some(place) => Some(&place.status),
                None if layout.anchor(&seen.status).is_none() => None,
                None => Some(layout.nowhere().ok_or_else(no_status_left)?),
            };
            input.extend(status.map(|status| ("stateId".to_owned(), json!(status.id))));
        }
        let own = |name: &String| seen.labels.iter().find(|label| same_label(&label.name, name));
        let mut removed: Vec<_> = unwanted.iter().filter_map(own).map(|label| &label.id).collect();
        removed.sort();
        removed.dedup();
        if !removed.is_empty() {
            input.insert("removedLabelIds".to_owned(), json!(removed));
        }
        let lacking = place.filter(|_| needed.is_some_and(|name| own(name).is_none()));
        if let Some(label) = lacking.and_then(|place| Label::of(&place.state)) {
            let id = self.state_label(writer, team, &label).await?;
            input.extend(id.map(|id| ("addedLabelIds".to_owned(), json!([id]))));
        }
        Ok(input)
    }
}

fn no_status_left() -> Error {
    Error::usage("the issue must leave its state, but each of the team's statuses stands for one")
        .hint("add a backlog status to the team, or a state with the role `intake` to the config")
}
