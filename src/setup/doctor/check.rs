//! What a check finds.

use serde::Serialize;

use crate::error::{Error, Fault, Result};

#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
pub struct Diagnosis {
    pub check: &'static str,
    pub status: Status,
    pub message: String,
    /// For a check that could not be made, how to make it.
    pub cure: Option<String>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Status {
    Ok,
    /// Nothing is known, which is not the same as healthy.
    Unchecked,
    Warning,
    Error,
}

/// One subject, and all that was found about it.
pub struct Check {
    name: &'static str,
    pub found: Vec<Diagnosis>,
}

impl Check {
    pub fn new(name: &'static str) -> Self {
        Self { name, found: Vec::new() }
    }

    pub fn add(&mut self, status: Status, message: impl Into<String>, cure: impl Into<String>) {
        let cure = Some(cure.into()).filter(|cure| !cure.is_empty());
        let diagnosis = Diagnosis { check: self.name, status, message: message.into(), cure };
        if !self.found.contains(&diagnosis) {
            self.found.push(diagnosis);
        }
    }

    pub fn error(&mut self, message: impl Into<String>, cure: impl Into<String>) {
        self.add(Status::Error, message, cure);
    }

    pub fn warning(&mut self, message: impl Into<String>, cure: impl Into<String>) {
        self.add(Status::Warning, message, cure);
    }

    pub fn unchecked(&mut self, message: impl Into<String>, cure: impl Into<String>) {
        self.add(Status::Unchecked, message, cure);
    }

    /// An error that knows its own cure, or else takes this one.
    pub fn failure(&mut self, error: &Error, cure: &str) {
        self.error(&error.message, error.hint.as_deref().unwrap_or(cure));
    }

    /// What was read. If the read failed, the check says so, and can no longer end as healthy.
    pub fn read<'a, T>(&mut self, read: &'a Result<T>, what: &str, cure: &str) -> Option<&'a T> {
        if let Err(error) = read {
            let cause = error.message.trim_end_matches('.');
            self.unchecked(format!("cannot tell {what} ({cause})"), cure);
        }
        read.as_ref().ok()
    }

    /// What was found, or else that all is well.
    pub fn or_ok(mut self, message: impl Into<String>) -> Vec<Diagnosis> {
        if self.found.is_empty() {
            self.add(Status::Ok, message, "");
        }
        self.found
    }
}

pub fn unchecked(name: &'static str, message: &str, cure: &str) -> Vec<Diagnosis> {
    let mut check = Check::new(name);
    check.unchecked(message, cure);
    check.found
}

/// The outcome of a check that a board or a tracker makes of itself.
pub fn service(name: &'static str, problems: &[Error], healthy: &str) -> Vec<Diagnosis> {
    let mut check = Check::new(name);
    for problem in problems {
        if problem.is(Fault::Unknown) || problem.is(Fault::RateLimited) {
            check.unchecked(&problem.message, "run doctor again");
        } else {
            check.failure(problem, "correct the config, or the token's access");
        }
    }
    check.or_ok(healthy)
}

pub fn failed(name: &'static str, error: &Error, cure: &str) -> Vec<Diagnosis> {
    let mut check = Check::new(name);
    check.failure(error, cure);
    check.found
}
