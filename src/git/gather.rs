//! Turns whatever an agent left in its worktree into commits on its branch.

use std::path::{Path, PathBuf};
use std::process::Command;

use git2::build::CheckoutBuilder;
use git2::{AttrCheckFlags, ObjectType, Oid, Repository, RepositoryState};

use super::history::{commit, contains};
use super::litter::is_litter;
use super::worktree::{Git, Memo, Worktree};
use super::{Change, Flaw, Keepout};
use crate::error::Result;

#[derive(Debug, Default, PartialEq, Eq)]
pub struct Gathered {
    pub flaw: Option<Flaw>,
    /// Files that look like secrets, and so were not committed.
    pub left_out: Vec<PathBuf>,
}

impl Worktree {
    /// Commits the leftovers and joins the work to what was last fetched, so that a plain push
    /// can follow. No commit of the branch is ever dropped.
    pub fn gather(&self, message: &str, keepout: &Keepout) -> Result<Gathered> {
        let memo = self.memo()?;
        // A git that was killed leaves its lock, and none is running here now.
        let _ = std::fs::remove_file(self.git_dir().join("index.lock"));
        if let Some(flaw) = self.inside(|repository| return_to_branch(repository, &memo))? {
            return Ok(Gathered { flaw: Some(flaw), ..Gathered::default() });
        }
        let mut changes = self.workspace()?.changes()?;
        changes.retain(|change| !change.untracked || !is_litter(change, &memo, keepout));
        let (nested, changes): (Vec<_>, Vec<_>) = changes.into_iter().partition(|change| {
            change.untracked
                && self.path().join(&change.path).is_dir()
                && !self.path().join(&change.path).is_symlink()
        });
        self.inside(|repository| {
            let tracked = repository.head()?.peel_to_tree()?;
            let paths = Vec::from_iter(changes.into_iter().map(|change| change.path));
            // A tracked test key may be renamed. `.env.example` may not become `.env`.
            let gone =
                paths.iter().filter(|it| keepout.is_secret(it) && !self.path().join(it).exists());
            let gone =
                Vec::from_iter(gone.flat_map(|path| tracked.get_path(path)).map(|it| it.id()));
            let is_renamed = |path| {
                Oid::hash_file(ObjectType::Blob, self.path().join(path))
                    .is_ok_and(|blob| gone.contains(&blob))
            };
            let (left_out, wanted): (Vec<_>, Vec<_>) = paths.into_iter().partition(|path| {
                keepout.is_secret(path)
                    && tracked.get_path(path).is_err()
                    && !is_renamed(path.clone())
            });
            self.commit(repository, &wanted, &left_out, message, keepout)?;
            let flaw = match nested.into_iter().next() {
                Some(Change { path, .. }) => Some(Flaw::NestedRepository { path }),
                None => match self.find_secret(repository, keepout)? {
                    None => self.join(repository)?,
                    flaw => flaw,
                },
            };
            Ok(Gathered { flaw, left_out })
        })
    }

    /// Undoes edits to tracked files. Only for when all that is worth keeping has been committed.
    pub fn discard_edits(&self) -> Result<()> {
        let changes = self.workspace()?.changes()?;
        self.inside(|repository| {
            let mut edited =
                changes.iter().filter(|it| !it.untracked && !has_filter(repository, &it.path));
            edited.try_for_each(|change| {
                let mut options = CheckoutBuilder::new();
                options.force().disable_pathspec_match(true).path(&change.path);
                repository.checkout_head(Some(&mut options))
            })
        })
    }

    /// Whether it holds nothing that GitHub lacks.
    pub fn is_spare(&self) -> Result<bool> {
        let local = format!("refs/heads/{}", self.memo()?.local);
        let is_at_rest = self.inside(|repository| {
            let is_on_branch = repository.head()?.name_bytes() == local.as_bytes();
            Ok(is_on_branch && repository.state() == RepositoryState::Clean)
        })?;
        Ok(is_at_rest && !self.workspace()?.is_dirty()? && self.is_pushed()?)
    }

    fn commit(
        &self,
        repository: &Repository,
        paths: &[PathBuf],
        left_out: &[PathBuf],
        message: &str,
        keepout: &Keepout,
    ) -> Git<()> {
        let (filtered, plain): (Vec<_>, Vec<_>) =
            paths.iter().partition(|path| has_filter(repository, path));
        filtered.into_iter().try_for_each(|path| self.stage_with_git(path, &keepout.withheld))?;

        let mut index = repository.index()?;
        index.read(true)?;
        let is_file = |path: &Path| {
            let path = self.path().join(path);
            path.symlink_metadata().is_ok_and(|it| !it.is_dir() || path.join(".git").exists())
        };
        // Removals go first, for a file may have become a folder.
        let (present, gone): (Vec<_>, Vec<_>) = plain.into_iter().partition(|path| is_file(path));
        gone.into_iter().chain(left_out).try_for_each(|path| index.remove_path(path))?;
        present.into_iter().try_for_each(|path| index.add_path(path))?;
        index.write()?;
        let (tree, head) = (index.write_tree()?, repository.head()?.peel_to_commit()?);
        if tree == head.tree_id() { Ok(()) } else { commit(repository, tree, &[&head], message) }
    }

    /// libgit2 runs no filter, so it would commit what Git LFS or git-crypt is there to replace.
    fn stage_with_git(&self, path: &Path, withheld: &[String]) -> Git<()> {
        let mut git = Command::new("git");
        git.args(["update-index", "--add", "--remove", "--"]).arg(path).current_dir(self.path());
        for name in withheld {
            git.env_remove(name);
        }
        let cause = match git.output() {
            Ok(output) if output.status.success() => return Ok(()),
            Ok(output) => String::from_utf8_lossy(&output.stderr).into_owned(),
            Err(cause) => cause.to_string(),
        };
        Err(git2::Error::from_str(&format!("git cannot add {}: {cause}", path.display())))
    }
}

fn has_filter(repository: &Repository, path: &Path) -> bool {
    matches!(repository.get_attr(path, "filter", AttrCheckFlags::default()), Ok(Some(_)))
}

/// Work that was done on another branch, or on none, is taken over if it builds on the right one.
fn return_to_branch(repository: &Repository, memo: &Memo) -> Git<Option<Flaw>> {
    if repository.state() != RepositoryState::Clean || repository.index()?.has_conflicts() {
        return Ok(Some(Flaw::Unfinished));
    }
    let own = format!("refs/heads/{}", memo.local);
    let off_branch = Ok(Some(Flaw::OffBranch { branch: memo.local.clone() }));
    let Ok(head) = repository.head() else { return off_branch };
    if head.name_bytes() == own.as_bytes() {
        return Ok(None);
    }
    let head = head.peel_to_commit()?.id();
    match repository.refname_to_id(&own) {
        Ok(tip) if !contains(repository, head, tip)? => off_branch,
        _ => {
            repository.reference(&own, head, true, "baton")?;
            repository.set_head(&own).map(|()| None)
        }
    }
}
