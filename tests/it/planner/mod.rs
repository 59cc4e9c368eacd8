//! The planner alone, with no server and no process: a snapshot and a request in, a plan out.

mod claims;
mod gate;
mod given;
mod pulls;
mod states;

use baton::model::Request;
use given::Given;

/// What the row shows, the snapshot, the request, and the plan as [`outline`] writes it.
type Row = (&'static str, Given, Request, &'static str);

/// The state that the plan leads to, and each write but the status comment's. Or the exit code and
/// message of its refusal, and what is written all the same.
fn outline(given: &Given, request: &Request) -> String {
    let decision = given.decide(request);
    let plan = decision.result.unwrap();
    let result = match &plan.refusal {
        Some(refusal) => format!("exit {}, {}", refusal.kind.exit_code(), refusal.message),
        None => plan.status.state.clone().unwrap_or("no state".into()),
    };
    let steps = plan.steps().into_iter().map(|step| step.description);
    let steps = steps.filter(|step| !step.ends_with("the status comment"));
    let needs = decision.needs.iter().map(|need| format!("needs {need:?}"));
    Vec::from_iter([result].into_iter().chain(steps).chain(needs)).join("; ")
}

#[track_caller]
fn check(rows: impl IntoIterator<Item = Row>) {
    let faults = rows.into_iter().filter_map(|(name, given, request, expected)| {
        let planned = outline(&given, &request);
        (planned != expected)
            .then(|| format!("{name}\n  expected: {expected}\n   planned: {planned}"))
    });
    let faults = Vec::from_iter(faults);
    assert!(faults.is_empty(), "\n{}", faults.join("\n"));
}
