//! Setting a repository up: what `init` writes, and what `doctor` concludes from what it read.
//!
//! Apart from reading a checkout, nothing here does I/O.

pub mod agents;
pub mod doctor;
mod files;
pub mod init;
pub mod recommended;
pub mod workflow;

pub use files::RepoFiles;

/// Names in backticks, the first few of them.
fn code_list<T: std::fmt::Display>(names: &[T]) -> String {
    const SHOWN: usize = 5;
    let shown = Vec::from_iter(names.iter().take(SHOWN).map(|it| format!("`{it}`"))).join(", ");
    match names.len().saturating_sub(SHOWN) {
        0 => shown,
        more => format!("{shown} and {more} more"),
    }
}
