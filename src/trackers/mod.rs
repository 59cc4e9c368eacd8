//! Where issues live.

pub mod linear;
pub mod port;
