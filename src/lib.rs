//! The inside of the `baton` binary.
//!
//! Baton's interface is its command line and its action. These modules are public only so that
//! the tests, benchmarks and fuzz targets can reach them.
#![doc(hidden)]
#![cfg_attr(not(test), deny(clippy::unwrap_used, clippy::expect_used, clippy::panic))]

pub mod action;
pub mod cli;
pub mod config;
pub mod engine;
pub mod error;
pub mod evidence;
pub mod github;
pub mod markdown;
pub mod mcp;
pub mod model;
pub mod ops;
pub mod proof;
pub mod rules;
pub mod setup;
pub mod system;
pub mod trackers;
pub mod work;
