//! What is wrong with a set-up, and the cure.

mod actions;
pub mod agents;
mod check;
pub mod files;
mod merging;
mod refs;
pub mod repository;
mod required_checks;
mod steps;
#[cfg(test)]
mod tests;
mod triggers;

pub use check::{Check, Diagnosis, Status, failed, service, unchecked};
