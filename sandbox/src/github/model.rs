//! Repositories, issues and what hangs off them.

use std::collections::{BTreeMap, BTreeSet};

use git2::Oid;
use serde_json::Value;

use super::GitHub;
use super::access::Role;
use super::refs::Stale;
use super::store::Store;
use crate::clock::Time;

pub struct Repo {
    /// `owner/name`.
    pub name: String,
    pub former_names: Vec<String>,
    pub is_private: bool,
    pub is_fork: bool,
    pub default_branch: String,
    pub roles: BTreeMap<String, Role>,
    pub private_members: Vec<String>,
    /// The slugs of the teams that have access.
    pub teams: Vec<String>,
    /// The default Actions token.
    pub token: String,
    pub git: Store,
    /// Branches as last announced. A difference from `git` is a push.
    pub announced: BTreeMap<String, Oid>,
    pub stale: BTreeMap<String, Stale>,
    /// By lowercase name.
    pub labels: BTreeMap<String, usize>,
    /// Issues and pull requests, at their number less one.
    pub numbered: Vec<usize>,
    /// Issues by whether they are open and by label, so that a listing reads only its matches.
    pub index: BTreeMap<(bool, Option<usize>), BTreeSet<usize>>,
    /// By the name of their head branch.
    pub pulls: BTreeMap<String, Vec<usize>>,
    pub checks: BTreeMap<Oid, Vec<usize>>,
    /// By base and head.
    pub test_merges: BTreeMap<(Oid, Oid), TestMerge>,
    pub merge_queue: Vec<usize>,
}

impl Repo {
    pub fn owner(&self) -> &str {
        self.name.split('/').next().unwrap_or_default()
    }

    pub fn short_name(&self) -> &str {
        self.name.rsplit('/').next().unwrap_or_default()
    }

    pub fn branch(&self, name: &str) -> Option<Oid> {
        self.git.target(&format!("refs/heads/{name}"))
    }
}

pub struct Label {
    pub repo: usize,
    pub name: String,
    pub color: String,
    pub description: Option<String>,
}

/// The body of an issue, a pull request or a comment.
pub struct Text {
    pub body: String,
    pub author: String,
    pub created_at: Time,
    pub updated_at: Time,
    /// Empty until the first edit. Then the original comes first.
    pub versions: Vec<Version>,
}

pub struct Version {
    pub body: String,
    pub editor: String,
    pub at: Time,
}

impl Text {
    pub fn new(body: &str, author: &str, now: Time) -> Self {
        let (body, author) = (body.to_owned(), author.to_owned());
        Self { body, author, created_at: now, updated_at: now, versions: Vec::new() }
    }

    /// Returns the former body, unless nothing changed.
    pub fn edit(&mut self, body: &str, editor: &str, now: Time) -> Option<String> {
        if self.body == body {
            return None;
        }
        if self.versions.is_empty() {
            let (body, editor) = (self.body.clone(), self.author.clone());
            self.versions.push(Version { body, editor, at: self.created_at });
        }
        self.versions.push(Version { body: body.to_owned(), editor: editor.to_owned(), at: now });
        self.updated_at = now;
        Some(std::mem::replace(&mut self.body, body.to_owned()))
    }
}

pub struct Comment {
    pub issue: usize,
    pub text: Text,
    pub is_deleted: bool,
}

pub struct Event {
    pub at: Time,
    /// The name of its GraphQL type.
    pub kind: &'static str,
    /// As GraphQL serves it.
    pub item: Value,
}

pub struct Issue {
    pub repo: usize,
    pub number: u64,
    pub title: String,
    pub text: Text,
    pub closed_at: Option<Time>,
    pub state_reason: Option<String>,
    /// Deleted, or transferred to another repository.
    pub is_gone: bool,
    pub is_locked: bool,
    pub labels: BTreeSet<usize>,
    pub assignees: Vec<String>,
    pub comments: Vec<usize>,
    pub timeline: Vec<Event>,
    /// Counted so that no event gets the id of an earlier one.
    pub removed_events: usize,
    pub relations: Relations,
    pub pull: Option<Pull>,
}

