//! Schedules in which several landers merge a few pull requests, while people get in their way.

mod actors;
mod checks;
mod ending;
mod oracle;
mod records;

pub use actors::{config, storm};
pub use ending::calm;
pub use oracle::{note_unanswered, watch};
pub use records::{Reading, Records};

const BASE: &str = "main";
