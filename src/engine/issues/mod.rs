//! Creating, listing, commenting on and linking issues, and importing a plan.

mod create;
mod edit;
mod import;
mod list;
mod survey;

pub use create::Creation;
pub use edit::Edited;
pub use survey::{FileOutcome, Import};
