//! A linked worktree that baton makes for one job, and removes again.
//!
//! It fetches into refs of its own, so neither the user's branches nor their remote-tracking refs
//! move, and two jobs never write the same ref.

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::command::{Call, Git, path};
use super::status::{STATUS, changes};
use super::{Change, Workspace};
use crate::error::{Error, Result};
use crate::system::disk::replace_file;

const STATE_FILE: &str = "baton-work.json";

/// Holds only paths, so that its slow methods can run on another thread.
#[derive(Debug, Clone)]
pub struct Worktree {
    /// It runs in the user's checkout, and so is only for refs and objects.
    pub(super) clone: Git,
    pub(super) git_dir: PathBuf,
    name: String,
    path: PathBuf,
}

/// The refs that a worktree keeps.
#[derive(Debug, Clone, Copy)]
pub enum TrackedRef {
    /// The base branch, as last fetched.
    Base,
    /// The work branch, as last fetched.
    Fetched,
    /// The last commit of the work branch that both sides had.
    Shared,
}

/// What a later attempt must know to go on in a kept worktree.
#[derive(Debug, Default, Serialize, Deserialize)]
pub(super) struct WorktreeState {
    /// The branch on GitHub.
    pub branch: String,
    /// The local branch, which baton made.
    pub local: String,
    /// Untracked files that the setup and the checks have made.
    #[serde(rename = "litter")]
    pub artifacts: BTreeMap<String, FileVersion>,
    /// The setup or a check has started, and its artifacts are not recorded yet.
    pub is_tool_running: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub merge: Option<PendingMerge>,
}

/// A merge that has stopped at a conflict.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct PendingMerge {
    pub head: String,
    pub base: String,
    pub message: String,
    pub conflicts: BTreeSet<OsString>,
    /// Every file that the merge wrote or removed.
    pub touched: BTreeSet<OsString>,
    /// Not so for a binary file, or one that a side has deleted.
    pub are_all_marked: bool,
}

/// When a file was last written, in seconds and nanoseconds, and its length.
pub(super) type FileVersion = Option<(i64, i64, u64)>;

impl Worktree {
    /// The worktree of this name, wherever it is. If there is none, it would be made at `path`.
    pub fn find(clone: &Workspace, name: &str, at: &Path) -> Result<Self> {
        let git_dir = clone.common_dir().join("worktrees").join(name);
        let tree = Self { clone: clone.git.clone(), git_dir, name: name.into(), path: at.into() };
        if !clone.has_git {
            return Err(tree.failed("git is missing, or will not open the clone"));
        }
        let Ok(link) = fs::read(tree.git_dir.join("gitdir")) else { return Ok(tree) };
        let mut folder = tree.git_dir.join(path(link.trim_ascii_end()));
        folder.pop();
        match folder.canonicalize() {
            Ok(path) => Ok(Self { path, ..tree }),
            // Someone has deleted the folder. Its branch stays.
            Err(_) => tree.clone.call("worktree remove --force").arg(folder).run().map(|()| tree),
        }
    }

    /// The names of the clone's worktrees that baton has made.
    pub fn names(clone: &Workspace) -> Vec<String> {
        let all =
            fs::read_dir(clone.common_dir().join("worktrees")).into_iter().flatten().flatten();
        let own = all.filter(|entry| entry.path().join(STATE_FILE).exists());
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
        self.state().is_ok_and(|state| state.branch == branch)
    }

    pub fn ref_name(&self, which: TrackedRef) -> String {
        let last = match which {
            TrackedRef::Base => "base",
            TrackedRef::Fetched => "fetched",
            TrackedRef::Shared => "shared",
        };
        format!("refs/baton/work/{}/{last}", self.name.to_lowercase())
    }

    pub(super) fn ref_names(&self) -> [String; 3] {
        [TrackedRef::Base, TrackedRef::Fetched, TrackedRef::Shared].map(|it| self.ref_name(it))
    }

    /// Checks out what was fetched. A local branch of the same name is the user's, and is left alone.
    pub fn create(&self, branch: &str) -> Result<()> {
        let start = self.read_ref(TrackedRef::Fetched)?;
        self.set_ref(TrackedRef::Shared, &start)?;
        let spares = (1..1000).map(|number| format!("{}-{number}", self.name));
        let make = |name: &str| self.clone.call("branch --no-track --").arg(name).arg(&start).run();
        let local = (std::iter::once(branch.to_owned()).chain(spares))
            .find(|name| make(name).is_ok())
            .ok_or_else(|| self.failed("no local branch can be made"))?;

        // Git names a worktree after its first folder.
        let first = self.path.with_file_name(&self.name);
        // The user's sparse patterns are for their own work, and the checks need every file.
        let add = "-c core.sparseCheckout=false worktree add --quiet --no-checkout";
        let added = self.clone.call(add).arg(&first).arg(&local).run();
        let check_out = || {
            added.clone()?;
            self.clone.call("worktree move").arg(&first).arg(&self.path).run()?;
            self.discard_edits()?;
            // Last, or a checkout that was cut short would be taken for work that deletes files.
            let (branch, local) = (branch.to_owned(), local.clone());
            self.write_state(&WorktreeState { branch, local, ..WorktreeState::default() })
        };
        check_out().inspect_err(|_| {
            for folder in [&first, &self.path].into_iter().filter(|_| added.is_ok()) {
                let _ = self.clone.call("worktree remove --force").arg(folder).run();
            }
            let _ = self.delete_refs(Some(&local));
        })
    }

