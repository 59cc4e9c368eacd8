//! Setting a repository up: what `init` writes, and what `doctor` concludes from what it read.
//!
//! Apart from reading a checkout, nothing here does I/O.

pub mod doctor;
mod files;
pub mod init;
pub mod recommended;
pub mod workflow;

pub use files::Files;

/// Names in backticks, the first few of them.
fn codes<T: std::fmt::Display>(names: &[T]) -> String {
    const SHOWN: usize = 5;
    let shown =
        names.iter().take(SHOWN).map(|name| format!("`{name}`")).collect::<Vec<_>>().join(", ");
    match names.len().saturating_sub(SHOWN) {
        0 => shown,
        more => format!("{shown} and {more} more"),
    }
}
