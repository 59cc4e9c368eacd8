//! Gathers evidence on this machine: runs commands, reads reports and keeps the records.

pub mod ci_log;
mod collector;
mod excerpt;
mod files;
mod mask;
mod output;
mod record;
mod report;
mod store;
mod subtests;
mod summary;
mod tap_point;
pub mod transcript;

pub use excerpt::strip_controls;
pub use files::read_reports;
pub use mask::{Masker, looks_secret};
pub use output::Lines;
pub use record::{Check, record};
pub use report::Reader;
pub use store::{CLAIMS, Store, Task, latest};

#[cfg(test)]
pub(crate) use report::tests as report_tests;
