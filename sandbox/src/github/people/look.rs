//! What a person would see.

use std::collections::BTreeMap;

use serde::Serialize;

use super::absent;
use crate::Sandbox;
use crate::github::checks::{Report, Status};
use crate::github::model::database_id;
use crate::github::objects::{Commit, Signature};
use crate::github::refs::HEADS;

/// An issue, or the same parts of a pull request.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct IssueView {
    pub number: u64,
    pub url: String,
    pub title: String,
    pub body: String,
    pub author: String,
    /// `OPEN`, `CLOSED` or `MERGED`.
    pub state: &'static str,
    pub state_reason: Option<String>,
    /// Sorted by name.
    pub labels: Vec<String>,
    pub assignees: Vec<String>,
    pub parent: Option<u64>,
    pub blocked_by: Vec<u64>,
    pub comments: Vec<CommentView>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct CommentView {
    pub id: u64,
    pub author: String,
    pub body: String,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct PullView {
    pub number: u64,
    pub title: String,
    pub body: String,
    /// `OPEN`, `CLOSED` or `MERGED`.
    pub state: &'static str,
    pub is_draft: bool,
    pub head: String,
    pub head_sha: String,
    pub base: String,
    /// The numbers of the issues linked to it.
    pub closes: Vec<u64>,
    /// The commit that the merge left at the base's tip.
    pub merge_commit: Option<String>,
    pub merged_by: Option<String>,
    /// Logins, and teams as `org/team`.
    pub requested_reviewers: Vec<String>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct CommitView {
    pub sha: String,
    pub message: String,
    pub parents: Vec<String>,
    pub tree: String,
}

impl Sandbox {
    #[track_caller]
    pub fn issue(&self, number: u64) -> IssueView {
        self.with_issue(number, |github, id| {
            let issue = &github.issues[id];
            let mut labels: Vec<_> =
                issue.labels.iter().map(|&l| github.labels[l].name.clone()).collect();
            labels.sort();
            let comments = issue.comments.iter().map(|&comment| {
                let text = &github.comments[comment].text;
                let id = database_id(comment) as u64;
                CommentView { id, author: text.author.clone(), body: text.body.clone() }
            });
            Ok(IssueView {
                number,
                url: github.issue_url(id),
                title: issue.title.clone(),
                body: issue.text.body.clone(),
                author: issue.text.author.clone(),
                state: issue.state(),
                state_reason: issue.state_reason.clone(),
                labels,
                assignees: issue.assignees.clone(),
                parent: issue.relations.parent.map(|it| github.issues[it].number),
                blocked_by: issue
                    .relations
                    .blocked_by
                    .iter()
                    .map(|&it| github.issues[it].number)
                    .collect(),
                comments: comments.collect(),
            })
        })
    }

    pub fn issues(&self) -> Vec<IssueView> {
        self.numbers(false).into_iter().map(|number| self.issue(number)).collect()
    }

    #[track_caller]
    pub fn labels(&self, number: u64) -> Vec<String> {
        self.issue(number).labels
    }

    #[track_caller]
    pub fn comments(&self, number: u64) -> Vec<CommentView> {
        self.issue(number).comments
    }

    #[track_caller]
    pub fn body(&self, number: u64) -> String {
        self.issue(number).body
    }

    #[track_caller]
    pub fn pull(&self, number: u64) -> PullView {
        self.with_issue(number, |github, id| {
            let (issue, pull) = (&github.issues[id], github.pull(id)?);
            let links = issue.relations.links.iter();
            Ok(PullView {
                number,
                title: issue.title.clone(),
                body: issue.text.body.clone(),
                state: issue.state(),
                is_draft: pull.is_draft,
                head: pull.head.clone(),
                head_sha: pull.head_oid.to_string(),
                base: pull.base.clone(),
                merge_commit: pull.merged.as_ref().map(|merged| merged.commit.to_string()),
                merged_by: pull.merged.as_ref().map(|merged| merged.by.clone()),
                requested_reviewers: pull.requested_reviewers.clone(),
                closes: links.map(|link| github.issues[link.other].number).collect(),
            })
        })
    }

    pub fn pulls(&self) -> Vec<PullView> {
        self.numbers(true).into_iter().map(|number| self.pull(number)).collect()
    }

    fn numbers(&self, of_pulls: bool) -> Vec<u64> {
        let github = &self.world().github;
        let all = github.repos[self.repo].numbered.iter().map(|&id| &github.issues[id]);
        all.filter(|it| !it.is_gone && it.pull.is_some() == of_pulls).map(|it| it.number).collect()
    }

    /// The repository's labels, each with its colour and description.
    pub fn repository_labels(&self) -> BTreeMap<String, (String, String)> {
        let github = &self.world().github;
        let labels = github.repos[self.repo].labels.values().map(|&id| &github.labels[id]);
        labels
            .map(|it| {
                (it.name.clone(), (it.color.clone(), it.description.clone().unwrap_or_default()))
            })
            .collect()
    }

    /// Sorted, with the default branch.
    pub fn branches(&self) -> Vec<String> {
        self.refs(HEADS)
            .keys()
            .filter_map(|name| name.strip_prefix(HEADS))
            .map(Into::into)
            .collect()
    }

    /// The refs that start with `prefix`, each with its commit's id.
    pub fn refs(&self, prefix: &str) -> BTreeMap<String, String> {
        let refs = self.world().github.repos[self.repo].git.matching(prefix);
        refs.into_iter().map(|(name, oid)| (name, oid.to_string())).collect()
    }

    /// The commit at an id, a branch, or any ref by its full name.
    #[track_caller]
    pub fn commit(&self, revision: &str) -> CommitView {
        self.with(|github, repo| {
            let oid = github.commit_at(repo, revision)?;
            let commit = github.repos[repo].git.commit(oid).ok_or_else(|| absent(revision))?;
            let parents = commit.parents.iter().map(ToString::to_string).collect();
            Ok(CommitView {
                sha: oid.to_string(),
                message: commit.message,
                parents,
                tree: commit.tree.to_string(),
            })
        })
    }

    /// What `git merge` would make in a clone, or None for a conflict. No ref moves.
    #[track_caller]
    pub fn merge_locally(&self, ours: &str, theirs: &str) -> Option<CommitView> {
        let merged = self.with(|github, repo| {
            let (ours, theirs) = (github.commit_at(repo, ours)?, github.commit_at(repo, theirs)?);
            let (author, git) = (Signature::of("clone", github.now), &mut github.repos[repo].git);
            let tree = git.merge_base(ours, theirs).map(|from| git.merge(from, ours, theirs));
            let commit = |tree| Commit::new(tree, vec![ours, theirs], author, "Merge");
            Ok(tree.transpose()?.flatten().map(|it| git.write_commit(&commit(it))).transpose()?)
        });
        merged.map(|oid| self.commit(&oid.to_string()))
    }

    /// Newest first.
    #[track_caller]
    pub fn history(&self, revision: &str) -> Vec<CommitView> {
        let oids = self.with(|github, repo| {
            Ok(github.repos[repo].git.history(github.commit_at(repo, revision)?))
        });
        oids.iter().rev().map(|oid| self.commit(&oid.to_string())).collect()
    }

    #[track_caller]
    pub fn file(&self, revision: &str, path: &str) -> Option<String> {
        self.with(|github, repo| {
            let git = &github.repos[repo].git;
            let blob =
                git.entry(github.commit_at(repo, revision)?, path).and_then(|e| git.blob(e.oid));
            Ok(blob.map(|blob| String::from_utf8_lossy(&blob).into_owned()))
        })
    }

    /// The latest status of each context.
    #[track_caller]
    pub fn statuses(&self, revision: &str) -> Vec<Status> {
        self.with(|github, repo| {
            let ids = github.repos[repo].checks.get(&github.commit_at(repo, revision)?);
            let statuses =
                ids.into_iter().flatten().filter_map(|&id| match &github.checks[id].report {
                    Report::Status(status) => Some(status.clone()),
                    Report::Run(_) => None,
                });
            Ok(statuses.collect())
        })
    }
}
