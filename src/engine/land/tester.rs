//! What a landing asks of a checkout.

use crate::config::CheckConfig;
use crate::error::Result;
use crate::model::{FailedCheck, Run, Tip};

/// An error stops the landing, and is held against no pull request.
pub trait Tester {
    fn fetch(&mut self, commits: &[&str]) -> impl Future<Output = Result<()>>;

    /// The merge of the two, or None if they conflict.
    fn combine(&mut self, onto: &str, head: &str) -> impl Future<Output = Result<Option<Tip>>>;

    /// The first check that does not pass. `place` says what the commit is, as in `on the base`.
    fn test(
        &mut self,
        commit: &str,
        place: &str,
        checks: &[&CheckConfig],
    ) -> impl Future<Output = Result<Option<FailedCheck>>>;

    /// The proof of `head`, as evidence.
    fn prove(&mut self, base: &str, head: &str) -> impl Future<Output = Result<Run>>;
}

/// The type of the tester that a landing without a checkout does not have.
pub enum NoTester {}

impl Tester for NoTester {
    async fn fetch(&mut self, _: &[&str]) -> Result<()> {
        match *self {}
    }

    async fn combine(&mut self, _: &str, _: &str) -> Result<Option<Tip>> {
        match *self {}
    }

    async fn test(&mut self, _: &str, _: &str, _: &[&CheckConfig]) -> Result<Option<FailedCheck>> {
        match *self {}
    }

    async fn prove(&mut self, _: &str, _: &str) -> Result<Run> {
        match *self {}
    }
}
