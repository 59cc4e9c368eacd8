//! Where issues live.

pub mod github;
pub mod port;
pub mod registry;
