//! How a pull request that is ready gets to its merge.

use super::ready::obstacle;
use crate::config::{Config, MergeWhen};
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
        MergeState::Queue => Route::Queue,
        MergeState::Allowed | MergeState::Behind => Route::Ci,
    }
}

/// Why a branch that lacks the latest base is not updated now. One is updated at a time, since each
/// merge makes the other updates worthless. `ahead` is the one that CI is testing with the base.
pub fn why_not_update(candidate: &Candidate, ahead: Option<u64>, means: Means) -> Option<Reason> {
    let cause = if !candidate.is_observed {
        "CI runs no check: run `baton land` in a clone, with `checks` in the config".to_owned()
    } else if means.viewer.is_bot && means.viewer.is("github-actions") {
        "a push with the workflow's token starts no CI: update the branch, or pass an App's token"
            .to_owned()
    } else {
        format!("pull request #{} goes first", ahead?)
    };
    Some(obstacle("behind", format!("it lacks the latest base, and {cause}")))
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
