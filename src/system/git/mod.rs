//! The local repository, through the user's own `git`. Only `fallback` reads one without it.

mod artifacts;
mod base_merge;
mod command;
mod commit;
mod compare;
mod diff;
mod fallback;
mod history;
mod push_problem;
mod scratch;
mod secrets;
mod status;
mod three_way;
mod workspace;
mod worktree;

pub use base_merge::BaseMerge;
pub use command::{GIT_LOCATIONS, TIMEOUT, TOKENS, last_lines};
pub use commit::SkipReason;
pub use compare::{Blob, FileChange};
pub use push_problem::PushProblem;
pub use scratch::{Replacement, Scratch};
pub use secrets::SecretFilter;
pub use status::Change;
pub use three_way::merges_to;
pub use workspace::Workspace;
pub use worktree::{TrackedRef, Worktree};

#[cfg(test)]
pub(crate) mod tests;
