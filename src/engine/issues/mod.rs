//! Creating, listing, commenting on and linking issues. Each takes text as its author wrote it,
//! and makes it safe.

mod create;
mod edit;
mod list;

pub use create::Creation;
pub use edit::Edited;
