//! A linked worktree that baton makes for one job, and removes again.
//!
//! It fetches into refs of its own, so neither the user's branches nor their remote-tracking refs
//! move, and two jobs never write the same ref.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use git2::{BranchType, Oid, Repository, WorktreeAddOptions, WorktreePruneOptions};
use serde::{Deserialize, Serialize};

use super::Workspace;
use super::litter::Stamp;
use crate::disk::replace_file;
use crate::error::{Error, Result};

const MEMO: &str = "baton-work.json";

pub(super) type Git<T> = std::result::Result<T, git2::Error>;

/// Holds only paths, so that its slow methods can run on another thread.
#[derive(Debug, Clone)]
pub struct Worktree {
    clone: PathBuf,
    name: String,
    path: PathBuf,
}

/// The commits that a worktree keeps a ref to.
#[derive(Debug, Clone, Copy)]
pub enum Mark {
    /// The base branch, as last fetched.
    Base,
    /// The work branch, as last fetched.
    Fetched,
    /// The last commit of the work branch that both sides had.
    Shared,
}

/// What a later attempt must know to go on in a kept worktree.
#[derive(Debug, Default, Serialize, Deserialize)]
pub(super) struct Memo {
    /// The branch on GitHub.
    pub branch: String,
    /// The local branch, which baton made.
    pub local: String,
    /// Untracked files that the setup and the checks have made.
    pub litter: BTreeMap<String, Stamp>,
    /// The setup or a check has started, and its litter is not noted yet.
    pub is_tool_running: bool,
}

impl Worktree {
    /// The worktree of this name, wherever it is. If there is none, it would be made at `path`.
    pub fn find(clone: &Workspace, name: &str, path: &Path) -> Result<Self> {
        let mut tree = Self { clone: clone.common_dir()?, name: name.into(), path: path.into() };
        let existing = tree.in_clone(|clone| match clone.find_worktree(name) {
            Ok(found) if found.validate().is_ok() => Ok(Some(found.path().components().collect())),
            // Someone has deleted the folder. Its branch stays.
            Ok(stale) => stale.prune(None).map(|()| None),
            Err(_) => Ok(None),
        })?;
        tree.path = existing.unwrap_or(tree.path);
        Ok(tree)
    }

    /// The names of the clone's worktrees that baton has made.
    pub fn names(clone: &Workspace) -> Vec<String> {
        let Ok(dir) = clone.common_dir() else { return Vec::new() };
        let all = fs::read_dir(dir.join("worktrees")).into_iter().flatten().flatten();
        let own = all.filter(|entry| entry.path().join(MEMO).exists());
        own.filter_map(|entry| entry.file_name().into_string().ok()).collect()
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn exists(&self) -> bool {
        self.path.exists()
    }

    /// Whether baton made it, and for this branch.
    pub fn is_for(&self, branch: &str) -> bool {
        self.memo().is_ok_and(|memo| memo.branch == branch)
    }

    pub fn ref_of(&self, mark: Mark) -> String {
        format!("refs/baton/work/{}/{mark:?}", self.name).to_lowercase()
    }

    /// Checks out what was fetched. A local branch of the same name is the user's, and is left alone.
    pub fn create(&self, branch: &str) -> Result<()> {
        let local = self.in_clone(|clone| {
            let start = clone.find_commit(self.marked(clone, Mark::Fetched)?)?;
            let spares = (1..1000).map(|number| format!("{}-{number}", self.name));
            let mut names = std::iter::once(branch.to_owned()).chain(spares);
            let (name, local) = names
                .find_map(|name| Some((name.clone(), clone.branch(&name, &start, false).ok()?)))
                .ok_or_else(|| git2::Error::from_str("no local branch can be made"))?;
            self.mark(clone, Mark::Shared, start.id())?;
            let mut options = WorktreeAddOptions::new();
            clone.worktree(&self.name, &self.path, Some(options.reference(Some(local.get()))))?;
            Ok(name)
        })?;
        self.write_memo(&Memo { branch: branch.to_owned(), local, ..Memo::default() })
    }

    /// Removes the folder, the local branch and the refs.
    pub fn remove(&self) -> Result<()> {
        if !self.exists() {
            return self.unmark();
        }
        let local = self.memo()?.local;
        fs::remove_dir_all(&self.path).map_err(|cause| self.failed(cause))?;
        self.in_clone(|clone| {
            clone
                .find_worktree(&self.name)?
                .prune(Some(WorktreePruneOptions::new().valid(true)))?;
            // Not `Branch::delete`, which also rewrites the config that all jobs share.
            let branch = clone.find_branch(&local, BranchType::Local);
            branch.map_or(Ok(()), |branch| branch.into_reference().delete())
        })?;
        self.unmark()
    }

    fn unmark(&self) -> Result<()> {
        self.in_clone(|clone| {
            let refs = [Mark::Base, Mark::Fetched, Mark::Shared].map(|mark| self.ref_of(mark));
            refs.iter().flat_map(|name| clone.find_reference(name)).try_for_each(|mut r| r.delete())
        })
    }

    pub fn workspace(&self) -> Result<Workspace> {
        let found = Workspace::discover(&self.path)?.filter(|found| found.root() == self.path);
        found.ok_or_else(|| self.failed("it is no longer a worktree"))
    }

    pub fn head(&self) -> Result<String> {
        self.inside(|repository| Ok(repository.refname_to_id("HEAD")?.to_string()))
    }

    pub fn note_pushed(&self, commit: &str) -> Result<()> {
        self.in_clone(|clone| {
            let commit = clone.revparse_single(commit)?.id();
            [Mark::Fetched, Mark::Shared].into_iter().try_for_each(|m| self.mark(clone, m, commit))
        })
    }

    pub(super) fn marked(&self, repository: &Repository, mark: Mark) -> Git<Oid> {
        repository.refname_to_id(&self.ref_of(mark))
    }

    pub(super) fn mark(&self, repository: &Repository, mark: Mark, commit: Oid) -> Git<()> {
        repository.reference(&self.ref_of(mark), commit, true, "baton").map(drop)
    }

    pub(super) fn memo(&self) -> Result<Memo> {
        let bytes = fs::read(self.git_dir().join(MEMO)).map_err(|cause| self.failed(cause))?;
        serde_json::from_slice(&bytes).map_err(|cause| self.failed(cause))
    }

    pub(super) fn write_memo(&self, memo: &Memo) -> Result<()> {
        let bytes = serde_json::to_vec(memo).map_err(|cause| self.failed(cause))?;
        replace_file(&self.git_dir().join(MEMO), &bytes).map_err(|cause| self.failed(cause))
    }

    pub(super) fn git_dir(&self) -> PathBuf {
        self.clone.join("worktrees").join(&self.name)
    }

    pub(super) fn inside<T>(&self, act: impl FnOnce(&Repository) -> Git<T>) -> Result<T> {
        Repository::open(&self.path).and_then(|r| act(&r)).map_err(|e| self.failed(e.message()))
    }

    fn in_clone<T>(&self, act: impl FnOnce(&Repository) -> Git<T>) -> Result<T> {
        Repository::open(&self.clone).and_then(|r| act(&r)).map_err(|e| self.failed(e.message()))
    }

    fn failed(&self, cause: impl std::fmt::Display) -> Error {
        Error::failed(format!("cannot use the worktree {}: {cause}", self.path.display()))
    }
}
