//! From a snapshot and a request to a plan.

use super::facts::{Decision, Facts};
use super::replay::{self, drags, timeline};
use super::settle::settle;
use super::state::IssueState;
use super::{effects, landing, requests};
use crate::config::Config;
use crate::model::{Candidate, Plan, Request, Snapshot};

/// Starts from the last checkpoint, replays what has happened since, enforces what must always
/// hold, carries out the request, and turns the difference from the snapshot into a plan.
pub fn decide(snapshot: &Snapshot, request: &Request, config: &Config) -> Decision<Plan> {
    Facts::consult(snapshot, request, config, |facts| {
        let pending = timeline::pending(facts);
        let issue = IssueState::resume(facts);
        let issue = replay::replay(facts, issue, &pending.events);
        let issue = drags::follow(facts, issue);
        let issue = settle(facts, issue);
        match requests::carry_out(facts, issue.clone()) {
            Ok(issue) => effects::plan(facts, &settle(facts, issue), &pending),
            Err(refusal) => effects::refusal(facts, &issue, &pending, refusal),
        }
    })
}

/// The issue's open pull requests, each with what keeps it from landing.
pub fn candidates(snapshot: &Snapshot, config: &Config) -> Decision<Vec<Candidate>> {
    let Decision { result, needs } = inspect(snapshot, config, landing::ready::candidates);
    Decision { result: result.flatten(), needs }
}

/// Shows `look` the issue as a sync would leave it.
pub fn inspect<T>(
    snapshot: &Snapshot,
    config: &Config,
    look: impl FnOnce(&Facts, &IssueState) -> T,
) -> Decision<T> {
    Facts::consult(snapshot, &Request::Sync, config, |facts| {
        let issue = IssueState::resume(facts);
        let issue = replay::replay(facts, issue, &timeline::pending(facts).events);
        Ok(look(facts, &settle(facts, issue)))
    })
}
