//! What was done for a pull request, and how its gate stands.

use serde::Serialize;

use super::batch::Changes;
use super::issue::steps;
use super::output::Output;
use crate::engine::Batch;
use crate::model::evidence::Verdict;
use crate::model::gate::{Gate, Reason};
use crate::model::id::IssueId;
use crate::model::plan::Step;
use crate::ops::context::Context;

#[derive(Debug, Serialize)]
pub struct PullResult {
    pub changed: bool,
    pub dry_run: bool,
    pub steps: Vec<Step>,
    pub warnings: Vec<String>,
    #[serde(skip)]
    pub changes: Changes,
}

impl PullResult {
    pub fn new(batch: Batch, context: &Context) -> Self {
        let steps = batch.reports.iter().flat_map(|report| &report.steps).chain(&batch.steps);
        let (steps, dry_run) = (Vec::from_iter(steps.cloned()), context.options.dry_run);
        let changes = Changes::new(batch, context);
        let warnings = changes.output().warnings;
        Self { changed: !dry_run && !steps.is_empty(), dry_run, steps, warnings, changes }
    }

    pub fn output(&self) -> Output {
        Output { text: steps(&self.steps, self.dry_run), ..self.changes.output() }
    }
}

#[derive(Debug, Serialize)]
pub struct GateResult {
    pub verdict: Verdict,
    pub reasons: Vec<Reason>,
    pub waiting: bool,
    pub pull_request: u64,
    pub commit: String,
    pub issue: Option<IssueId>,
}

impl From<Gate> for GateResult {
    fn from(gate: Gate) -> Self {
        let (verdict, waiting) = (gate.verdict(), gate.is_waiting());
        let Gate { reasons, pull, commit, issue, .. } = gate;
        Self { verdict, reasons, waiting, pull_request: pull, commit, issue }
    }
}

/// A pull request whose section was given a job's results.
#[derive(Debug, Serialize)]
pub struct Amended {
    #[serde(flatten)]
    pub written: PullResult,
    pub gate: Option<GateResult>,
}

impl Amended {
    pub fn output(&self) -> Output {
        let mut output = self.written.output();
        if let Some(GateResult { issue: None, pull_request: number, .. }) = &self.gate {
            output.warnings.push(format!(
                "pull request #{number} has no managed issue, and so no section to add this to"
            ));
        }
        output
    }
}
