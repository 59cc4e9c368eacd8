//! What the current worktree adds to a request: claim ids, recorded runs and commits.

pub mod base;
pub mod checkout;
pub mod claims;
pub mod host;
pub mod reports;
