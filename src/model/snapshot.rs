//! Everything that the rules may know about one issue, as read at one time.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::{
    Access, ActiveClaim, Actor, BoardView, Issue, IssueRef, Lock, Pull, Related, Repo, Time,
};
use crate::error::Result;

#[derive(Debug, Clone, PartialEq)]
pub struct Snapshot {
    pub repo: Repo,
    /// GitHub's clock.
    pub now: Time,
    /// Whose token this run has.
    pub viewer: Actor,
    pub issue: Issue,
    pub lock: Option<Lock>,
    /// Pull requests that may belong to the issue. The rules decide which do.
    pub pulls: Vec<Pull>,
    /// The recorded branch, and those that the pattern maps to the issue.
    pub branches: Vec<Branch>,
    pub base: Base,
    /// The boards whose cards can move the issue, by their place in the config.
    pub boards: BTreeMap<usize, Result<BoardView>>,
    /// The section's template on the default branch.
    pub template: Option<Result<String>>,
    /// The access of the people that the rules have asked about.
    pub people: BTreeMap<String, Access>,
    /// The ids of the GitHub accounts that the rules have asked about, by login.
    pub accounts: BTreeMap<String, Option<u64>>,
    /// The other issues that the rules have asked about. None for one that cannot be read.
    pub related: BTreeMap<IssueRef, Option<Arc<Related>>>,
    /// Branches other than the base that a pull request was merged into, once a rule has asked.
    pub targets: BTreeMap<String, Target>,
    /// The commits that the rules have asked about, each with its parents if it is their clean merge.
    pub merges: BTreeMap<String, Option<[String; 2]>>,
    /// By pull request and new path, what its renamed files were called, once a rule has asked.
    pub former_paths: BTreeMap<u64, BTreeMap<String, String>>,
    /// Every live claim in the repository, once a rule has asked.
    pub active: Option<Vec<ActiveClaim>>,
    /// The label that the event being handled added, and who added it. Used only while the
    /// timeline lags behind.
    pub witnessed: Option<(String, Actor)>,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Branch {
    pub name: String,
    pub head: String,
    /// Commits that the base lacks. Counted only for the branch that the work is on.
    pub ahead: Option<u64>,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Target {
    /// None once it is deleted.
    pub branch: Option<Branch>,
    /// Those from the branch, among others.
    pub pulls: Vec<Pull>,
}

/// Where work branches start and pull requests go.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Base {
    pub name: String,
    /// None until it has been read.
    pub head: Option<String>,
}

/// Something that costs a request, and so is read only when a rule asks for it.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub enum Need {
    Access(String),
    Account(String),
    ActiveClaims,
    BaseHead,
    FormerPaths(u64),
    Merge(String),
    Related(IssueRef),
    Target(String),
    /// The parts of the snapshot contradict each other, as they do just after a write.
    Reread,
}

impl Snapshot {
    /// Whose name this run's writes to the issue bear.
    pub fn writer(&self) -> &Actor {
        self.issue.writer.as_ref().unwrap_or(&self.viewer)
    }

    /// A later reading of a pull request replaces an earlier one.
    pub fn add_pulls(&mut self, pulls: Vec<Pull>) {
        for pull in pulls {
            self.pulls.retain(|known| known.number != pull.number);
            self.pulls.push(pull);
        }
        self.pulls.sort_by_key(|pull| pull.number);
    }

    pub fn can_look_up_access(&self) -> bool {
        self.viewer.access.is_none_or(|access| access == Access::Write)
    }

    pub fn branch(&self, name: &str) -> Option<&Branch> {
        self.branches.iter().find(|branch| branch.name == name)
    }
}
