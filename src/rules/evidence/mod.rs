//! What results show: a run's verdict, the proof for a commit, and a review's findings.

pub mod proof;
pub(super) mod pushed;
pub mod review;
pub mod verdict;

#[cfg(test)]
mod tests;
