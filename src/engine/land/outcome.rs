//! What came of one landing.

use std::collections::BTreeMap;

use serde::Serialize;

use crate::error::Error;
use crate::model::{IssueStatus, Reason, Step};

#[derive(Debug, Default)]
pub struct Landing {
    /// In the order of their merges. In a dry run, those that would be tried.
    pub landed: Vec<u64>,
    /// By pull request, the issue of each that was written to.
    pub issues: BTreeMap<u64, IssueStatus>,
    pub waiting: Vec<Waiting>,
    /// Those of the waiting that were ready, and failed.
    pub turned_back: Vec<u64>,
    /// Those that CI or the merge queue was given to test.
    pub handed_on: Vec<u64>,
    pub red_base: Option<RedBase>,
    pub steps: Vec<Step>,
    pub warnings: Vec<String>,
    /// What cut the landing short, or what fails on the base.
    pub error: Option<Error>,
}

/// A commit of the base on which a check fails.
#[derive(Debug, Clone)]
pub struct RedBase {
    pub commit: String,
    pub error: Error,
    /// The heads that do not fix it.
    pub failing: Vec<String>,
}

#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Waiting {
    pub pull_request: u64,
    pub rule: &'static str,
    pub message: String,
}

impl Waiting {
    pub(super) fn new(pull_request: u64, Reason { rule, message, .. }: Reason) -> Self {
        Self { pull_request, rule, message }
    }
}

impl From<Error> for Landing {
    fn from(error: Error) -> Self {
        Self { error: Some(error), ..Self::default() }
    }
}

impl Landing {
    /// Whether this run has decided about the pull request, and so does not try it again.
    pub(super) fn has_settled(&self, pull: u64) -> bool {
        self.landed.contains(&pull) || self.waiting.iter().any(|it| it.pull_request == pull)
    }

    pub(super) fn wait(&mut self, pull: u64, reason: Reason) {
        if !self.has_settled(pull) {
            self.waiting.push(Waiting::new(pull, reason));
        }
    }
}
