pub mod inputs;
pub mod runner;
