//! Why the work in a worktree cannot be pushed as it is.

use std::fmt;
use std::path::PathBuf;

/// The wording is for the agent, which can fix most.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum PushProblem {
    UnfinishedMerge,
    WrongBranch { branch: String },
    NestedRepository { path: PathBuf },
    Secret { path: PathBuf },
    SecretInMessage,
    Conflict { commit: String },
    ForcePushed,
}

impl fmt::Display for PushProblem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::UnfinishedMerge => f.write_str(
                "a merge, rebase or cherry-pick was left unfinished: finish it or abort it",
            ),
            Self::WrongBranch { branch } => {
                write!(f, "the worktree has left the branch {branch}: bring the work back to it")
            }
            Self::NestedRepository { path } => {
                let cure = "remove it or its .git, and `git rm --cached` it if it was added";
                write!(f, "{} is a repository of its own: {cure}", path.display())
            }
            Self::Secret { path } => write!(
                f,
                "a commit puts a secret in {}: take it out of every commit that is not pushed",
                path.display()
            ),
            Self::SecretInMessage => {
                f.write_str("a commit puts a secret in its message: reword every such commit")
            }
            Self::Conflict { commit } => {
                write!(f, "what was pushed meanwhile conflicts with the work: git merge {commit}")
            }
            Self::ForcePushed => {
                f.write_str("someone has removed commits from the branch on GitHub")
            }
        }
    }
}
