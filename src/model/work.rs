//! What an agent reports, and how far the stages of `baton work` have got.

use serde::{Deserialize, Serialize};

use super::{CriterionTests, Finding};

/// Stored in the claim record, so that a worker on any machine can go on from it.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Progress(pub Vec<Finished>);

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Finished {
    pub stage: String,
    /// The head of the branch when the stage ended.
    pub commit: String,
    #[serde(flatten)]
    pub account: StageReport,
}

/// What a stage has to say of its work. The text is masked and bounded, but not yet sanitized.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct StageReport {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub summary: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub risk: Option<String>,
    /// Acceptance criteria, counted from 1.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub met: Vec<usize>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub met_tests: Vec<CriterionTests>,
    /// Why tests were weakened, or why none goes from red to green.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub test_changes: Option<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub open_questions: Vec<String>,
    /// For the later stages.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub notes: Option<String>,
    /// Empty when a review found nothing, and absent when there was no review.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub findings: Option<Vec<Finding>>,
    /// Never stored with the progress, from where a failed attempt's would reach the next.
    #[serde(skip)]
    pub remember: Vec<String>,
}

/// A stage's result file.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct StageResult {
    pub account: StageReport,
    /// Only a person can answer it, so the work stops.
    pub question: Option<String>,
    /// Why an earlier stage must try again.
    pub send_back: Option<String>,
}

impl Progress {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn has(&self, stage: &str) -> bool {
        self.0.iter().any(|finished| finished.stage == stage)
    }

    pub fn total(&self) -> StageReport {
        self.0.iter().fold(StageReport::default(), |total, next| total.then(next.account.clone()))
    }
}

impl StageReport {
    /// Later words replace earlier ones, and lists add up.
    pub fn then(mut self, later: Self) -> Self {
        self.met_tests.retain(|named| !later.met.contains(&named.criterion));
        Self {
            met_tests: union(self.met_tests, later.met_tests),
            test_changes: later.test_changes.or(self.test_changes),
            summary: later.summary.or(self.summary),
            risk: later.risk.or(self.risk),
            met: union(self.met, later.met),
            open_questions: union(self.open_questions, later.open_questions),
            notes: later.notes.or(self.notes),
            remember: union(later.remember, self.remember),
            findings: self.findings.into_iter().chain(later.findings).reduce(union),
        }
    }
}

fn union<T: PartialEq>(mut all: Vec<T>, more: Vec<T>) -> Vec<T> {
    for item in more {
        if !all.contains(&item) {
            all.push(item);
        }
    }
    all
}
