//! `baton prove`: runs the checks on combinations of the base's and the head's files.
//!
//! [`Change`] reads what differs, `checkout` gives each combination a clean place to run in, and
//! `prover` decides what to run. [`crate::rules::proof`] says what the results mean.

mod cache;
mod change;
mod checkout;
mod dependencies;
mod prover;

pub use cache::Cache;
pub use change::Change;
pub use checkout::{Checkout, Host, blocking};
pub use prover::{Proved, prove};
