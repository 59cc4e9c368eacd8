//! Merges the base into a worktree's branch. After a conflict an agent only edits the files, and
//! baton makes the commit.

use std::collections::BTreeSet;
use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};

use super::SecretFilter;
use super::command::{fields, path};
use super::history::MERGE;
use super::worktree::{PendingMerge, TrackedRef, Worktree, WorktreeState};
use crate::error::Result;

/// The shortest marker that git writes, unless an attribute asks for another.
const MARKER_LENGTH: usize = 7;

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum BaseMerge {
    UpToDate,
    Clean,
    /// The merge is in progress, and these files wait for a decision.
    Conflict(Vec<PathBuf>),
    /// The two share no commit.
    Unrelated,
}

impl Worktree {
    /// All work is committed by now.
    pub fn merge_base_branch(&self, message: &str) -> Result<BaseMerge> {
        let (head, base) = (self.head()?, self.read_ref(TrackedRef::Base)?);
        match self.fork_of(&head)? {
            None => return Ok(BaseMerge::Unrelated),
            Some(fork) if fork == base => return Ok(BaseMerge::UpToDate),
            Some(_) => self.remove_untracked_in_the_way(&head, &base)?,
        }
        let (conflicts, touched, message) = (BTreeSet::new(), BTreeSet::new(), message.to_owned());
        let mut merge =
            PendingMerge { head, base, message, conflicts, touched, are_all_marked: false };
        let line = format!("{} -c rerere.enabled=false {MERGE}", self.identity());
        let Err(error) = self.git(&line).arg(&merge.message).arg(&merge.base).run() else {
            return Ok(BaseMerge::Clean);
        };
        let names = |line| -> Result<BTreeSet<OsString>> {
            Ok(fields(&self.git(line).bytes()?).map(|name| path(name).into()).collect())
        };
        merge.conflicts = names("diff-files -z --name-only --diff-filter=U")?;
        if merge.conflicts.is_empty() {
            let _ = self.git("merge --abort").run();
            return Err(error);
        }
        merge.touched = names("diff-index -z --name-only --no-renames --cached HEAD")?;
        merge.are_all_marked = self.marked_files(&merge)?.len() == merge.conflicts.len();
        let conflicts = merge.conflicts.iter().map(PathBuf::from).collect();
        self.set_pending_merge(Some(merge))?;
        Ok(BaseMerge::Conflict(conflicts))
    }

    /// Undoes a merge that nobody has worked on yet.
    pub fn abort_merge(&self) -> Result<()> {
        self.discard_edits().and_then(|()| self.end_merge())
    }

    /// The commit of the base that the files build on, even while it is being merged.
    pub fn base_of_files(&self) -> Result<String> {
        self.state()?.merge.map_or_else(|| self.fork_point(), |merge| Ok(merge.base))
    }

    /// Gives up a merge, unless its conflicts are plainly resolved. Edits to files that it did not
    /// touch stay. Gives the others as they were, as a patch on the base.
    pub fn abandon_unresolved_merge(&self, filter: &SecretFilter) -> Result<Option<String>> {
        let Some(merge) = self.state()?.merge else { return Ok(None) };
        self.unlock_index();
        let marked = self.marked_files(&merge)?;
        // Another branch's files are not the work, and nothing is committed from there.
        let is_elsewhere =
            !self.is_merging(&merge) && self.return_to_branch(&self.state()?.local)?.is_some();
        if is_elsewhere || (merge.are_all_marked && marked.is_empty()) {
            return Ok(None);
        }
        self.stage_work(filter)?;
        let tree = self.git("write-tree").text()?;
        let changed = self.clone.diff(&merge.head, &tree)?.into_iter().map(|diff| diff.path);
        let undone = Vec::from_iter(
            changed.filter(|it| merge.touched.contains(it.as_os_str()) || marked.contains(it)),
        );
        let mut patch = String::new();
        for diff in self.clone.diff(&merge.base, &tree)? {
            if undone.contains(&diff.path) && !filter.is_secret(&diff.path) {
                let line = format!("--literal-pathspecs diff-tree -p {} {tree} --", merge.base);
                patch += &(self.git(&line).arg(&diff.path).text()? + "\n");
            }
        }
        self.rewind(&merge)?;
        if !undone.is_empty() {
            let restore = "--literal-pathspecs restore --source=HEAD --staged --worktree \
                --pathspec-from-file=- --pathspec-file-nul";
            self.git(restore).paths(&undone).run()?;
        }
        self.end_merge().map(|()| Some(patch))
    }

