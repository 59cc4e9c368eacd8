//! One worktree of a local repository.

use std::path::{Path, PathBuf};

use super::command::{Git, path};
use super::fallback;
use super::status::{Change, STATUS, changes};
use crate::error::Result;

/// Holds only paths and asks anew for each question, so answers are never cached.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Workspace {
    /// It runs in the root.
    pub(super) git: Git,
    /// Whether `git` is there, and opens this repository.
    pub(super) has_git: bool,
    git_dir: PathBuf,
    common_dir: PathBuf,
}

impl Workspace {
    /// The worktree that contains `dir`. A bare repository has none.
    pub fn discover(dir: &Path) -> Result<Option<Self>> {
        let by_git = locate(dir);
        let has_git = by_git.is_some();
        let found = if has_git { by_git } else { fallback::discover(dir)? };
        let Some([root, git_dir, common_dir]) = found else { return Ok(None) };
        Ok(Some(Self { git: Git::new(&root), has_git, git_dir, common_dir }))
    }

    /// Sets the variables that git's filters do not get. At first they are baton's tokens.
    pub fn withholding(mut self, names: &[String]) -> Self {
        self.git.withheld = names.to_vec();
        self
    }

    pub fn root(&self) -> &Path {
        &self.git.dir
    }

    /// Where baton keeps what belongs to this worktree alone. Git never commits it.
    pub fn state_dir(&self) -> PathBuf {
        self.git_dir.join("baton")
    }

    /// The git directory that all worktrees of the clone share.
    pub fn common_dir(&self) -> &Path {
        &self.common_dir
    }

    /// The commit that is checked out, or `None` before the first one.
    pub fn head(&self) -> Result<Option<String>> {
        if self.has_git { self.git.commit("HEAD") } else { Ok(fallback::head(&self.git_dir)?.0) }
    }

    /// The branch that is checked out, or `None` on a detached head.
    pub fn branch(&self) -> Result<Option<String>> {
        if !self.has_git {
            return Ok(fallback::head(&self.git_dir)?.1);
        }
        let name = self.git.call("symbolic-ref --quiet HEAD").answer()?;
        Ok(name.and_then(|name| name.strip_prefix("refs/heads/").map(str::to_owned)))
    }

    pub fn changes(&self) -> Result<Vec<Change>> {
        if !self.has_git {
            return fallback::changes(&self.git_dir);
        }
        Ok(changes(&self.git.call(STATUS).bytes()?).map(|(change, _)| change).collect())
    }

    /// The URL of `origin`, else `upstream`, else the only remote, after `insteadOf`.
    pub fn remote_url(&self) -> Option<String> {
        let remotes = self.remotes().ok()?;
        let named = |wanted| remotes.iter().find(|(name, _)| name == wanted);
        let only = remotes.first().filter(|_| remotes.len() == 1);
        named("origin").or(named("upstream")).or(only).map(|(_, url)| url.clone())
    }

    /// Each remote's name and URL.
    pub fn remotes(&self) -> Result<Vec<(String, String)>> {
        if !self.has_git {
            return fallback::remotes(&self.git_dir);
        }
        let listed = self.git.call("remote --verbose").text()?;
        let remotes = listed.lines().filter_map(|line| {
            let (name, url) = line.rsplit_once(" (fetch)")?.0.split_once('\t')?;
            Some((name.to_owned(), url.to_owned()))
        });
        Ok(remotes.collect())
    }

    /// The commit that a ref or an id stands for, if the clone has it. It takes `git`.
    pub fn commit(&self, name: &str) -> Option<String> {
        self.git.commit(name).ok().flatten()
    }

    /// The branch on the remote that this local one follows. It takes `git`.
    pub fn upstream(&self, branch: &str) -> Option<String> {
        let name = self.git.call(&format!("config branch.{branch}.merge")).answer().ok()??;
        name.strip_prefix("refs/heads/").map(str::to_owned)
    }

    /// Whether the reflog says that this local branch was started from `source`, here or on a
    /// remote. It takes `git`.
    pub fn is_made_from(&self, branch: &str, source: &str) -> bool {
        let is_source = |name: &str| name == source || name.ends_with(&format!("/{source}"));
        let log = self.reflog(&format!("refs/heads/{branch}"), "%gs");
        let start = log.lines().find_map(|line| line.strip_prefix("branch: ")?.rsplit(' ').next());
        if start != Some("HEAD") {
            return start.is_some_and(is_source);
        }
        let (moves, to) = (self.reflog("HEAD", "%gs"), format!(" to {branch}"));
        let from = |line| str::strip_prefix(line, "checkout: moving from ")?.strip_suffix(&to);
        moves.lines().rev().find_map(from).is_some_and(is_source)
    }

    /// Whether the reflogs say that a remote once had this local branch's `tip`. It takes `git`.
    pub fn was_pushed(&self, branch: &str, tip: &str) -> bool {
        let last = self.reflog(&format!("refs/heads/{branch}"), "%gs");
        let has_had = |(remote, _): &(String, String)| {
            last.starts_with(&format!("branch: Created from refs/remotes/{remote}/{branch}"))
                || self.reflog(&format!("refs/remotes/{remote}/{branch}"), "%H").contains(tip)
        };
        self.remotes().unwrap_or_default().iter().any(has_had)
    }

    /// Newest first, and empty if there is none.
    fn reflog(&self, name: &str, format: &str) -> String {
        let line = format!("log --walk-reflogs --no-show-signature --format={format} {name} --");
        self.git.call(&line).text().unwrap_or_default()
    }

    /// Whether `tip` has a change that the remote's `branch` lacks, which is now at `pushed`.
    pub fn is_unpushed(&self, tip: &str, branch: &str, pushed: &str) -> bool {
        let lists = |line: String| self.git.call(&line).text().is_ok_and(|it| !it.is_empty());
        if !self.has_git {
            self.descends_from(tip, pushed)
        } else if self.commit(pushed).is_some() {
            // The remote's branch may have been rebased.
            lists(format!("rev-list --cherry-pick --right-only {pushed}...{tip} --"))
        } else {
            // It has moved on since the last fetch, so only a clone that tracks it can tell.
            lists(format!("for-each-ref refs/remotes/*/{branch}"))
                && lists(format!("rev-list -1 {tip} --not --remotes --"))
        }
    }

    /// Both are commit ids. No commit descends from itself, or from one that the clone lacks.
    pub fn descends_from(&self, commit: &str, ancestor: &str) -> bool {
        let is_id = |id: &str| id.bytes().all(|byte| byte.is_ascii_hexdigit());
        let descends = || match self.has_git {
            true => self.git.contains(commit, ancestor),
            false => fallback::descends_from(&self.git_dir, commit, ancestor),
        };
        commit != ancestor && is_id(commit) && is_id(ancestor) && descends() == Ok(true)
    }
}

fn locate(dir: &Path) -> Option<[PathBuf; 3]> {
    let ask = Git::new(dir).call("rev-parse --show-toplevel --git-dir --git-common-dir");
    let said = ask.bytes().ok()?;
    let lines = said.strip_suffix(b"\n")?.split(|byte| *byte == b'\n');
    let dirs: Option<Vec<_>> = lines.map(|line| dir.join(path(line)).canonicalize().ok()).collect();
    dirs?.try_into().ok()
}
