//! From GitHub's pull request node to baton's pull request.

use std::collections::BTreeSet;
use std::sync::atomic::{AtomicBool, Ordering};

use serde::Deserialize;
use serde::de::DeserializeOwned;

use super::checks::{CheckNode, judged_at, latest_checks};
use crate::error::Result;
use crate::github::GitHub;
use crate::github::nodes::{ActorNode, Id, Oid};
use crate::github::reply::Page;
use crate::markdown::commands;
use crate::model::{
    ChangedFile, CommandComment, Commit, Details, Phase, Pull, ReviewVerdict, Time,
};

const READ: &str = "pull-requests: read";

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct PullNode {
    id: String,
    number: u64,
    url: String,
    title: String,
    body: Option<String>,
    is_draft: bool,
    created_at: Time,
    closed_at: Option<Time>,
    author_association: String,
    pull_state: String,
    head_ref_name: String,
    head_ref_oid: String,
    base_ref_name: String,
    is_cross_repository: bool,
    author: Option<ActorNode>,
    pub repository: Id,
    /// `latestReviews` would let a later remark hide a verdict.
    latest_opinionated_reviews: Option<Page<ReviewNode>>,
    mergeable: Option<String>,
    comments: Option<Page<CommentNode>>,
    timeline_items: Option<Page<PhaseChange>>,
    commits: Option<Page<CommitNode>>,
    files: Option<Page<FileNode>>,
    status_check_rollup: Option<Rollup>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct ReviewNode {
    state: String,
    author_can_push_to_repository: bool,
    submitted_at: Option<Time>,
    author: Option<ActorNode>,
    commit: Option<Oid>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct CommentNode {
    body: String,
    created_at: Time,
    last_edited_at: Option<Time>,
    author_association: String,
    author: Option<ActorNode>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct PhaseChange {
    created_at: Time,
}

#[derive(Deserialize)]
struct CommitNode {
    commit: CommitFields,
}

#[derive(Deserialize)]
struct CommitFields {
    oid: String,
    message: String,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct FileNode {
    path: String,
    additions: u64,
    deletions: u64,
    change_type: String,
}

#[derive(Default, Deserialize)]
struct Rollup {
    contexts: Page<CheckNode>,
}

impl GitHub {
    /// Gives each open pull request its details, with whatever did not fit on the first pages.
    pub(in crate::github) async fn complete_pulls(
        &self,
        mut nodes: Vec<PullNode>,
        checks_hidden: bool,
    ) -> Result<Vec<Pull>> {
        let (mut pulls, mut seen) = (Vec::new(), BTreeSet::new());
        nodes.retain(|node| seen.insert(node.id.clone()));
        for mut node in nodes {
            let commits = node.commits.take().unwrap_or_default();
            let files = node.files.take().unwrap_or_default();
            let checks = node.status_check_rollup.take().unwrap_or_default().contexts;
            let changes = node.timeline_items.take().unwrap_or_default();
            let reviews = node.latest_opinionated_reviews.take().unwrap_or_default();
            let comments = node.comments.take().unwrap_or_default();
            let has_conflict = node.mergeable.as_deref() == Some("CONFLICTING");
            let mut pull = node.into_pull();
            if pull.phase.is_open() {
                let key = &pull.key;
                let commits = self
                    .rest_of(commits, "MoreCommits", key, |it| it.at("/node/commits", READ))
                    .await?;
                let files =
                    self.rest_of(files, "MoreFiles", key, |it| it.at("/node/files", READ)).await?;
                let comments = self
                    .rest_of(comments, "MorePullComments", key, |it| it.at("/node/comments", READ))
                    .await?;
                let (checks, more_hidden) = self.rest_of_checks(checks, key).await?;
                let judged_at = judged_at(&checks);
                let (checks, status) = latest_checks(checks, self.job.lock().as_ref());
                pull.details = Some(Details {
                    phase_since: changes.into_nodes().last().map(|change| change.created_at),
                    commits: commits
                        .into_iter()
                        .map(|node| Commit { id: node.commit.oid, message: node.commit.message })
                        .collect(),
                    files: files.into_iter().map(ChangedFile::from).collect(),
                    checks,
                    checks_hidden: checks_hidden || more_hidden,
                    has_conflict,
                    judged_at,
                    verdicts: reviews.into_nodes().filter_map(ReviewNode::into_verdict).collect(),
                    commands: comments.into_iter().filter_map(CommentNode::into_command).collect(),
                    status_held_by: self.status_holder(&pull, status.as_ref()).await?,
                    status,
                });
            }
            pulls.push(pull);
        }
        Ok(pulls)
    }

    /// All checks of the pull request `key`, and whether a later page hid some.
    pub(super) async fn rest_of_checks<T: DeserializeOwned>(
        &self,
        first: Page<T>,
        key: &str,
    ) -> Result<(Vec<T>, bool)> {
        let is_hidden = AtomicBool::new(false);
        let checks = self.rest_of(first, "MoreChecks", key, |mut reply| {
            is_hidden.fetch_or(reply.ignore_hidden_checks(), Ordering::Relaxed);
            reply.page_at("/node/statusCheckRollup/contexts", READ)
        });
        Ok((checks.await?, is_hidden.load(Ordering::Relaxed)))
    }
}

impl PullNode {
    pub fn into_pull(self) -> Pull {
        Pull {
            number: self.number,
            key: self.id,
            url: self.url,
            title: self.title,
            body: self.body.unwrap_or_default(),
            author: self.author.map(|author| author.into_author(&self.author_association)),
            phase: match self.pull_state.as_str() {
                "MERGED" => Phase::Merged,
                "CLOSED" => Phase::Closed,
                _ if self.is_draft => Phase::Draft,
                _ => Phase::Ready,
            },
            branch: (!self.is_cross_repository).then_some(self.head_ref_name),
            head: self.head_ref_oid,
            base: self.base_ref_name,
            created_at: self.created_at,
            closed_at: self.closed_at,
            details: None,
        }
    }
}

impl ReviewNode {
    fn into_verdict(self) -> Option<ReviewVerdict> {
        let approves = self.state == "APPROVED";
        let counts =
            self.author_can_push_to_repository && (approves || self.state == "CHANGES_REQUESTED");
        counts.then(|| ReviewVerdict {
            author: self.author.map(ActorNode::into_actor).unwrap_or_default(),
            approves,
            commit: self.commit.map(|commit| commit.oid).unwrap_or_default(),
            at: self.submitted_at.unwrap_or_default(),
        })
    }
}

impl CommentNode {
    fn into_command(self) -> Option<CommandComment> {
        Some(CommandComment {
            command: commands::parse_on_pull(&self.body)?,
            author: self.author?.into_author(&self.author_association),
            at: self.created_at,
            is_edited: self.last_edited_at.is_some(),
        })
    }
}

impl From<FileNode> for ChangedFile {
    fn from(FileNode { path, additions, deletions, change_type }: FileNode) -> Self {
        let (deleted, renamed) = (change_type == "DELETED", change_type == "RENAMED");
        Self { path, additions, deletions, deleted, renamed }
    }
}
