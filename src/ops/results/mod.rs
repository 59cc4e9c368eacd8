//! The results that several operations give, with their text.

mod batch;
mod issue;
mod output;
mod verdict;

pub use batch::{BatchResult, Changes};
pub use issue::{IssueResult, fields, step_lines};
pub use output::Output;
pub use verdict::{Assessment, exit_code, finding_line};
