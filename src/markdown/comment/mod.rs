//! The comments that baton writes on an issue.

pub mod attachment;
pub mod notes;
pub mod status;
