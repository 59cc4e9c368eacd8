//! The tests that a worker names for an acceptance criterion.

use std::collections::BTreeSet;

use super::names::{TestName, is_called};
use crate::config::Config;
use crate::error::{Error, Result};
use crate::model::{CriterionTests, Outcome, Run};
use crate::rules::evidence::command;
use crate::rules::evidence::verdict::staleness;
use crate::system::text::clip;

/// How many tests a criterion shows.
const MOST_TESTS: usize = 10;

/// Any command can print a test's name, so where the config has checks only those are believed.
pub fn may_name_tests(run: &Run, config: &Config) -> bool {
    config.checks.is_empty()
        || (command::check_of(run, config).is_some() && command::counts(run, config))
}

/// Refuses a test that did not pass on `head` in these runs.
pub fn confirm<'r>(
    named: &CriterionTests,
    runs: impl Iterator<Item = &'r Run>,
    head: &str,
) -> Result<CriterionTests> {
    let current = runs.filter(|run| staleness(run, head).is_none());
    let results = Vec::from_iter(current.flat_map(|run| &run.results.inventory.tests));
    for wanted in &named.tests {
        let called = results.iter().filter(|test| is_called(&test.name, wanted));
        let outcomes = BTreeSet::from_iter(called.map(|test| test.outcome));
        let hint = if outcomes.iter().any(|outcome| outcome.is_failing()) {
            "it fails".to_owned()
        } else if outcomes.contains(&Outcome::Passed) || outcomes.contains(&Outcome::Flaky) {
            continue;
        } else if !outcomes.is_empty() {
            "it was skipped".to_owned()
        } else {
            let names = results.iter().map(|test| TestName::parse(&test.name).stem);
            match names.min_by_key(|name| strsim::levenshtein(name, &clip(wanted, 300))) {
                Some(closest) => format!("no test of that name ran; the closest is `{closest}`"),
                None => "no run of this commit names its tests: run `baton prove`, or `baton run` \
                         with one of the config's checks that has `reports`"
                    .to_owned(),
            }
        };
        let (wanted, number) = (clip(wanted, 100), named.criterion);
        let message =
            format!("`{wanted}`, named for criterion {number}, did not pass on this commit");
        return Err(Error::refused(message).hint(hint));
    }
    let tests = named.tests.iter().take(MOST_TESTS).map(|name| clip(name, 300)).collect();
    Ok(CriterionTests { criterion: named.criterion, tests, commit: Some(head.to_owned()) })
}
