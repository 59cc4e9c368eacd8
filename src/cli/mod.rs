//! The terminal: results, logs, and the live output of `run` and `work`.

mod live;
mod logging;
mod print;

pub use live::{run, work};
pub use logging::start_logging;
pub use print::print;
