//! Reads report files, each by its content and never by its name.
//!
//! A format is a file in this folder with a [`Format`] in it, and a line in [`FORMATS`].

mod coverage;
mod format;
mod input;
mod json;
mod junit;
mod read;
mod review;
mod sarif;
mod tap;
mod xml;

use format::Format;
pub use format::Reader;

/// The first that recognises a file reads it. SARIF takes any JSON object, so add yours above it.
const FORMATS: &[Format] =
    &[junit::FORMAT, tap::FORMAT, sarif::FORMAT, coverage::LCOV, coverage::COBERTURA];

#[cfg(test)]
pub(crate) mod tests;
