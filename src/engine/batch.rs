//! What one command did to any number of issues.

use super::{Report, boards};
use crate::error::{Error, Result};
use crate::model::{Gate, IssueId, Step};

#[derive(Debug, Default)]
pub struct Batch {
    pub checked: usize,
    pub created_labels: Vec<String>,
    pub reports: Vec<Report>,
    /// Trouble with one issue does not stop the others.
    pub problems: Vec<Error>,
    /// Issues that need repairing and were not reached, the most urgent first.
    pub left: Vec<IssueId>,
    /// Some issues were not even looked at.
    pub has_unchecked: bool,
    /// The limit that cut the work short. That is no failure: the next sweep goes on.
    pub stopped: Option<String>,
    pub warnings: Vec<String>,
    /// The verdicts on pull requests that have no managed issue.
    pub gates: Vec<Gate>,
    /// What was written for no issue in particular.
    pub steps: Vec<Step>,
}

impl Batch {
    pub fn add(&mut self, id: &IssueId, followed: Result<Option<Report>>) {
        let error = match followed {
            Ok(None) => None,
            Ok(Some(mut report)) => {
                boards::add_problems(&mut self.problems, report.board_problems.drain(..));
                let error = report.error.take();
                self.reports.push(report);
                error
            }
            Err(error) => Some(error),
        };
        self.problems.extend(error.map(|error| error.context(format!("issue {id}"))));
    }

    pub fn all_gates(&self) -> impl Iterator<Item = &Gate> {
        self.reports.iter().flat_map(|report| &report.gates).chain(&self.gates)
    }

    pub fn gate_of(&self, number: u64) -> Option<&Gate> {
        self.all_gates().find(|gate| gate.pull == number)
    }
}
