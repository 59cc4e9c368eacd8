//! What setting and clearing states changes on an issue in Linear, and how to say it.

use super::statuses::{Mapping, Status, StatusMap};
use crate::error::{Error, Result};
use crate::model::issue::Issue;
use crate::model::plan::{IssueEffect, Label};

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

fn no_status_left() -> Error {
    Error::usage("the issue must leave its state, but each of the team's statuses stands for one")
        .hint("add a backlog status to the team, or a state with the role `intake` to the config")
}
