//! How a pull request that is ready gets to its merge.

use super::ready::obstacle;
use crate::config::{self, CheckConfig, Config, MergeWhen};
use crate::model::{Actor, Candidate, MergeState, Proof, Reason};
use crate::rules::proof::verdict;

/// The rule under which a pull request waits for GitHub to merge it.
pub const QUEUED: &str = "merge-queue";

#[derive(Debug, Clone, PartialEq)]
pub enum Route {
    /// The landing runs the checks on it together with the base.
    Test,
    /// CI does, once the branch contains the base.
    Ci,
    /// GitHub's merge queue does.
    Queue,
    Wait(Reason),
}

/// What this landing is able to do.
#[derive(Debug, Clone, Copy)]
pub struct Means<'a> {
    pub config: &'a Config,
    pub viewer: &'a Actor,
    /// There is a checkout, and there are checks to run in it.
    pub can_test: bool,
}

impl Means<'_> {
    fn starts_no_ci(&self) -> bool {
        self.viewer.is_bot && self.viewer.is("github-actions")
    }
}

pub fn choose(candidate: &Candidate, state: MergeState, means: Means) -> Route {
    let wait = |rule, message| Route::Wait(obstacle(rule, message));
    let is_on_gate = means.config.merge.as_ref().is_some_and(|it| it.when == MergeWhen::Gate);
    match state {
        MergeState::Queued => wait(QUEUED, "it is in the merge queue"),
        MergeState::Blocked => wait("branch-rule", "a rule of the base branch stops it"),
        MergeState::Unknown => wait("branch-rule", "GitHub has yet to say whether it can merge"),
        MergeState::Allowed if means.can_test => Route::Test,
        _ if candidate.proof.is_some() && !means.can_test => wait(
            verdict::UNPROVEN,
            "the proof was only reported: have CI run it, or run `baton land` in a clone",
        ),
        _ if is_on_gate && !candidate.is_observed => wait(
            "evidence",
            "its results were only reported: have CI run a check, or run `baton land` in a clone, with `checks` in the config",
        ),
        MergeState::Queue if means.starts_no_ci() => wait(
            QUEUED,
            "the workflow's token starts no CI in the merge queue: enqueue it, or pass an App's token",
        ),
        MergeState::Queue => Route::Queue,
        MergeState::Allowed | MergeState::Behind => Route::Ci,
    }
}

/// Why a branch that lacks the latest base is not updated now. One is updated at a time, since each
/// merge makes the other updates worthless. `ahead` is the one that CI is testing with the base.
pub fn why_not_update(candidate: &Candidate, ahead: Option<u64>, means: Means) -> Option<Reason> {
    let cause = if !candidate.is_observed {
        "CI runs no check: run `baton land` in a clone, with `checks` in the config".to_owned()
    } else if means.starts_no_ci() {
        "a push with the workflow's token starts no CI: update the branch, or pass an App's token"
            .to_owned()
    } else {
        format!("pull request #{} goes first", ahead?)
    };
    Some(obstacle("behind", format!("it lacks the latest base, and {cause}")))
}

/// How many of the `ready` are tested together. A change to the config ends the batch, since those
/// after it must pass the new checks.
pub fn batch_size(ready: &[&Candidate], most: usize) -> usize {
    let changes_config = |it: &&Candidate| {
        let mut files = it.pull.details.iter().flat_map(|details| &details.files);
        files.any(|file| config::PATHS.contains(&file.path.as_str()))
    };
    ready.iter().position(changes_config).map_or(most, |at| most.min(at + 1))
}

/// The checks that are for any of their files. Something is always run.
pub fn checks_for<'a, 'c>(
    candidates: impl IntoIterator<Item = &'a Candidate>,
    config: &'c Config,
) -> Vec<&'c CheckConfig> {
    let changes = Vec::from_iter(candidates.into_iter().flat_map(|it| &it.pull.details));
    let applies = |check: &&CheckConfig| {
        changes.iter().any(|it| {
            // A file that was moved away may be one of the check's.
            check.applies_to(it.known_paths()) || it.files.iter().any(|file| file.renamed)
        })
    };
    let checks = Vec::from_iter(config.checks.iter().filter(applies));
    if checks.is_empty() { Vec::from_iter(&config.checks) } else { checks }
}

/// The first thing that the landing's own proof holds against the candidate.
pub fn objection(candidate: &Candidate, proof: &Proof) -> Option<Reason> {
    let needed = candidate.proof.as_ref()?;
    let mut reasons = verdict::reasons(proof, needed.is_exempt).into_iter();
    let is_lifted = |rule| {
        [verdict::UNPROVEN, verdict::WEAKENED_TESTS].contains(&rule)
            && !needed.rules.contains(&rule)
    };
    reasons.find(|reason| !is_lifted(reason.rule))
}
