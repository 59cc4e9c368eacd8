//! The local repository, through git2. Only a file with a filter is staged by `git` itself.

mod flaw;
mod gather;
mod history;
mod keepout;
mod litter;
mod workspace;
mod worktree;

pub use flaw::Flaw;
pub use keepout::Keepout;
pub use workspace::{Change, Workspace};
pub use worktree::{Mark, Worktree};

#[cfg(test)]
pub(crate) mod tests;
