//! Turns whatever an agent left in its worktree into commits on its branch.

use std::collections::{BTreeMap, BTreeSet};
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;

use super::command::{fields, path};
use super::status::{STATUS, changes};
use super::worktree::{PendingMerge, TrackedRef, Worktree, WorktreeState};
use super::{Change, PushProblem, SecretFilter};
use crate::error::Result;

#[derive(Debug, Default, PartialEq, Eq)]
pub struct Committed {
    pub problem: Option<PushProblem>,
    /// All that `git add --all` would take, or `git status` still shows, and the commit lacks.
    pub left_out: BTreeMap<PathBuf, SkipReason>,
}

/// Why a file is not committed.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum SkipReason {
    Secret,
    /// The setup or a check wrote it.
    Artifact,
    /// Git does not stage it, as with an edit inside a submodule or to a skip-worktree file.
    Refused,
}

impl Worktree {
    /// Commits the leftovers and joins the work to what was last fetched, so that a plain push
    /// can follow. No commit of the branch is ever dropped.
    pub fn commit_work(&self, message: &str, filter: &SecretFilter) -> Result<Committed> {
        let state = self.state()?;
        self.unlock_index();
        let is_merging = state.merge.as_ref().is_some_and(|merge| self.is_merging(merge));
        let mut problem = if is_merging { None } else { self.return_to_branch(&state.local)? };
        if let (None, Some(merge)) = (&problem, &state.merge) {
            let paths = self.marked_files(merge)?;
            problem = (!paths.is_empty()).then_some(PushProblem::ConflictMarkers { paths });
        }
        if problem.is_some() {
            return Ok(Committed { problem, ..Committed::default() });
        }
        self.clear_automatic_flags()?;
        let is_artifact = |change: &Change| is_artifact(change, &state, filter);
        let (mut left, mut secrets) = (self.changes()?, Vec::new());
        if state.merge.is_some() || !left.iter().all(is_artifact) {
            self.stage_work(filter)?;
            secrets = match &state.merge {
                Some(merge) => self.conclude_merge(merge, message, filter)?,
                None => self.commit_staged(message, None, filter)?,
            };
            left = self.changes()?;
        }
        self.check_filters()?;
        left.extend(self.hidden_edits()?);
        let (nested, left): (Vec<_>, Vec<_>) =
            left.into_iter().partition(|change| is_repository(change) && !is_artifact(change));
        let mut left_out = BTreeMap::from_iter(left.into_iter().map(|change| {
            let why = if is_artifact(&change) { SkipReason::Artifact } else { SkipReason::Refused };
            (change.path, why)
        }));
        // One that is ignored, and was added by force, no longer shows as a change.
        left_out.extend(secrets.into_iter().map(|path| (path, SkipReason::Secret)));
        let nested = nested.into_iter().next().map(|change| change.path);
        let problem = match nested.map_or_else(|| self.committed_repository(), |it| Ok(Some(it)))? {
            Some(path) => Some(PushProblem::NestedRepository { path }),
            None => match self.find_secret(filter)? {
                None => self.merge_fetched()?,
                problem => problem,
            },
        };
        Ok(Committed { problem, left_out })
    }

    /// The files as they are now, as a commit on no branch. The index and `HEAD` stay as they are.
    pub fn snapshot(&self, filter: &SecretFilter) -> Result<String> {
        self.keep_edited_artifacts()?;
        let (state, head) = (self.state()?, self.head()?);
        let is_secret = |it: &Change| it.untracked && filter.is_secret(&it.path);
        let mut work = self.changes()?;
        work.retain(|it| !is_artifact(it, &state, filter) && !is_repository(it) && !is_secret(it));
        if work.is_empty() {
            return Ok(head);
        }
        let index = self.git_dir.join("baton-index");
        let git = |line| self.git(line).env("GIT_INDEX_FILE", &index);
        let add = git("update-index --add --remove --replace -z --stdin");
        let tree = (git("read-tree HEAD").run())
            .and_then(|()| add.paths(work.iter().map(|it| &it.path)).run())
            .and_then(|()| git("write-tree").text());
        let _ = std::fs::remove_file(&index);
        let merged = state.merge.map(|merge| format!("-p {}", merge.base)).unwrap_or_default();
        let commit = format!("commit-tree --no-gpg-sign -m snapshot -p {head} {merged} {}", tree?);
        self.git(&format!("{} {commit}", self.identity())).text()
    }

