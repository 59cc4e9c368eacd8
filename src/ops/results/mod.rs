//! The results that several operations give, with their text.

mod batch;
mod issue;
mod output;
mod pull;
mod verdict;

pub use batch::{BatchResult, Changes};
pub use issue::{IssueResult, fields};
pub use output::Output;
pub use pull::{Amended, GateResult, PullResult};
pub use verdict::{Assessment, exit_code, finding_line};
