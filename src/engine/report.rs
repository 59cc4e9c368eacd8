//! What one command did to one issue.

use crate::error::{Error, Fault, Result};
use crate::model::{ClaimId, Gate, IssueId, IssueStatus, Plan, Step};

#[derive(Debug, Clone)]
pub struct Report {
    /// As the plan leaves the issue. After a failure, the next run gets it there.
    pub status: IssueStatus,
    /// What was done, or in a dry run would be.
    pub steps: Vec<Step>,
    pub warnings: Vec<String>,
    /// The verdict on each open pull request of the issue.
    pub gates: Vec<Gate>,
    /// The refusal, or the failure that cut the work short.
    pub error: Option<Error>,
    /// These fail a sync, but take nothing from what it did.
    pub board_problems: Vec<Error>,
    pub(super) has_written: bool,
    pub(super) has_swapped: bool,
    pub lock_name: String,
    pub(super) affected: Vec<IssueId>,
}

impl Report {
    /// Starts the report of a plan, carrying over what earlier plans of the same command did.
    pub(super) fn of(plan: &Plan, earlier: Option<&Self>) -> Self {
        let mut report = Self::from(plan.status.clone());
        if let Some(earlier) = earlier {
            report = Self { status: report.status, ..earlier.clone() };
            report.status.previous_state.clone_from(&earlier.status.previous_state);
        }
        let mut news = plan.warnings.clone();
        news.retain(|warning| !report.warnings.contains(warning));
        report.warnings.extend(news);
        report.gates.clone_from(&plan.gates);
        Self { error: plan.refusal.clone(), affected: plan.affected.clone(), ..report }
    }

    pub(super) fn failed(mut self, mut error: Error, undone: &[Step]) -> Self {
        let list = |steps: &[Step]| {
            steps.iter().map(|step| step.description.as_str()).collect::<Vec<_>>().join(", ")
        };
        let done = if self.steps.is_empty() { "nothing".to_owned() } else { list(&self.steps) };
        error.message += &format!("\ndone: {done}");
        if !undone.is_empty() {
            let certainty = if error.is(Fault::Unknown) { "not confirmed" } else { "not done" };
            error.message += &format!("\n{certainty}: {}", list(undone));
        }
        self.error = Some(error);
        self
    }

    /// Whether this run wrote a record that names `id` as the holder.
    pub fn holds(&self, id: &ClaimId) -> bool {
        self.has_swapped && self.status.holder().is_some_and(|holder| holder.has_id(id))
    }

    pub fn into_result(mut self) -> Result<Self> {
        self.error.take().map_or(Ok(self), Err)
    }
}

impl From<IssueStatus> for Report {
    fn from(status: IssueStatus) -> Self {
        Self {
            status,
            steps: Vec::new(),
            warnings: Vec::new(),
            gates: Vec::new(),
            error: None,
            board_problems: Vec::new(),
            has_written: false,
            has_swapped: false,
            lock_name: String::new(),
            affected: Vec::new(),
        }
    }
}

pub(super) fn add_new<T: PartialEq>(known: &mut Vec<T>, items: impl IntoIterator<Item = T>) {
    for item in items {
        if !known.contains(&item) {
            known.push(item);
        }
    }
}
