//! Reads a repository with libgit2, where `git` is missing, as in the action's image, or will not
//! open it. It writes nothing and runs no filter.

use std::path::{Path, PathBuf};
use std::sync::Once;

use git2::{ErrorCode, Repository, Status, StatusOptions};

use super::Change;
use super::command::path;
use crate::error::{Error, Result};

/// The root, the git directory and the common directory of the worktree that contains `dir`.
pub fn discover(dir: &Path) -> Result<Option<[PathBuf; 3]>> {
    let_root_open_any_repository();
    let repository = match Repository::discover(dir) {
        Ok(repository) => repository,
        Err(error) if error.code() == ErrorCode::NotFound => return Ok(None),
        Err(error) => return Err(unreadable(dir, &error)),
    };
    // libgit2 ends directories with a slash, which collecting the components drops.
    Ok(repository.workdir().map(|root| {
        [root, repository.path(), repository.commondir()].map(|dir| dir.components().collect())
    }))
}

/// The commit and the branch that are checked out.
pub fn head(git_dir: &Path) -> Result<(Option<String>, Option<String>)> {
    ask(git_dir, |repository| match repository.head() {
        Ok(head) => {
            let name = String::from_utf8_lossy(head.name_bytes());
            let branch = name.strip_prefix("refs/heads/").map(str::to_owned);
            Ok((head.target().map(|id| id.to_string()), branch))
        }
        Err(error) if error.code() == ErrorCode::UnbornBranch => Ok((None, None)),
        Err(error) => Err(error),
    })
}

pub fn changes(git_dir: &Path) -> Result<Vec<Change>> {
    ask(git_dir, |repository| {
        let mut options = StatusOptions::new();
        options.include_untracked(true).recurse_untracked_dirs(true);
        let index = repository.index()?;
        let statuses = repository.statuses(Some(&mut options))?;
        let changes = statuses.iter().filter_map(|entry| {
            let path = path(entry.path_bytes());
            let absent = entry.status() == Status::WT_DELETED && is_sparse(&index, &path);
            (!absent).then(|| Change { path, untracked: entry.status() == Status::WT_NEW })
        });
        Ok(changes.collect())
    })
}

pub fn remotes(git_dir: &Path) -> Result<Vec<(String, String)>> {
    ask(git_dir, |repository| {
        let names = repository.remotes()?;
        let remotes = names.iter().flatten().flatten().filter_map(|name| {
            let remote = repository.find_remote(name).ok()?;
            Some((name.to_owned(), remote.url().ok().filter(|url| !url.is_empty())?.to_owned()))
        });
        Ok(remotes.collect())
    })
}

pub fn descends_from(git_dir: &Path, commit: &str, ancestor: &str) -> Result<bool> {
    ask(git_dir, |repository| repository.graph_descendant_of(commit.parse()?, ancestor.parse()?))
}

fn ask<T>(dir: &Path, question: impl FnOnce(&Repository) -> Result<T, git2::Error>) -> Result<T> {
    Repository::open(dir)
        .and_then(|repository| question(&repository))
        .map_err(|error| unreadable(dir, &error))
}

/// libgit2 reports the files that a sparse checkout leaves out as deleted.
fn is_sparse(index: &git2::Index, path: &Path) -> bool {
    index.get_path(path, 0).is_some_and(|entry| {
        git2::IndexEntryExtendedFlag::from_bits_truncate(entry.flags_extended).is_skip_worktree()
    })
}

/// A container action runs as root on a workspace that the runner's user owns. Git's ownership
/// check guards against a stranger's hooks and filters, and libgit2 runs neither.
#[allow(unsafe_code)]
fn let_root_open_any_repository() {
    static ONCE: Once = Once::new();
    ONCE.call_once(|| {
        if rustix::process::geteuid().is_root() {
            // SAFETY: this sets a global that libgit2 reads when it opens a repository. Baton
            // opens none before `discover`, and `Once` holds other callers back until it is set.
            let _ = unsafe { git2::opts::set_verify_owner_validation(false) };
        }
    });
}

fn unreadable(dir: &Path, cause: &git2::Error) -> Error {
    let dir = dir.display();
    let error = Error::failed(format!("cannot read the repository at {dir}: {}", cause.message()));
    match cause.code() {
        ErrorCode::Owner => error.hint("if you trust its owner, add it to git's `safe.directory`"),
        _ => error,
    }
}
