//! The machine and the network. Nothing here knows of issues.

pub mod disk;
pub mod git;
pub mod graphql;
pub mod http;
pub mod path_glob;
pub mod process;
pub mod terminal;
pub mod text;
mod writer;

pub use writer::Writer;