    /// Whether git still has this merge in progress.
    pub(super) fn is_merging(&self, merge: &PendingMerge) -> bool {
        fs::read_to_string(self.git_dir.join("MERGE_HEAD")).is_ok_and(|it| it.trim() == merge.base)
    }

    /// Takes back the commits made since the merge began, which may hold markers, but not their files.
    pub(super) fn rewind(&self, merge: &PendingMerge) -> Result<()> {
        let own = format!("refs/heads/{}", self.state()?.local);
        self.git(&format!("update-ref {own} {}", merge.head)).run()?;
        self.git(&format!("symbolic-ref HEAD {own}")).run()
    }

    pub(super) fn end_merge(&self) -> Result<()> {
        self.git("merge --quit").run()?;
        self.set_pending_merge(None)
    }

    /// The files that still have markers, wherever the agent has moved or committed them.
    pub(super) fn marked_files(&self, merge: &PendingMerge) -> Result<Vec<PathBuf>> {
        let mut files = BTreeSet::from_iter(merge.conflicts.iter().map(PathBuf::from));
        files.extend(self.changes()?.into_iter().map(|change| change.path));
        if let Ok(head) = self.head() {
            files.extend(self.clone.diff(&merge.head, &head)?.into_iter().map(|diff| diff.path));
        }
        let artifacts = self.state()?.artifacts;
        files.retain(|file| {
            merge.conflicts.contains(file.as_os_str())
                || !artifacts.contains_key(&*file.to_string_lossy())
        });
        Ok(files.into_iter().filter(|file| self.has_markers(file, merge)).collect())
    }

    fn has_markers(&self, file: &Path, merge: &PendingMerge) -> bool {
        let full = self.path().join(file);
        let is_plain = full.symlink_metadata().is_ok_and(|it| it.is_file());
        let Some(Ok(bytes)) = is_plain.then(|| fs::read(full)) else { return false };
        let (text, label) = (String::from_utf8_lossy(&bytes), format!("> {}", merge.base));
        if text.lines().any(|line| line.trim_start_matches('>') != line && line.contains(&label)) {
            return true;
        }
        // A file may have had such lines before, as under a heading.
        let before = |commit: &str| {
            let mut name = OsString::from(format!("{commit}:"));
            name.push(file);
            count_markers(&self.git("cat-file blob").arg(name).text().unwrap_or_default())
        };
        merge.conflicts.contains(file.as_os_str())
            && count_markers(&text) > before(&merge.head) + before(&merge.base)
    }

    /// What is untracked now is a tool's output or a secret, which would go with the worktree anyway.
    fn remove_untracked_in_the_way(&self, head: &str, base: &str) -> Result<()> {
        let incoming = self.clone.diff(head, base)?;
        for change in self.changes()?.into_iter().filter(|change| change.untracked) {
            let collides = |it: &Path| it.starts_with(&change.path) || change.path.starts_with(it);
            if incoming.iter().any(|diff| diff.new.is_some() && collides(&diff.path)) {
                let _ = fs::remove_file(self.path().join(&change.path));
            }
        }
        Ok(())
    }

    fn set_pending_merge(&self, merge: Option<PendingMerge>) -> Result<()> {
        self.write_state(&WorktreeState { merge, ..self.state()? })
    }
}

fn count_markers(text: &str) -> usize {
    let is_marker = |line: &&str| {
        let word = line.split(' ').next().unwrap_or_default();
        let is_all = |sign| word.len() == MARKER_LENGTH && word.chars().all(|it| it == sign);
        ['<', '|', '>'].into_iter().any(is_all) || (is_all('=') && word == line.trim_end())
    };
    text.lines().filter(is_marker).count()
}
