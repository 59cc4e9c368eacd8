//! One file for each thing that baton can do. Each has a request (`Args`) and a function (`run`),
//! which returns a typed result inside an [`Output`]. Nothing here prints.

mod args;
mod command;
pub mod context;
mod met;
mod pull;
mod results;
pub mod tracker_flag;
mod worktree;

pub mod ask;
pub mod attach;
pub mod brief;
pub mod claim;
pub mod doctor;
pub mod event;
pub mod evidence;
pub mod findings;
pub mod gate;
pub mod graph;
pub mod inbox;
pub mod init;
pub mod issue;
pub mod land;
pub mod memory;
pub mod move_to;
pub mod overview;
pub mod pr;
pub mod prove;
pub mod queue;
pub mod release;
pub mod renew;
pub mod report;
pub mod run;
pub mod start;
pub mod status;
pub mod submit;
pub mod sweep;
pub mod sync;
pub mod tools;
pub mod work;

pub use args::*;
pub use command::{Command, CommandLine};
pub use context::{Context, Secrets};
pub use results::*;
