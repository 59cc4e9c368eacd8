//! What results show: a run's verdict, the evidence for a commit, and a review's findings.

mod carried;
pub mod command;
pub(super) mod decisions;
pub(super) mod pushed;
pub mod review;
pub mod submission;
pub mod verdict;
pub mod weigh;

#[cfg(test)]
mod tests;
