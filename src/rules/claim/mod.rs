//! Who holds an issue, on which branch, and until when.

pub(super) mod assignment;
pub(super) mod branch;
pub(super) mod ending;
pub(super) mod holder;
pub mod lease;
pub mod orphan;
