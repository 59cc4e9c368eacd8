//! The terminal: results, logs, and the live output of `run`, `prove` and `work`.

mod help;
mod live;
mod logging;
mod print;

pub use help::parse;
pub use live::{init, land, prove, run, submit, work};
pub use logging::start_logging;
pub use print::print;
