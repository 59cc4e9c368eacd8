//! What was done to any number of issues.

use serde::Serialize;

use super::issue::{IssueResult, steps};
use super::output::Output;
use crate::engine::Batch;
use crate::error::Error;
use crate::model::gate::Gate;
use crate::model::id::{IssueId, IssueRef};
use crate::model::plan::Step;
use crate::ops::context::Context;

#[derive(Debug, Serialize)]
pub struct BatchResult {
    pub changed: bool,
    pub dry_run: bool,
    pub checked: usize,
    pub created_labels: Vec<String>,
    pub issues: Vec<IssueResult>,
    pub steps: Vec<Step>,
    pub left: Vec<IssueId>,
    pub complete: bool,
    pub stopped: Option<String>,
    pub problems: Vec<Error>,
    #[serde(skip)]
    pub warnings: Vec<String>,
}

impl BatchResult {
    pub fn new(batch: Batch, context: &Context) -> Self {
        let Batch { checked, created_labels, steps, left, stopped, problems, .. } = batch;
        let issues =
            Vec::from_iter(batch.reports.into_iter().map(|it| IssueResult::new(it, context)));
        let warnings = issues.iter().flat_map(|IssueResult { issue, warnings, .. }| {
            warnings.iter().map(|warning| format!("{}: {warning}", IssueRef::from(issue.clone())))
        });
        let dry_run = context.options.dry_run;
        Self {
            changed: issues.iter().any(|issue| issue.changed)
                || !(dry_run || (created_labels.is_empty() && steps.is_empty())),
            complete: left.is_empty() && !batch.has_unchecked,
            warnings: warnings.chain(batch.warnings).collect(),
            dry_run,
            checked,
            created_labels,
            issues,
            steps,
            left,
            stopped,
            problems,
        }
    }

    pub fn output(&self) -> Output {
        let verb = if self.dry_run { "would create" } else { "created" };
        let labels = self.created_labels.iter().map(|label| format!("{verb} label {label}\n"));
        let text: String = labels.chain(self.issues.iter().map(ToString::to_string)).collect();
        let output = Output::new(text + &steps(&self.steps, self.dry_run), self);
        Output { warnings: self.warnings.clone(), errors: self.problems.clone(), ..output }
            .with([("changed", Some(self.changed.to_string()))])
    }
}

/// What came of an event, which nearly always concerns one issue or none.
#[derive(Debug, Serialize)]
#[serde(transparent)]
pub struct Changes {
    pub issues: Issues,
    #[serde(skip)]
    pub worst_gate: Option<Gate>,
}

#[derive(Debug, Serialize)]
#[serde(untagged)]
pub enum Issues {
    One(Box<IssueResult>),
    Other(BatchResult),
}

impl Changes {
    pub fn new(mut batch: Batch, context: &Context) -> Self {
        let worst_gate = batch.all_gates().max_by_key(|gate| gate.verdict()).cloned();
        if batch.reports.len() != 1 {
            return Self { issues: Issues::Other(BatchResult::new(batch, context)), worst_gate };
        }
        let mut only = batch.reports.remove(0);
        only.steps.extend(batch.steps);
        only.warnings.extend(batch.warnings);
        let only = IssueResult { problems: batch.problems, ..IssueResult::new(only, context) };
        Self { issues: Issues::One(only.into()), worst_gate }
    }

    pub fn output(&self) -> Output {
        let output = match &self.issues {
            Issues::One(issue) => issue.output_of(issue),
            Issues::Other(batch) => batch.output(),
        };
        let gate = self.worst_gate.as_ref();
        output.with([
            ("verdict", gate.map(|gate| gate.verdict().to_string())),
            ("pull-request", gate.map(|gate| gate.pull.to_string())),
        ])
    }
}
