//! Read, plan, apply. Nothing else in baton writes to GitHub.

mod apply;
mod attach;
mod batch;
mod boards;
mod brief;
mod decide;
mod doctor;
mod findings;
mod flow;
mod inbox;
mod index;
mod issues;
mod land;
mod leftovers;
mod listing;
mod memory;
mod pull_writes;
mod pulls;
mod queue;
mod read;
mod record;
mod relations;
mod report;
mod run;
mod shared;
mod span;
mod sweep;

pub use batch::Batch;
pub use findings::{Filing, Filings};
pub use issues::{Creation, Edited, FileOutcome, Import};
pub use land::{Landing, NoTester, RedBase, Tester, Waiting};
pub use read::Hint;
pub use report::Report;
pub use shared::Engine;