#[derive(Default)]
pub struct Relations {
    pub issue_type: Option<String>,
    /// Its title, and the day on which it is due.
    pub milestone: Option<(String, Option<String>)>,
    pub parent: Option<usize>,
    pub sub_issues: Vec<usize>,
    pub blocked_by: Vec<usize>,
    pub blocking: Vec<usize>,
    pub mentioned_by: BTreeSet<usize>,
    /// From a pull request to the issues it closes, and from those back to it.
    pub links: Vec<Link>,
}

#[derive(Clone, Copy)]
pub struct Link {
    pub other: usize,
    pub at: Time,
}

pub struct Pull {
    pub head_repo: usize,
    pub head: String,
    pub head_oid: Oid,
    pub base: String,
    /// As of the last push to the head.
    pub base_oid: Oid,
    pub is_draft: bool,
    pub merged: Option<Merged>,
    /// The base and the head when mergeability was last read, and how many times it was.
    pub asked: Option<((Oid, Oid), u32)>,
    pub reviews: Vec<Review>,
    pub threads: Vec<Thread>,
    /// Logins, and teams as `org/team`.
    pub requested_reviewers: Vec<String>,
}

#[derive(Clone, Copy)]
pub struct TestMerge {
    /// `None` for a conflict.
    pub tree: Option<Oid>,
    pub is_behind: bool,
}

impl Pull {
    /// Each reviewer's last review among those that count, with its position.
    pub fn latest_reviews(&self, counts: impl Fn(&Review) -> bool) -> Vec<(usize, &Review)> {
        let mut latest: Vec<(usize, &Review)> = Vec::new();
        for (position, review) in self.reviews.iter().enumerate().filter(|(_, it)| counts(it)) {
            latest.retain(|(_, earlier)| earlier.author != review.author);
            latest.push((position, review));
        }
        latest
    }
}

pub struct Merged {
    pub by: String,
    pub commit: Oid,
}

pub struct Review {
    pub author: String,
    pub state: String,
    pub body: String,
    pub commit: Oid,
    pub at: Time,
}

pub struct Thread {
    pub path: String,
    pub line: u32,
    pub text: Text,
    pub commit: Oid,
    pub is_resolved: bool,
}

impl Issue {
    pub fn is_open(&self) -> bool {
        self.closed_at.is_none()
    }

    pub fn state(&self) -> &'static str {
        match &self.pull {
            Some(Pull { merged: Some(_), .. }) => "MERGED",
            _ if self.is_open() => "OPEN",
            _ => "CLOSED",
        }
    }

    /// The permission that an installation needs for it.
    pub fn scope(&self) -> &'static str {
        if self.pull.is_some() { "pull-requests" } else { "issues" }
    }
}

impl GitHub {
    /// Follows renames.
    pub(super) fn find_repo(&self, name: &str) -> Option<usize> {
        let is_it = |other: &String| other.eq_ignore_ascii_case(name);
        let current = self.repos.iter().position(|repo| is_it(&repo.name));
        current.or_else(|| self.repos.iter().position(|repo| repo.former_names.iter().any(is_it)))
    }

    pub(super) fn find_issue(&self, repo: usize, number: u64) -> Option<usize> {
        let position = usize::try_from(number).ok()?.checked_sub(1)?;
        self.repos[repo].numbered.get(position).copied().filter(|&id| !self.issues[id].is_gone)
    }

    pub(super) fn find_label(&self, repo: usize, name: &str) -> Option<usize> {
        self.repos[repo].labels.get(&name.to_lowercase()).copied()
    }

    pub(super) fn repo_url(&self, repo: usize) -> String {
        format!("{}/{}", self.url, self.repos[repo].name)
    }

    pub(super) fn issue_url(&self, id: usize) -> String {
        let issue = &self.issues[id];
        let kind = if issue.pull.is_some() { "pull" } else { "issues" };
        format!("{}/{kind}/{}", self.repo_url(issue.repo), issue.number)
    }

    pub(super) fn comment_url(&self, id: usize) -> String {
        format!("{}#issuecomment-{}", self.issue_url(self.comments[id].issue), database_id(id))
    }
}

/// Offset, so that a client cannot mistake it for a number and get away with it.
pub fn database_id(index: usize) -> usize {
    index + 100_000
}
