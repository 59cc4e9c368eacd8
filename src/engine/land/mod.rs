//! `baton land`: under the lock of the base, takes what is ready to its merge.
//!
//! `candidates` lists the pull requests, `batch` tests them with the base, and `writes` merges them
//! or turns them back. [`crate::rules::landing`] makes the decisions.

mod batch;
mod candidates;
mod lander;
mod lock;
mod outcome;
mod run;
mod tester;
mod writes;

pub use outcome::{Landing, RedBase, Waiting};
pub use tester::{NoTester, Tester};
