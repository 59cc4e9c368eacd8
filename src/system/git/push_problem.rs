//! Why the work in a worktree cannot be pushed as it is.

use std::path::PathBuf;

/// The wording is for the agent, which can fix most.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum PushProblem {
    #[error("a merge, rebase or cherry-pick was left unfinished: finish it or abort it")]
    UnfinishedMerge,
    #[error("the worktree has left the branch {branch}: bring the work back to it")]
    WrongBranch { branch: String },
    #[error(
        "{path} is a repository of its own: remove it or its .git, and `git rm --cached` it if it \
         was added"
    )]
    NestedRepository { path: PathBuf },
    #[error("a commit puts a secret in {path}: take it out of every commit that is not pushed")]
    Secret { path: PathBuf },
    #[error("a commit puts a secret in its message: reword every such commit")]
    SecretInMessage,
    #[error("what was pushed meanwhile conflicts with the work: git merge {commit}")]
    Conflict { commit: String },
    #[error("conflict markers remain in {} of the files", paths.len())]
    ConflictMarkers { paths: Vec<PathBuf> },
    #[error("someone has removed commits from the branch on GitHub")]
    ForcePushed,
}
