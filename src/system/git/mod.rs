//! The local repository, through the user's own `git`. Only `fallback` reads one without it.

mod command;
mod diff;
mod fallback;
mod filters;
mod flaw;
mod gather;
mod hidden;
mod history;
mod keepout;
mod litter;
mod workspace;
mod worktree;

pub use command::{GIT_LOCATIONS, TIMEOUT, TOKENS, gist};
pub use flaw::Flaw;
pub use gather::Omission;
pub use keepout::Keepout;
pub use workspace::{Change, Workspace};
pub use worktree::{Mark, Worktree};

#[cfg(test)]
pub(crate) mod tests;
