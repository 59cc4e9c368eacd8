//! How the engine's reports are worded, as text, as JSON and as outputs.

use serde_json::{Value, json};

use crate::cli::output::Output;
use crate::engine::{Batch, Report};
use crate::model::gate::Gate;
use crate::model::plan::Step;
use crate::model::status::IssueStatus;
use crate::system::text::one_line;

pub fn report(mut report: Report, dry_run: bool) -> Output {
    report.board_problems.dedup();
    let (status, changed) = (&report.status, has_changed(&report, dry_run));
    let outputs = [
        ("issue", Some(status.id.to_string())),
        ("state", status.state.clone()),
        ("previous-state", status.previous_state.clone()),
        ("changed", Some(changed.to_string())),
        ("branch", status.claim.branch.clone()),
        ("verdict", own_gate(&report).map(|gate| gate.verdict().to_string())),
        ("pull-request", status.pull_request.as_ref().map(|pull| pull.number.to_string())),
    ];
    Output {
        text: if report.error.is_none() { text(&report, dry_run) } else { String::new() },
        json: json(&report, dry_run),
        outputs: outputs.into_iter().filter_map(|(name, value)| Some((name, value?))).collect(),
        warnings: report.warnings,
        errors: report.error.into_iter().chain(report.board_problems).collect(),
        ..Output::default()
    }
}

/// The result of an event, which nearly always concerns one issue or none.
pub fn event(mut batch: Batch, dry_run: bool) -> Output {
    let gate = batch.all_gates().max_by_key(|gate| gate.verdict()).cloned();
    let mut output = match batch.reports.pop() {
        Some(mut only) if batch.reports.is_empty() => {
            only.steps.extend(batch.steps);
            only.warnings.extend(batch.warnings);
            Output { errors: batch.problems, ..report(only, dry_run) }
        }
        last => {
            batch.reports.extend(last);
            self::batch(batch, dry_run)
        }
    };
    if let Some(gate) = gate {
        output.outputs.insert("verdict", gate.verdict().to_string());
        output.outputs.insert("pull-request", gate.pull.to_string());
    }
    output
}

pub fn batch(batch: Batch, dry_run: bool) -> Output {
    let changed = batch.reports.iter().any(|report| has_changed(report, dry_run))
        || !(dry_run || (batch.created_labels.is_empty() && batch.steps.is_empty()));
    let labels = batch.created_labels.iter().map(|label| {
        format!("{} label {label}\n", if dry_run { "would create" } else { "created" })
    });
    let warnings = batch.reports.iter().flat_map(|report| {
        report.warnings.iter().map(|warning| format!("{}: {warning}", name(&report.status)))
    });
    Output {
        text: labels
            .chain(batch.reports.iter().map(|report| text(report, dry_run)))
            .chain([steps(&batch.steps, dry_run)])
            .collect(),
        json: json!({
            "changed": changed,
            "dry_run": dry_run,
            "checked": batch.checked,
            "created_labels": batch.created_labels,
            "issues": Vec::from_iter(batch.reports.iter().map(|report| json(report, dry_run))),
            "steps": batch.steps,
            "left": batch.left,
            "complete": batch.left.is_empty() && !batch.has_unchecked,
            "stopped": batch.stopped,
            "problems": batch.problems,
        }),
        outputs: [("changed", changed.to_string())].into(),
        warnings: warnings.chain(batch.warnings).collect(),
        errors: batch.problems,
        ..Output::default()
    }
}

pub fn name(status: &IssueStatus) -> String {
    crate::model::id::IssueRef::from(status.id.clone()).to_string()
}

fn has_changed(report: &Report, dry_run: bool) -> bool {
    !dry_run && !report.steps.is_empty()
}

fn text(report: &Report, dry_run: bool) -> String {
    let IssueStatus { state, previous_state: previous, .. } = &report.status;
    let state = match (previous, state) {
        (Some(previous), Some(state)) if previous != state => format!("{previous} → {state}"),
        (_, Some(state)) => state.clone(),
        (Some(previous), None) => format!("{previous} → no state"),
        (None, None) => "is not managed".to_owned(),
    };
    let gate = own_gate(report).map(|gate| {
        let verdict = if gate.is_waiting() {
            "waiting for checks".into()
        } else {
            gate.verdict().to_string()
        };
        let reason = gate.reasons.first().filter(|_| !gate.is_waiting());
        let reason = reason.map(|first| format!("    {}\n", one_line(&first.message)));
        format!(
            "  pull request #{}: {verdict}\n{}    {}\n",
            gate.pull,
            reason.unwrap_or_default(),
            gate.url
        )
    });
    format!(
        "{} {state}{}\n{}{}",
        name(&report.status),
        if report.steps.is_empty() { ", nothing to do" } else { "" },
        steps(&report.steps, dry_run),
        gate.unwrap_or_default()
    )
}

pub fn steps(steps: &[Step], dry_run: bool) -> String {
    let mark = if dry_run { "would" } else { "✓" };
    steps.iter().map(|step| format!("  {mark} {}\n", step.description)).collect()
}

fn own_gate(report: &Report) -> Option<&Gate> {
    let own = report.status.pull_request.as_ref()?;
    report.gates.iter().find(|gate| gate.pull == own.number)
}

fn json(report: &Report, dry_run: bool) -> Value {
    let status = &report.status;
    json!({
        "issue": status.id,
        "state": status.state,
        "previous_state": status.previous_state,
        "changed": has_changed(report, dry_run),
        "dry_run": dry_run,
        "holder": status.holder().map(|holder| &holder.worker),
        "expires_at": status.holder().map(|holder| holder.expires_at),
        "branch": status.claim.branch,
        "pull_request": status.pull_request.as_ref().map(|pull| pull.number),
        "verdict": own_gate(report).map(Gate::verdict),
        "steps": report.steps,
        "warnings": report.warnings,
    })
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
