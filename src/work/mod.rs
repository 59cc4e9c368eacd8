//! `baton work`: takes issues from the queue and runs an agent on each, in a worktree of its own.
//!
//! [`Worker`] claims issues and starts a job for each. A job asks [`crate::rules::stages`] what to
//! do next, and writes to GitHub only through the engine. Jobs are futures on one thread.

mod agent;
mod display;
mod environment;
mod finish;
mod job;
mod lease;
mod log;
mod notify;
mod orphans;
mod outcome;
mod prompt;
mod remote;
mod result;
mod worker;
mod worktree;

pub use display::{Display, Mode, table};
pub use outcome::{Outcome, OutcomeKind};
pub use worker::{Options, Summary, Worker};
