//! What `baton submit` needs of a commit before it pushes it.

use super::{command, verdict};
use crate::config::{CheckConfig, Config};
use crate::model::{Run, Verdict};
use crate::rules::proof::verdict::settings;

pub fn needs_proof(config: &Config) -> bool {
    config.proof.require && !config.checks.is_empty()
}

/// The recorded runs that spare `head` another round, if there is one for everything. A failure
/// may have been the machine's, so only a pass is kept.
pub fn reusable(
    mut recorded: Vec<Run>,
    checks: &[&CheckConfig],
    head: &str,
    config: &Config,
) -> Option<Vec<Run>> {
    recorded.retain(|run| verdict::staleness(run, head).is_none());
    let passed = |check: &&CheckConfig| {
        let run =
            recorded.iter().find(|run| run.name == check.name && command::counts(run, config));
        run.filter(|run| verdict::of_run(run).verdict == Verdict::Pass).cloned()
    };
    let mut runs: Vec<Run> = checks.iter().map(passed).collect::<Option<_>>()?;
    if needs_proof(config) {
        let is_current = |run: &&Run| {
            let proof = run.proof.as_ref();
            proof.is_some_and(|it| it.settings == settings(config) && it.problems.is_empty())
        };
        runs.push(recorded.iter().find(is_current)?.clone());
    }
    Some(runs)
}
