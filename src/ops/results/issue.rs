//! What was done to one issue.

use std::fmt;

use schemars::JsonSchema;
use serde::Serialize;

use super::output::Output;
use crate::engine::Report;
use crate::model::{Gate, IssueId, IssueRef, Step, Time, Verdict};
use crate::ops::context::Context;
use crate::system::text::one_line;

#[derive(Debug, Serialize, JsonSchema)]
pub struct IssueResult {
    pub issue: IssueId,
    pub state: Option<String>,
    pub previous_state: Option<String>,
    pub changed: bool,
    pub dry_run: bool,
    pub holder: Option<String>,
    pub expires_at: Option<Time>,
    pub branch: Option<String>,
    pub pull_request: Option<u64>,
    pub verdict: Option<Verdict>,
    #[schemars(skip)]
    pub steps: Vec<Step>,
    pub warnings: Vec<String>,
    #[serde(skip)]
    pub gate: Option<Gate>,
    #[serde(skip)]
    step_lines: String,
}

impl IssueResult {
    pub fn new(report: Report, context: &Context) -> Self {
        let (status, dry_run) = (report.status, context.options.dry_run);
        let pull_request = status.pull_request.map(|pull| pull.number);
        let gate = report.gates.into_iter().find(|gate| Some(gate.pull) == pull_request);
        let (holder, expires_at) = status.claim.holder.map(|it| (it.worker, it.expires_at)).unzip();
        Self {
            issue: status.id,
            state: status.state,
            previous_state: status.previous_state,
            changed: !dry_run && !report.steps.is_empty(),
            dry_run,
            holder,
            expires_at,
            branch: status.claim.branch,
            pull_request,
            verdict: gate.as_ref().map(Gate::verdict),
            step_lines: step_lines(&report.steps, context),
            steps: report.steps,
            warnings: report.warnings,
            gate,
        }
    }

    /// A board's problems fail the command, but take nothing from what it did.
    pub fn output(mut report: Report, context: &Context) -> Output<Self> {
        report.board_problems.dedup();
        let (error, problems) = (report.error.take(), std::mem::take(&mut report.board_problems));
        let result = Self::new(report, context);
        let text = if error.is_none() { result.to_string() } else { String::new() };
        let outputs = [
            ("issue", Some(result.issue.to_string())),
            ("state", result.state.clone()),
            ("previous-state", result.previous_state.clone()),
            ("changed", Some(result.changed.to_string())),
            ("branch", result.branch.clone()),
            ("verdict", result.verdict.map(|verdict| verdict.to_string())),
            ("pull-request", result.pull_request.map(|number| number.to_string())),
        ];
        let errors = error.into_iter().chain(problems).collect();
        Output { warnings: result.warnings.clone(), errors, ..Output::new(text, result) }
            .with(outputs)
    }
}

impl fmt::Display for IssueResult {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let state = match (&self.previous_state, &self.state) {
            (Some(previous), Some(state)) if previous != state => format!("{previous} → {state}"),
            (_, Some(state)) => state.clone(),
            (Some(previous), None) => format!("{previous} → no state"),
            (None, None) => "is not managed".to_owned(),
        };
        let idle = if self.steps.is_empty() { ", nothing to do" } else { "" };
        let name = IssueRef::from(self.issue.clone());
        write!(f, "{name} {state}{idle}\n{}", self.step_lines)?;
        let Some(gate) = &self.gate else { return Ok(()) };
        let verdict = match gate.reasons.first() {
            _ if gate.is_waiting() => "waiting for checks".to_owned(),
            Some(reason) => format!("{}\n    {}", gate.verdict(), one_line(&reason.message)),
            None => gate.verdict().to_string(),
        };
        writeln!(f, "  pull request #{}: {verdict}\n    {}", gate.pull, gate.url)
    }
}

/// Empty unless the writes were asked for.
pub fn step_lines(steps: &[Step], context: &Context) -> String {
    let mark = if context.options.dry_run { "would" } else { "✓" };
    steps
        .iter()
        .filter(|_| context.shows_steps())
        .map(|step| format!("  {mark} {}\n", step.description))
        .collect()
}

/// Named values in two columns, the empty ones left out.
pub fn fields<const N: usize>(fields: [(&str, Option<String>); N]) -> String {
    let filled: Vec<_> =
        fields.into_iter().filter_map(|(name, value)| Some((name, value?))).collect();
    let width = filled.iter().map(|(name, _)| name.len()).max().unwrap_or_default() + 2;
    let indent = format!("\n{:width$}", "");
    filled
        .iter()
        .map(|(name, value)| format!("{name:width$}{}\n", value.replace('\n', &indent)))
        .collect()
}
