//! What the current worktree adds to a request: claim ids, recorded runs and commits.

pub mod base;
pub mod changes;
pub mod checkout;
pub mod checks;
pub mod claims;
pub mod current;
pub mod host;
pub mod reports;
