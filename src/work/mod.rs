//! `baton work`: takes issues from the queue and runs an agent on each, in a worktree of its own.
//!
//! [`Worker`] claims issues and starts a job for each. `attempt` takes a job through its stages, as
//! [`crate::rules::stages`] directs, and `finish` reports it. Both write only through the engine.

mod agent;
mod attempt;
mod base;
mod branch;
mod calls;
mod checks;
mod command;
mod context;
mod display;
mod environment;
mod finish;
mod job;
mod landing;
mod lease;
mod locks;
mod log;
mod memory;
mod notify;
mod outcome;
mod prompt;
mod proof;
mod remote;
mod result;
mod settings_file;
mod spending;
mod stage;
mod tester;
mod worker;
mod worktree;

pub use branch::LocalBranch;
pub use calls::{AgentRun, Responder, find_worker};
pub use context::{Options, Summary};
pub use display::{Display, Mode, table};
pub use environment::Environment;
pub use lease::Lease;
pub use notify::notify_merged;
pub use outcome::{Outcome, OutcomeKind};
pub use remote::{after_push, choose as choose_remote};
pub use tester::LocalTester;
pub use worker::Worker;
