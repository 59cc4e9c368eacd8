//! What `baton land` decides: which pull requests are ready, how each gets to its merge, and which
//! part of a batch is tested next.

pub mod bisect;
mod instructions;
pub mod output;
pub mod ready;
pub mod route;
