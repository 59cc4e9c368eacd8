//! A pull request, and what GitHub observed on its head commit.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::{Actor, CommandComment, ReviewVerdict, Time};

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Pull {
    pub number: u64,
    /// GitHub's handle, for writing.
    pub key: String,
    pub url: String,
    pub title: String,
    pub body: String,
    pub author: Option<Actor>,
    pub phase: Phase,
    /// The head branch. A fork's has a name, but that name means nothing here.
    pub branch: Option<String>,
    pub head: String,
    pub base: String,
    pub created_at: Time,
    pub closed_at: Option<Time>,
    /// Read only while the pull request is open.
    pub details: Option<Details>,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Phase {
    Draft,
    #[default]
    Ready,
    Closed,
    Merged,
}

impl Phase {
    pub fn is_open(self) -> bool {
        matches!(self, Self::Draft | Self::Ready)
    }
}

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Details {
    /// When it was last reopened, marked ready or made a draft.
    pub phase_since: Option<Time>,
    pub commits: Vec<Commit>,
    pub files: Vec<ChangedFile>,
    /// The latest run of each, without baton's own status.
    pub checks: Vec<Check>,
    /// The token may not read checks, so `checks` may be missing some.
    pub checks_hidden: bool,
    /// False too while GitHub has not worked it out.
    pub has_conflict: bool,
    pub verdicts: Vec<ReviewVerdict>,
    /// Oldest first, by anyone.
    pub commands: Vec<CommandComment>,
    /// `baton/gate` as the head commit has it.
    pub status: Option<Status>,
    /// When that status was last set.
    pub judged_at: Option<Time>,
    /// The other open pull request, with the same head, that keeps this status from success.
    pub status_held_by: Option<u64>,
}

impl Pull {
    /// A push answers a review, until the reviewer looks again.
    pub fn has_changes_requested(&self) -> bool {
        let mut verdicts = self.details.iter().flat_map(|details| &details.verdicts);
        verdicts.any(|verdict| !verdict.approves && verdict.commit == self.head)
    }
}

impl Details {
    /// GitHub lists no more than 250.
    pub fn lists_all_commits(&self) -> bool {
        self.commits.len() < 250
    }

    pub fn has_commit(&self, id: &str) -> bool {
        self.commits.iter().any(|commit| commit.id == id)
    }

    /// GitHub lists no more than 3,000.
    pub fn lists_all_files(&self) -> bool {
        self.files.len() < 3_000
    }

    /// The changed files, or none if there are too many to know.
    pub fn known_paths(&self) -> impl Iterator<Item = &str> {
        self.files.iter().filter(|_| self.lists_all_files()).map(|file| file.path.as_str())
    }
}

#[derive(Debug, Clone, PartialEq)]
pub struct Commit {
    pub id: String,
    pub message: String,
}

#[derive(Debug, Clone, Default, PartialEq)]
pub struct ChangedFile {
    pub path: String,
    pub additions: u64,
    pub deletions: u64,
    pub deleted: bool,
    pub renamed: bool,
}

/// A check run or a commit status.
#[derive(Debug, Clone, PartialEq)]
pub struct Check {
    pub name: String,
    /// The Actions workflow that ran it.
    pub workflow: Option<String>,
    pub result: CheckResult,
    /// It is the job that this process runs in.
    pub is_this_job: bool,
    pub url: Option<String>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum CheckResult {
    Passed,
    Failed,
    Running,
    /// Skipped or neutral: it proves nothing.
    Skipped,
    /// Cancelled, stale or waiting for approval: it was meant to prove something, and did not.
    Stopped,
}

/// The commit status that shows the gate.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Status {
    pub state: StatusState,
    pub description: String,
    /// The pull request that it speaks for.
    pub target_url: String,
}

/// Ordered best first.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum StatusState {
    Success,
    Pending,
    Failure,
}

impl fmt::Display for StatusState {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(f)
    }
}

impl Check {
    /// As GitHub lists it: `CI / test`.
    pub fn full_name(&self) -> String {
        let name = &self.name;
        self.workflow.as_ref().map_or_else(|| name.clone(), |flow| format!("{flow} / {name}"))
    }
}

/// A commit id as people read it.
pub fn short_sha(commit: &str) -> &str {
    commit.get(..7).unwrap_or(commit)
}