    /// Checks out the `commit` of another worktree, with the same base.
    pub fn create_beside(&self, other: &Self, commit: &str) -> Result<()> {
        self.set_ref(TrackedRef::Base, &other.read_ref(TrackedRef::Base)?)?;
        self.set_ref(TrackedRef::Fetched, commit)?;
        self.create(&self.name)
    }

    /// Has git pass over a file's edits, or see them again. Says whether git tracks the file.
    pub fn hide_edits(&self, path: &str, is_hidden: bool) -> Result<bool> {
        let is_tracked = !self.git("--literal-pathspecs ls-files --").arg(path).bytes()?.is_empty();
        let flag = if is_hidden { "--skip-worktree" } else { "--no-skip-worktree" };
        if is_tracked {
            self.git(&format!("update-index {flag} --")).arg(path).run()?;
        }
        Ok(is_tracked)
    }

    /// Removes the folder, the local branch and the refs.
    pub fn remove(&self) -> Result<()> {
        if !self.exists() {
            return self.delete_refs(None);
        }
        let local = self.state()?.local;
        fs::remove_dir_all(&self.path).map_err(|cause| self.failed(cause))?;
        self.clone.call("worktree remove --force").arg(&self.path).run()?;
        self.delete_refs(Some(&local))
    }

    /// Not by `git branch -D`, which also rewrites the config that all jobs share.
    fn delete_refs(&self, branch: Option<&str>) -> Result<()> {
        let refs =
            self.ref_names().into_iter().chain(branch.map(|name| format!("refs/heads/{name}")));
        let orders: String = refs.map(|name| format!("delete {name}\n")).collect();
        self.clone.call("update-ref --stdin").input(orders).run()
    }

    pub fn head(&self) -> Result<String> {
        self.git("rev-parse --verify HEAD").text()
    }

    pub fn changes(&self) -> Result<Vec<Change>> {
        Ok(changes(&self.git(STATUS).bytes()?).map(|(change, _)| change).collect())
    }

    /// Undoes edits to tracked files. Only for when all that is worth keeping has been committed.
    pub fn discard_edits(&self) -> Result<()> {
        self.unlock_index();
        self.git("read-tree --reset -u HEAD").run()
    }

    /// A git that was killed leaves its lock, and none is running here now.
    pub(super) fn unlock_index(&self) {
        let _ = fs::remove_file(self.git_dir.join("index.lock"));
    }

    pub fn record_push(&self, commit: &str) -> Result<()> {
        self.set_ref(TrackedRef::Fetched, commit)?;
        self.set_ref(TrackedRef::Shared, commit)
    }

    pub(super) fn read_ref(&self, which: TrackedRef) -> Result<String> {
        self.clone.call(&format!("rev-parse --verify {}", self.ref_name(which))).text()
    }

    pub(super) fn set_ref(&self, which: TrackedRef, commit: &str) -> Result<()> {
        self.clone.call(&format!("update-ref {} {commit}", self.ref_name(which))).run()
    }

    pub(super) fn state(&self) -> Result<WorktreeState> {
        let bytes = fs::read(self.git_dir.join(STATE_FILE)).map_err(|cause| self.failed(cause))?;
        serde_json::from_slice(&bytes).map_err(|cause| self.failed(cause))
    }

    pub(super) fn write_state(&self, state: &WorktreeState) -> Result<()> {
        let bytes = serde_json::to_vec(state).map_err(|cause| self.failed(cause))?;
        replace_file(&self.git_dir.join(STATE_FILE), &bytes).map_err(|cause| self.failed(cause))
    }

    /// Git is told where the worktree is, or one that has lost its `.git` would stand for whatever
    /// repository lies above it.
    pub(super) fn git(&self, line: &str) -> Call {
        let git = Git { dir: self.path.clone(), ..self.clone.clone() };
        git.call(line).env("GIT_DIR", self.path.join(".git")).env("GIT_WORK_TREE", &self.path)
    }

    fn failed(&self, cause: impl std::fmt::Display) -> Error {
        Error::failed(format!("cannot use the worktree {}: {cause}", self.path.display()))
    }
}