    /// Whether it holds nothing that GitHub lacks.
    pub fn is_disposable(&self) -> Result<bool> {
        Ok(self.is_on(&self.state()?.local)?
            && !self.is_unfinished()?
            && self.changes()?.is_empty()
            && self.is_pushed()?)
    }

    /// The two halves of `git add --all`, with a choice among the new files. The second half also
    /// takes what lies outside a sparse checkout, which `git add` passes over.
    pub(super) fn stage_work(&self, filter: &SecretFilter) -> Result<()> {
        let state = self.state()?;
        let is_wanted = |it: &Change| !is_artifact(it, &state, filter) && !is_repository(it);
        let required = self.requiring_filters()?;
        self.git(&format!("{required} add --update")).run()?;
        let status = self.git(STATUS).bytes()?;
        let rest = changes(&status).filter(|(change, is_staged)| !is_staged && is_wanted(change));
        let paths = Vec::from_iter(rest.map(|(change, _)| change.path));
        self.git(&format!("{required} update-index --add --remove --replace -z --stdin"))
            .paths(&paths)
            .run()
    }

    /// The options that make every clean filter required. When any other fails, git stages the file
    /// as it is and exits 0. Not for a checkout, since a required filter must also have a way back.
    fn requiring_filters(&self) -> Result<String> {
        let keys = self.git(r"config --name-only --get-regexp ^filter\..*\.(clean|process)$ .");
        let keys = keys.answer()?.unwrap_or_default();
        // No attribute can name a filter with a space in it.
        let filters = keys.lines().filter(|key| !key.contains(' '));
        let filters = filters.filter_map(|key| key.rsplit_once('.'));
        Ok(filters.map(|(filter, _)| format!("-c {filter}.required=true ")).collect())
    }

    /// Fails if the filter of a changed file does, since the agent's own `git add` went on.
    fn check_filters(&self) -> Result<()> {
        let required = self.requiring_filters()?;
        if required.is_empty() {
            return Ok(());
        }
        let diffs = self.clone.diff(&self.read_ref(TrackedRef::Shared)?, &self.head()?)?;
        let files = diffs
            .iter()
            .map(|diff| &diff.path)
            .filter(|path| self.path().join(path).symlink_metadata().is_ok_and(|it| it.is_file()));
        let said = self.git("check-attr -z --stdin filter").paths(files).bytes()?;
        let said = Vec::from_iter(fields(&said));
        for entry in said.chunks(3) {
            if let [name, rest @ ..] = entry
                && !matches!(rest, [_, b"unspecified" | b"unset"])
            {
                self.git(&format!("{required} hash-object --")).arg(path(name)).run()?;
            }
        }
        Ok(())
    }

    /// Under `core.ignoreStat` the agent's git marks every file that it touches, unasked.
    fn clear_automatic_flags(&self) -> Result<()> {
        let values = self.git("config --type=bool --get-all core.ignoreStat").answer()?;
        // The last value is baton's own.
        if values.unwrap_or_default().lines().nth_back(1) != Some("true") {
            return Ok(());
        }
        self.git("update-index --no-assume-unchanged -z --stdin")
            .paths(&self.flagged_files()?)
            .run()
    }

    /// What `git status` hides: edits to files that are marked assume-unchanged or skip-worktree.
    fn hidden_edits(&self) -> Result<Vec<Change>> {
        let flagged = self.flagged_files()?;
        if flagged.is_empty() {
            return Ok(Vec::new());
        }
        let index = self.git_dir.join("baton-index");
        let without_flags = |line| self.git(line).env("GIT_INDEX_FILE", &index).bytes();
        let status = without_flags("read-tree HEAD").and_then(|_| without_flags(STATUS));
        let _ = std::fs::remove_file(&index);
        Ok(changes(&status?).map(|(it, _)| it).filter(|it| flagged.contains(&it.path)).collect())
    }

    fn flagged_files(&self) -> Result<BTreeSet<PathBuf>> {
        let listed = self.git("ls-files -v -z").bytes()?;
        let flagged = fields(&listed).filter_map(|entry| {
            let ([tag, _], name) = entry.split_first_chunk()?;
            let is_flagged = match tag {
                // A sparse checkout has not deleted the files that it lacks.
                b'S' | b's' => self.path().join(path(name)).symlink_metadata().is_ok(),
                tag => tag.is_ascii_lowercase(),
            };
            is_flagged.then(|| path(name))
        });
        Ok(flagged.collect())
    }

