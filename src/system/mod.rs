//! The machine and the network. Nothing here knows of issues.

pub mod disk;
pub mod file_rpc;
pub mod git;
pub mod graphql;
pub mod http;
pub mod path_glob;
pub mod process;
pub mod terminal;
pub mod text;
mod writer;

pub use writer::Writer;
