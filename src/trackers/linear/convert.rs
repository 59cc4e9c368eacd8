//! From Linear's issue to baton's.

use super::cache::{Linear, Team};
use super::markup;
use super::nodes::{CommentNode, Identified, IssueNode, Named, User};
use super::statuses::{Mapping, StateView, shown_name};
use super::timeline::{History, Recorded};
use crate::config::tracker_info::TrackerSettings;
use crate::markdown;
use crate::model::stored::short_digest;
use crate::model::{
    Access, Actor, Closure, Comment, Issue, IssueId, Links, Milestone, Placement, Priority,
    Relation, RelationKind, Role, Time, same_label,
};

impl Linear {
    /// An issue keeps the first id that it had in the team, by which its branch and pull request know it.
    pub(super) fn own_id<'a>(&self, node: &'a IssueNode) -> Option<&'a IssueId> {
        node.previous_identifiers.iter().chain([&node.identifier]).find(|id| self.config.owns(id))
    }

    /// The label that the status comment stands in for, since Linear refused to create it.
    pub(super) fn implied_label(&self, node: &IssueNode, team: &Team) -> Option<String> {
        let mut comments = decoded(node);
        implied_label(node, team, &self.recorded(keep_latest_status(&mut comments)?)?)
    }

    pub(super) fn to_issue(&self, mut node: IssueNode, team: &Team) -> Issue {
        node.history.nodes.reverse();
        node.history.nodes.sort_by_key(|change| change.created_at);
        let mut comments = decoded(&node);
        let recorded = keep_latest_status(&mut comments).and_then(|it| self.recorded(it));
        let recorded = recorded.as_ref();
        let labels = node.stored().labels;
        let implied = recorded.and_then(|recorded| implied_label(&node, team, recorded));
        let implied = implied.map(|name| Named { id: String::new(), name, created_at: None });
        node.labels.nodes.extend(implied);

        let mut state_labels = team.labels.lock().clone();
        state_labels.extend(node.labels.nodes.iter().cloned());
        state_labels.retain(|label| self.machine.labelled(&label.name).is_some());
        let history = History {
            issue: &node,
            machine: &self.machine,
            status_map: &team.status_map,
            state_labels: &state_labels,
            recorded,
        };
        let (mut timeline, edits) = (history.events(), history.edits());
        timeline.sort_by_key(|event| event.at);
        let StateView { states, closed } = team.status_map.shown(&node.stored());
        let comments = comments.into_iter().map(|comment| Comment {
            at: Recorded::adjust(recorded, comment.created_at),
            author: comment.author(),
            key: comment.id,
            body: comment.body,
        });
        Issue {
            id: self.own_id(&node).unwrap_or(&node.identifier).clone(),
            author: Some(node.author()),
            links: links(&node),
            lock_name: node.id.clone(),
            key: node.id,
            url: node.url,
            title: node.title,
            body: markup::decode(&node.description.unwrap_or_default()),
            issue_type: None,
            created_at: node.created_at,
            updated_at: node.updated_at,
            closed,
            states,
            status: Some(node.state.id),
            labels,
            timeline,
            comments: comments.collect(),
            edits,
            assignees: Vec::from_iter(node.assignee.map(|user| user.actor().login)),
            has_single_assignee: true,
            priority: priority(node.priority),
            estimate: node.estimate,
            milestone: node
                .project_milestone
                .map(|it| Milestone { name: it.name, due: it.target_date }),
            writer: Some(team.viewer.clone()),
            is_locked: false,
            own_writes_end: recorded.map(|recorded| recorded.at),
            attached_urls: Some(node.attachments.nodes.into_iter().map(|link| link.url).collect()),
        }
    }

    fn recorded(&self, comment: &CommentNode) -> Option<Recorded> {
        let record = markdown::comment::status::record(&comment.body).ok()?;
        let checkpoint = record.checkpoint;
        let state = match &checkpoint.state {
            Some(name) => Some(self.machine.named(name)?),
            None => None,
        };
        let shown = state.filter(|_| checkpoint.placement != Placement::Unlabelled);
        let is_done = state.is_some_and(|state| state.is(Role::Done));
        let closure = if is_done { Closure::Completed } else { Closure::NotPlanned };
        let times = record.history.iter().map(|step| step.at);
        Some(Recorded {
            at: comment.written_at(),
            shown: StateView {
                states: Vec::from_iter(shown.and_then(shown_name)),
                closed: (checkpoint.placement == Placement::Closed).then_some(closure),
            },
            digest: short_digest(&comment.body),
            latest: times.chain(checkpoint.seen.map(|seen| seen.at)).max().unwrap_or_default(),
            approved_at: checkpoint.approval.map(|approval| approval.at),
        })
    }
}

