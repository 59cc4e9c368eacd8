//! The formats of coverage.

pub mod clover;
pub mod cobertura;
mod counter;
pub mod go;
pub mod jacoco;
pub mod lcov;
