//! Whether anything reports the checks that `gate.require` names.

use super::Check;
use crate::config::Config;
use crate::rules::evidence::command::names;
use crate::setup::workflow::Workflow;

/// Another CI service may report any name, so only a near miss is known to be wrong.
pub fn check_names(check: &mut Check, workflows: &[Workflow], config: &Config) {
    let own = config.checks.iter().map(|check| check.name.clone());
    let known: Vec<_> = own.chain(workflows.iter().flat_map(Workflow::check_names)).collect();
    for wanted in &config.gate.require {
        if known.iter().any(|name| may_report(name, wanted)) {
            continue;
        }
        let message =
            format!("`gate.require` names `{wanted}`, and no check or job here has that name");
        match nearest(wanted, &known) {
            Some(name) => check.error(message, format!("did you mean `{name}`?")),
            None => check
                .unchecked(message, "see that other CI reports it, or no pull request will pass"),
        }
    }
}

/// A matrix adds ` (values)` to a job's name, a called workflow adds ` / job`, and an expression
/// can become anything.
fn may_report(name: &str, wanted: &str) -> bool {
    let start = name.split_once("${{").map_or("", |(start, _)| start);
    let is_filled_in = !start.is_empty() && wanted.starts_with(start);
    let is_called = wanted.starts_with(&format!("{name} / "));
    names(wanted, name) || names(name, wanted) || is_called || is_filled_in
}

/// The name that a slip of the fingers would turn into `wanted`.
fn nearest<'a>(wanted: &str, known: &'a [String]) -> Option<&'a str> {
    let most = if wanted.chars().count() < 8 { 1 } else { 2 };
    let stems = known.iter().filter_map(|name| name.split(" (").next());
    let distance = |name: &str| strsim::osa_distance(&name.to_lowercase(), &wanted.to_lowercase());
    stems.min_by_key(|name| distance(name)).filter(|name| distance(name) <= most)
}