impl IssueNode {
    pub(super) fn status_comments(&self) -> impl DoubleEndedIterator<Item = &CommentNode> {
        let comments = self.comments.nodes.iter();
        comments.filter(|it| markdown::comment::status::is_status(&markup::decode(&it.body)))
    }
}

impl CommentNode {
    fn written_at(&self) -> Time {
        self.edited_at.unwrap_or(self.created_at)
    }

    /// Any app of the workspace may be running baton. Its other words may be anybody's.
    fn author(&self) -> Option<Actor> {
        let is_batons = markdown::record::is_batons(&self.body);
        self.user.as_ref().map(if is_batons { User::actor } else { User::author })
    }

    pub(super) fn is_own(&self) -> bool {
        self.user.as_ref().is_some_and(|user| user.is_me)
    }

    fn is_trusted_status(&self) -> bool {
        markdown::comment::status::is_status(&self.body)
            && self.user.as_ref().is_some_and(|user| user.actor().access == Some(Access::Write))
    }
}

/// From newest first to oldest first, in baton's own markup.
fn decoded(node: &IssueNode) -> Vec<CommentNode> {
    let decode = |it: &CommentNode| CommentNode { body: markup::decode(&it.body), ..it.clone() };
    let mut comments: Vec<_> = node.comments.nodes.iter().rev().map(decode).collect();
    comments.sort_by_key(|comment| comment.created_at);
    comments
}

/// A label that did not exist when the comment was written cannot have been taken off since.
fn implied_label(node: &IssueNode, team: &Team, recorded: &Recorded) -> Option<String> {
    let mapping = team.status_map.mapping(recorded.shown.states.first()?);
    let name = mapping.and_then(Mapping::label)?;
    let is_it = |label: &Named| same_label(&label.name, name);
    let existed =
        team.labels.lock().iter().any(|it| is_it(it) && it.created_at <= Some(recorded.at));
    (!existed && !node.labels.nodes.iter().any(is_it)).then(|| name.clone())
}

/// Only its author can change a comment, so each account that runs baton has a status comment of
/// its own. The rules see the latest, and any others that this key could delete in its favour.
fn keep_latest_status(comments: &mut Vec<CommentNode>) -> Option<&CommentNode> {
    let lock = |body| markdown::comment::status::record(body).ok().map(|record| record.lock);
    let statuses = comments.iter().filter(|comment| comment.is_trusted_status());
    let latest = statuses.max_by_key(|comment| (comment.written_at(), lock(&comment.body)))?;
    let (id, is_own) = (latest.id.clone(), latest.is_own());
    comments.retain(|it| !it.is_trusted_status() || it.id == id || (is_own && it.is_own()));
    comments.iter().find(|comment| comment.id == id)
}

fn links(node: &IssueNode) -> Links {
    use RelationKind::{Blocks, ChildOf, DependsOn, ParentOf, RelatedTo};
    let relation = |kind, it: &Identified| Relation { kind, target: it.identifier.clone().into() };
    let mut native = Vec::new();
    for (list, blocking) in [(&node.relations, Blocks), (&node.inverse_relations, DependsOn)] {
        native.extend(list.nodes.iter().filter_map(|it| match it.kind.as_str() {
            "blocks" => Some(relation(blocking, &it.other)),
            "related" | "duplicate" => Some(relation(RelatedTo, &it.other)),
            _ => None,
        }));
    }
    native.extend(node.parent.iter().map(|parent| relation(ChildOf, parent)));
    native.extend(node.children.nodes.iter().map(|child| relation(ParentOf, child)));
    Links { native, ..Links::default() }
}

/// Zero is no priority.
fn priority(number: f64) -> Option<Priority> {
    let levels = [Priority::Critical, Priority::High, Priority::Medium, Priority::Low];
    levels.into_iter().zip(1u8..).find(|(_, own)| f64::from(*own) == number).map(|(level, _)| level)
}
