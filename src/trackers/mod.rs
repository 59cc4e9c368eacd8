//! Where issues live.

pub mod port;
pub mod registry;
