//! This build beside the last release, whose checkout and binary `.ci/checks/released` provides.

mod interface;
mod story;

use std::path::PathBuf;

fn released(file: &str) -> PathBuf {
    PathBuf::from(std::env::var_os("RELEASED").expect("run .ci/checks/released")).join(file)
}
