//! What was done to any number of issues.

use serde::Serialize;

use super::issue::{IssueResult, step_lines};
use super::output::Output;
use crate::engine::Batch;
use crate::error::Error;
use crate::model::{IssueId, IssueRef, Step};
use crate::ops::context::Context;
use crate::system::text::counted;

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
}

impl BatchResult {
    pub fn output(batch: Batch, context: &Context) -> Output<Self> {
        let Batch { checked, created_labels, steps, left, stopped, problems, .. } = batch;
        let issues =
            Vec::from_iter(batch.reports.into_iter().map(|it| IssueResult::new(it, context)));
        let warnings = issues.iter().flat_map(|IssueResult { issue, warnings, .. }| {
            warnings.iter().map(|warning| format!("{}: {warning}", IssueRef::from(issue.clone())))
        });
        let warnings = warnings.chain(batch.warnings).collect();
        let (dry_run, errors) = (context.options.dry_run, problems.clone());
        let verb = if dry_run { "would create" } else { "created" };
        let mut text = match created_labels.len() {
            count if count > 0 && !context.shows_steps() => {
                format!("{verb} {}\n", counted(count, "label"))
            }
            _ => created_labels.iter().map(|label| format!("{verb} label {label}\n")).collect(),
        };
        text.extend(issues.iter().map(ToString::to_string));
        text += &step_lines(&steps, context);
        let changed = issues.iter().any(|issue| issue.changed)
            || !(dry_run || (created_labels.is_empty() && steps.is_empty()));
        let complete = left.is_empty() && !batch.has_unchecked;
        let result = Self {
            changed,
            dry_run,
            checked,
            created_labels,
            issues,
            steps,
            left,
            complete,
            stopped,
            problems,
        };
        Output { warnings, errors, ..Output::new(text, result) }
            .with([("changed", Some(changed.to_string()))])
    }
}

/// What came of an event, which nearly always concerns one issue or none.
#[derive(Debug, Serialize)]
#[serde(untagged)]
pub enum Changes {
    One(Box<IssueResult>),
    Other(BatchResult),
}

impl Changes {
    pub fn output(mut batch: Batch, context: &Context) -> Output<Self> {
        let worst = batch.all_gates().max_by_key(|gate| gate.verdict());
        let (verdict, pull) =
            worst.map(|it| (it.verdict().to_string(), it.pull.to_string())).unzip();
        let output = if batch.reports.len() == 1 {
            let mut only = batch.reports.remove(0);
            only.steps.extend(batch.steps);
            only.warnings.extend(batch.warnings);
            let errors = only.error.iter().cloned().chain(batch.problems).collect();
            Output { errors, ..IssueResult::output(only, context) }.map(|it| Self::One(it.into()))
        } else {
            BatchResult::output(batch, context).map(Self::Other)
        };
        output.with([("verdict", verdict), ("pull-request", pull)])
    }
}
