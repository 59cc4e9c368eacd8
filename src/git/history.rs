//! How a worktree's commits relate to those on GitHub.

use git2::{Commit, Oid, Repository, Signature};

use super::worktree::{Git, Mark, Worktree};
use super::{Flaw, Keepout};
use crate::error::Result;

impl Worktree {
    pub fn is_pushed(&self) -> Result<bool> {
        self.inside(|repository| {
            let head = repository.refname_to_id("HEAD")?;
            contains(repository, self.marked(repository, Mark::Fetched)?, head)
        })
    }

    /// The commit of the base branch that the work builds on.
    pub fn fork_point(&self) -> Result<String> {
        self.inside(|repository| {
            let base = self.marked(repository, Mark::Base)?;
            // A shallow clone may not reach back to it.
            Ok(repository.merge_base(repository.refname_to_id("HEAD")?, base).unwrap_or(base))
        })
        .map(|commit| commit.to_string())
    }

    /// Files count and commits do not, for those can be empty or undo each other.
    pub fn differs_from(&self, commit: &str) -> Result<bool> {
        self.inside(|repository| {
            let tree =
                |name| repository.revparse_single(name)?.peel_to_tree().map(|tree| tree.id());
            Ok(tree("HEAD")? != tree(commit)?)
        })
    }

    /// The files that a pull request would show.
    pub fn changed_files(&self) -> Result<Vec<String>> {
        let fork = self.fork_point()?;
        self.inside(|repository| {
            let tree = |name| repository.revparse_single(name)?.peel_to_tree();
            let diff =
                repository.diff_tree_to_tree(Some(&tree(&fork)?), Some(&tree("HEAD")?), None)?;
            let paths = diff.deltas().filter_map(|delta| delta.new_file().path());
            Ok(paths.map(|path| path.to_string_lossy().into_owned()).collect())
        })
    }

    /// Makes the head a descendant of what was fetched.
    pub(super) fn join(&self, repository: &Repository) -> Git<Option<Flaw>> {
        let marked = |mark| repository.find_commit(self.marked(repository, mark)?);
        let (shared, fetched) = (marked(Mark::Shared)?, marked(Mark::Fetched)?);
        let head = repository.head()?.peel_to_commit()?;
        let has_shared = |commit: &Commit<'_>| contains(repository, commit.id(), shared.id());
        match (has_shared(&head)?, has_shared(&fetched)?) {
            (true, false) => return Ok(Some(Flaw::Rewound)),
            (false, true) if replaces(repository, &head, &shared, &marked(Mark::Base)?)? => {
                let message = "Replace the earlier commits with their new version";
                commit(repository, head.tree_id(), &[&shared, &head], message)?;
            }
            _ => {}
        }
        let flaw = merge(repository, &fetched)?;
        if flaw.is_none() {
            self.mark(repository, Mark::Shared, fetched.id())?;
        }
        Ok(flaw)
    }

    /// Looks through every commit that a push would send, since a later one may only delete the file.
    pub(super) fn find_secret(
        &self,
        repository: &Repository,
        keepout: &Keepout,
    ) -> Git<Option<Flaw>> {
        let mut unpushed = repository.revwalk()?;
        unpushed.push_head()?;
        unpushed.hide_glob("refs/remotes/*")?;
        for mark in [Mark::Base, Mark::Fetched, Mark::Shared] {
            unpushed.hide(self.marked(repository, mark)?)?;
        }
        for id in unpushed {
            if let Some(flaw) = keepout.search(repository, &repository.find_commit(id?)?)? {
                return Ok(Some(flaw));
            }
        }
        Ok(None)
    }
}

pub(super) fn contains(repository: &Repository, tip: Oid, commit: Oid) -> Git<bool> {
    Ok(tip == commit || repository.graph_descendant_of(tip, commit)?)
}

/// Whether `head` is an amended or rebased `shared`. If it starts from an older base than that
/// did, taking its files as they are would undo other people's work.
fn replaces(
    repository: &Repository,
    head: &Commit<'_>,
    shared: &Commit<'_>,
    base: &Commit<'_>,
) -> Git<bool> {
    let Ok(fork) = repository.merge_base(shared.id(), base.id()) else { return Ok(false) };
    Ok(fork != shared.id() && contains(repository, head.id(), fork)?)
}

fn merge(repository: &Repository, theirs: &Commit<'_>) -> Git<Option<Flaw>> {
    let head = repository.head()?.peel_to_commit()?;
    if contains(repository, head.id(), theirs.id())? {
        return Ok(None);
    }
    let conflict = Ok(Some(Flaw::Conflict { commit: theirs.id().to_string() }));
    let mut merged = repository.merge_commits(&head, theirs, None)?;
    if merged.has_conflicts() {
        return conflict;
    }
    let tree = repository.find_tree(merged.write_tree_to(repository)?)?;
    match repository.checkout_tree(tree.as_object(), None) {
        Err(error) if error.code() == git2::ErrorCode::Conflict => return conflict,
        result => result?,
    }
    if contains(repository, theirs.id(), head.id())? {
        repository.head()?.set_target(theirs.id(), "baton")?;
    } else {
        commit(repository, tree.id(), &[&head, theirs], "Merge what was pushed meanwhile")?;
    }
    Ok(None)
}

/// Commits on the current branch, as the user or, on a machine that knows no user, as baton.
pub(super) fn commit(
    repository: &Repository,
    tree: Oid,
    parents: &[&Commit<'_>],
    message: &str,
) -> Git<()> {
    let author = repository.signature().or_else(|_| Signature::now("baton", "baton@localhost"))?;
    let (tree, message) = (repository.find_tree(tree)?, format!("{message}\n"));
    let commit = repository.commit(None, &author, &author, &message, &tree, parents)?;
    repository.head()?.set_target(commit, "baton").map(drop)
}
