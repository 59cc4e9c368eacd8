//! From the effects of a plan to one mutation.

use serde_json::{Map, Value, json};

use super::cache::{LastRead, Linear};
use super::documents::Call;
use super::markup;
use super::reply::ReplyError;
use super::statuses::{Mapping, Status, StatusMap};
use crate::error::{Error, Fault, Result};
use crate::markdown;
use crate::model::stored::digest;
use crate::model::{Issue, IssueEffect, Label, same_label};
use crate::system::Writer;

impl Linear {
    pub(super) fn seen(&self, issue: &Issue) -> Result<LastRead> {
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
            | IssueEffect::Assign { .. }
            | IssueEffect::Unassign { .. }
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
        Some(uuid(seed)).filter(|id| !self.taken_ids.lock().contains(id))
    }

    /// The input of the `issueUpdate`. A label that it adds is created first.
    pub(super) async fn update_input(
        &self,
        writer: &Writer,
        issue: &Issue,
        effects: &[IssueEffect],
    ) -> Result<Map<String, Value>> {
        let LastRead { team, labels, .. } = self.seen(issue)?;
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
        let assignee = effects.iter().rev().find_map(|effect| match effect {
            IssueEffect::Assign { .. } => Some(json!(team.viewer_id)),
            IssueEffect::Unassign { .. } => Some(Value::Null),
            _ => None,
        });
        input.extend(assignee.map(|id| ("assigneeId".to_owned(), id)));
        Ok(input)
    }
}

/// What setting and clearing states changes on an issue.
#[derive(Default)]
pub struct Update<'a> {
    /// None if it stays.
    pub status: Option<&'a Status>,
    pub added: Option<Label>,
    /// The names of labels that are on the issue.
    pub removed: Vec<&'a String>,
}

impl<'a> Update<'a> {
    pub fn of(
        status_map: &'a StatusMap,
        issue: &Issue,
        effects: &'a [IssueEffect],
    ) -> Result<Self> {
        let (mut states, mut removed, mut closing) = (issue.states.clone(), Vec::new(), None);
        for effect in effects {
            match effect {
                IssueEffect::SetState { state, .. } => states.push(state.clone()),
                IssueEffect::ClearState { state, .. } => states.retain(|it| it != state),
                IssueEffect::RemoveLabel { name } => removed.push(name),
                IssueEffect::Close { closure } => closing = Some(*closure),
                _ => {}
            }
        }
        let mapping =
            states.last().filter(|_| closing.is_none()).and_then(|it| status_map.mapping(it));
        let needed = mapping.and_then(Mapping::label);
        let mut status = None;
        if states != issue.states || closing.is_some() {
            let labels =
                issue.states.iter().filter_map(|it| status_map.mapping(it)?.state.label.as_ref());
            removed.extend(labels.filter(|label| Some(*label) != needed));
            let current = issue.status.as_ref().and_then(|id| status_map.counts_as(id));
            status = match mapping {
                _ if issue.closed.is_some() => None,
                _ if closing.is_some() => closing.and_then(|closure| status_map.closed_as(closure)),
                Some(mapping) => Some(&mapping.status).filter(|status| current != Some(status)),
                None if current.is_none() => None,
                None => Some(status_map.stateless_status().ok_or_else(no_status_left)?),
            };
        }
        removed.retain(|label| issue.has_label(label));
        let lacking = mapping.filter(|_| needed.is_some_and(|label| !issue.has_label(label)));
        Ok(Self { status, added: lacking.and_then(|mapping| Label::of(&mapping.state)), removed })
    }

    /// The first effect that moves the issue is credited with the status and the new label.
    pub fn describe(&self, effects: &[IssueEffect], effect: &IssueEffect) -> String {
        use IssueEffect::{ClearState, Close, SetState};
        let is_move =
            |it: &&IssueEffect| matches!(it, SetState { .. } | ClearState { .. } | Close { .. });
        let mut parts = Vec::new();
        if effects.iter().find(is_move) == Some(effect) {
            parts.extend(self.status.map(|status| format!("set status to {}", status.name)));
            parts.extend(self.added.as_ref().map(|label| format!("add label {}", label.name)));
        }
        if matches!(effect, ClearState { label, .. } if self.removed.contains(&label)) {
            parts.push(effect.to_string());
        }
        match effect {
            _ if !parts.is_empty() => parts.join(" and "),
            SetState { state, .. } => format!("enter state {state}"),
            ClearState { state, .. } => format!("leave state {state}"),
            _ => effect.to_string(),
        }
    }
}

/// In the shape of version 4, which is all that Linear takes.
pub(super) fn uuid(seed: &str) -> String {
    let mut digits = digest(seed).into_bytes().into_iter().map(char::from);
    let shape = "xxxxxxxx-xxxx-4xxx-8xxx-xxxxxxxxxxxx".chars();
    shape.filter_map(|c| if c == 'x' { digits.next() } else { Some(c) }).collect()
}

pub(super) fn no_status_left() -> Error {
    Error::usage(
        "the issue must be without a state, but each of the team's statuses stands for one",
    )
    .hint("add a backlog status to the team, or a state with the role `intake` to the config")
}
