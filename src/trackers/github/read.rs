//! From GitHub's issue node to baton's issue.

use serde::Deserialize;
use serde::de::DeserializeOwned;

use super::related::{LinksNode, RelatedNode, state_names};
use crate::error::Result;
use crate::github::GitHub;
use crate::github::nodes::{ActorNode, Id, LabelNode, Name, closure};
use crate::github::pulls::PullNode;
use crate::github::reply::{Page, Reply, ReplyError};
use crate::model::{Comment, Edit, Event, EventKind, Issue, Milestone, Time};
use crate::trackers::port::Reading;

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct IssueNode {
    id: String,
    number: u64,
    url: String,
    title: String,
    body: Option<String>,
    state: String,
    locked: bool,
    state_reason: Option<String>,
    created_at: Time,
    updated_at: Time,
    last_edited_at: Option<Time>,
    author_association: String,
    author: Option<ActorNode>,
    editor: Option<ActorNode>,
    pub repository: Id,
    issue_type: Option<Name>,
    milestone: Option<MilestoneNode>,
    labels: Page<LabelNode>,
    #[serde(default)]
    comments: Page<CommentNode>,
    timeline_items: Page<EventNode>,
    user_content_edits: Option<Page<EditNode>>,
    closed_by_pull_requests_references: Option<Page<PullNode>>,
    #[serde(flatten)]
    links: LinksNode,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct MilestoneNode {
    title: String,
    due_on: Option<Time>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct CommentNode {
    id: String,
    created_at: Time,
    body: String,
    author_association: String,
    author: Option<ActorNode>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct EditNode {
    edited_at: Time,
    editor: Option<ActorNode>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct EventNode {
    #[serde(rename = "__typename")]
    kind: String,
    id: String,
    created_at: Time,
    actor: Option<ActorNode>,
    label: Option<Name>,
    assignee: Option<ActorNode>,
    state_reason: Option<String>,
    source: Option<Source>,
}

#[derive(Deserialize)]
#[serde(tag = "__typename")]
enum Source {
    PullRequest(Box<PullNode>),
    Issue(Box<RelatedNode>),
    #[serde(other)]
    Other,
}

/// The issue's type, or a mention or a link from a repository that the token cannot see. A whole
/// list of links or its count is no detail: without it a blocked issue would look free.
pub(super) fn is_hidden_detail(error: &ReplyError) -> bool {
    let is_link = ["subIssues", "blockedBy", "blocking"]
        .iter()
        .any(|list| error.is_under(list) && !error.is_at(list));
    let is_mention = error.is_under("source") || error.is_under("closedByPullRequestsReferences");
    (is_mention && !error.is_internal())
        || ((is_link || error.is_under("parent") || error.is_under("issueType"))
            && error.is_inaccessible())
}

/// Reads a later page of one of an issue's connections.
fn more<T: DeserializeOwned>(field: &str) -> impl Fn(Reply) -> Result<Page<T>> {
    move |mut reply| {
        reply.ignore_errors(is_hidden_detail);
        reply.at(&format!("/node/{field}"), "issues: read")
    }
}

/// Fetches whatever did not fit on the first pages.
pub async fn complete_issue(github: &GitHub, node: IssueNode) -> Result<Reading> {
    // The query that brought the node brought the config too.
    let machine = &github.config().await?.machine;
    let comments =
        github.rest_of(node.comments, "MoreComments", &node.id, more("comments")).await?;
    let events = github
        .rest_of(node.timeline_items, "MoreTimeline", &node.id, more("timelineItems"))
        .await?;
    let edits = match node.user_content_edits {
        Some(page) => github.rest_of(page, "MoreEdits", &node.id, more("userContentEdits")).await?,
        // A listing has room only for the latest edit.
        None => Vec::from_iter(
            node.last_edited_at.map(|edited_at| EditNode { edited_at, editor: node.editor }),
        ),
    };
    let mut edits = without_first_draft(edits, node.created_at);

    let mut mentions: Vec<_> =
        node.closed_by_pull_requests_references.into_iter().flat_map(Page::into_nodes).collect();
    let (mut timeline, mut mentioned_by) = (Vec::new(), Vec::new());
    for EventNode { kind, id, created_at: at, actor, label, assignee, state_reason, source } in
        events
    {
        let actor = actor.map(ActorNode::into_actor);
        let kind = match (kind.as_str(), label, assignee, source) {
            ("LabeledEvent", Some(label), ..) => match machine.labelled(&label.name) {
                Some(state) => EventKind::StateSet(state.name.clone()),
                None => EventKind::Labelled(label.name),
            },
            ("UnlabeledEvent", Some(label), ..) => match machine.labelled(&label.name) {
                Some(state) => EventKind::StateCleared(state.name.clone()),
                None => EventKind::Unlabelled(label.name),
            },
            ("AssignedEvent", _, Some(assignee), _) => EventKind::Assigned(assignee.into_actor()),
            ("UnassignedEvent", _, Some(assignee), _) => {
                EventKind::Unassigned(assignee.into_actor())
            }
            ("ClosedEvent", ..) => EventKind::Closed(closure(state_reason.as_deref())),
            ("ReopenedEvent", ..) => EventKind::Reopened,
            (kind, .., source) => {
                match source {
                    Some(Source::PullRequest(pull)) => mentions.push(*pull),
                    Some(Source::Issue(issue)) => mentioned_by.push(*issue),
                    _ if kind == "RenamedTitleEvent" => edits.push(Edit { at, editor: actor }),
                    _ => {}
                }
                continue;
            }
        };
        timeline.push(Event { id, at, actor, kind });
    }

    let labels = node.labels.into_nodes().inspect(|label| github.labels.lock().learn(label));
    let labels: Vec<_> = labels.map(|label| label.name).collect();
    let issue = Issue {
        id: node.number.into(),
        key: node.id,
        lock_name: node.number.to_string(),
        url: node.url,
        title: node.title,
        body: node.body.unwrap_or_default(),
        issue_type: node.issue_type.map(|issue_type| issue_type.name),
        author: node.author.map(|author| author.into_author(&node.author_association)),
        created_at: node.created_at,
        updated_at: node.updated_at,
        closed: (node.state == "CLOSED").then(|| closure(node.state_reason.as_deref())),
        is_locked: node.locked,
        states: state_names(&labels, machine),
        status: None,
        labels,
        assignees: assignees(&timeline),
        has_single_assignee: false,
        priority: None,
        estimate: None,
        milestone: node
            .milestone
            .map(|it| Milestone { name: it.title, due: it.due_on.map(|at| at.date_naive()) }),
        links: node.links.into_links(mentioned_by, github.repo(), machine),
        timeline,
        comments: comments.into_iter().map(Comment::from).collect(),
        edits,
        writer: None,
        own_writes_end: None,
        attached_urls: None,
    };
    let mentions = mentions.into_iter().filter(|pull| pull.repository.id == node.repository.id);
    Ok(Reading { mentions: mentions.map(PullNode::into_pull).collect(), ..issue.into() })
}

/// From the timeline, since one more connection would cost every listing points.
fn assignees(timeline: &[Event]) -> Vec<String> {
    let mut logins = Vec::new();
    for event in timeline {
        match &event.kind {
            EventKind::Assigned(assignee) => logins.push(assignee.login.clone()),
            EventKind::Unassigned(assignee) => logins.retain(|login| !assignee.is(login)),
            _ => {}
        }
    }
    logins
}

/// Once a body has been edited, GitHub lists its first draft among the edits, last.
fn without_first_draft(mut edits: Vec<EditNode>, created_at: Time) -> Vec<Edit> {
    if edits.len() > 1 {
        edits.pop_if(|edit| edit.edited_at == created_at);
    }
    edits
        .into_iter()
        .map(|edit| Edit { at: edit.edited_at, editor: edit.editor.map(ActorNode::into_actor) })
        .collect()
}

impl From<CommentNode> for Comment {
    fn from(node: CommentNode) -> Self {
        let author = node.author.map(|author| author.into_author(&node.author_association));
        Self { key: node.id, at: node.created_at, author, body: node.body }
    }
}
