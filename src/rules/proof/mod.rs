//! What a change did to the tests, from runs of the checks on four combinations of files.
//!
//! | | The base's source | The head's source |
//! |---|---|---|
//! | The base's tests | `base` | `old_tests` |
//! | The head's tests | `new_tests` | `head` |
//!
//! Results decide. The tests' text is read only to know a test again, and to see if it was edited.

mod coarse;
mod compare;
pub mod coverage;
pub mod criteria;
mod definitions;
mod edits;
pub mod files;
mod manifest;
mod names;
mod pairing;
pub mod rerun;
mod rust;
mod side;
mod split;
mod test_run;
#[cfg(test)]
mod tests;
mod tokens;
pub mod verdict;

pub use compare::compare;
pub use edits::Edits;
pub use split::{ChangedText, Content, Split, may_hold_tests};
pub use test_run::{Runs, TestRun};
