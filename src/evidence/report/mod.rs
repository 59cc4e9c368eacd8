//! Reads report files, each by its content and never by its name.
//!
//! A format is a file in this folder with a [`Format`] in it, and a line in [`FORMATS`].

mod checkstyle;
mod coverage;
mod ctrf;
mod findings;
mod format;
mod go;
mod input;
mod jest;
mod json;
mod junit;
mod mocha;
mod nunit;
mod read;
mod review;
mod sarif;
mod tally;
mod tap;
mod tape;
mod trx;
mod xml;
mod xunit;

use format::Format;
pub use format::Reader;

/// The first that recognises a file reads it. SARIF takes any JSON object, so add yours above it.
const FORMATS: &[Format] = &[
    junit::FORMAT,
    tap::FORMAT,
    trx::FORMAT,
    nunit::FORMAT,
    xunit::FORMAT,
    ctrf::FORMAT,
    go::FORMAT,
    jest::FORMAT,
    mocha::FORMAT,
    sarif::FORMAT,
    checkstyle::FORMAT,
    coverage::lcov::FORMAT,
    coverage::clover::FORMAT,
    coverage::cobertura::FORMAT,
    coverage::jacoco::FORMAT,
    coverage::go::FORMAT,
];

#[cfg(test)]
pub(crate) mod tests;