    /// One commit takes the place of any that the agent has made. If it has aborted the merge, that
    /// is a plain one with `message`.
    fn conclude_merge(
        &self,
        merge: &PendingMerge,
        message: &str,
        filter: &SecretFilter,
    ) -> Result<Vec<PathBuf>> {
        let has_base = self.is_merging(merge) || self.clone.contains(&self.head()?, &merge.base)?;
        self.rewind(merge)?;
        let secrets = match has_base {
            true => self.commit_staged(&merge.message, Some(&merge.base), filter)?,
            false => self.commit_staged(message, None, filter)?,
        };
        self.end_merge().map(|()| secrets)
    }

    /// Gives the secrets that it took out of the index, whether baton or the agent put them there.
    /// `merged` is the second parent, whose own files are no secrets.
    fn commit_staged(
        &self,
        message: &str,
        merged: Option<&str>,
        filter: &SecretFilter,
    ) -> Result<Vec<PathBuf>> {
        let (head, mut tree) = (self.head()?, self.git("write-tree").text()?);
        let staged = self.clone.diff(&head, &tree)?;
        let secrets = staged.iter().filter(|diff| filter.is_new_secret(diff, &staged));
        let mut secrets = Vec::from_iter(secrets.map(|diff| diff.path.clone()));
        if let Some(merged) = merged {
            let own = self.clone.diff(merged, &tree)?;
            secrets.retain(|path| own.iter().any(|it| it.path == *path && it.old.is_none()));
        }
        if !secrets.is_empty() {
            self.git("update-index --force-remove -z --stdin").paths(&secrets).run()?;
            tree = self.git("write-tree").text()?;
        }
        if merged.is_some() || staged.len() > secrets.len() {
            let parents = Vec::from_iter([head.as_str()].into_iter().chain(merged));
            self.commit(&tree, &parents, message)?;
        }
        Ok(secrets)
    }

    /// Of a repository that `git add` took in, only a commit's id is pushed, and none of its files.
    fn committed_repository(&self) -> Result<Option<PathBuf>> {
        let mut added = self.clone.diff(&self.fork_point()?, &self.head()?)?;
        added.retain(|diff| diff.is_new_submodule);
        if added.is_empty() {
            return Ok(None);
        }
        let known = self.git(r"config -z --file .gitmodules --get-regexp \.path$").answer()?;
        let is_known = |path: &PathBuf| {
            known.as_ref().is_some_and(|it| it.contains(&format!("\n{}\0", path.display())))
        };
        Ok(added.into_iter().map(|diff| diff.path).find(|path| !is_known(path)))
    }

    fn is_on(&self, branch: &str) -> Result<bool> {
        Ok(self.git("symbolic-ref --quiet HEAD").answer()? == Some(format!("refs/heads/{branch}")))
    }

    fn is_unfinished(&self) -> Result<bool> {
        let files = ["MERGE_HEAD", "BISECT_LOG", "rebase-merge", "rebase-apply"];
        // These two are no files in a clone that uses reftable.
        let is_set = |name| self.git("rev-parse --quiet --verify").arg(name).answer();
        Ok(files.iter().any(|name| self.git_dir.join(name).exists())
            || is_set("CHERRY_PICK_HEAD")?.or(is_set("REVERT_HEAD")?).is_some()
            || !self.git("ls-files --unmerged").bytes()?.is_empty())
    }

    /// Work that was done on another branch, or on none, is taken over if it builds on the right one.
    pub(super) fn return_to_branch(&self, branch: &str) -> Result<Option<PushProblem>> {
        if self.is_unfinished()? {
            return Ok(Some(PushProblem::UnfinishedMerge));
        }
        let own = format!("refs/heads/{branch}");
        let off_branch = Ok(Some(PushProblem::WrongBranch { branch: branch.to_owned() }));
        let Ok(head) = self.head() else { return off_branch };
        if self.is_on(branch)? {
            return Ok(None);
        }
        match self.clone.commit(&own)? {
            Some(tip) if !self.clone.contains(&head, &tip)? => off_branch,
            _ => {
                self.git(&format!("update-ref {own} {head}")).run()?;
                self.git(&format!("symbolic-ref HEAD {own}")).run().map(|()| None)
            }
        }
    }
}

fn is_artifact(change: &Change, state: &WorktreeState, filter: &SecretFilter) -> bool {
    let Change { path, untracked } = change;
    *untracked && (state.artifacts.contains_key(&*path.to_string_lossy()) || filter.is_output(path))
}

/// The only folder that `git status` does not look into is another repository.
fn is_repository(change: &Change) -> bool {
    change.untracked && change.path.as_os_str().as_bytes().ends_with(b"/")
}
