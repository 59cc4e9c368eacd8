//! Whose turn it is on a pull request that is open for review.

use super::step::on_the_issue;
use crate::error::Result;
use crate::model::inbox::{Kind, NextStep};
use crate::model::{Pull, Reason, ReworkCause, Verdict};
use crate::rules::claim::holder;
use crate::rules::facts::Facts;
use crate::rules::landing::ready;
use crate::rules::state::IssueState;
use crate::rules::{rework, section};

/// None while a worker is on it.
pub fn step(facts: &Facts, issue: &IssueState, pull: &Pull) -> Result<Option<NextStep>> {
    if issue.holder().is_some() && !holder::is_held_by_pull(facts, issue) {
        return Ok(None);
    }
    let turn = match sent_back(facts, issue, pull) {
        Some(turn) => Some(turn),
        None => at_the_gate(facts, issue, pull)?,
    };
    Ok(turn.map(|(kind, reason, action)| {
        let step = on_the_issue(facts, issue, kind, &reason, action);
        let since = step.since.max(pull.created_at);
        // A person's review starts the wait of whoever has to act on it.
        let word = rework::latest_word(facts, pull).filter(|_| kind.is_none());
        let since = word.map_or(since, |(at, _)| since.max(at));
        NextStep { since, pull: Some((pull.number, pull.url.clone())), ..step }
    }))
}

/// What a person is needed for, the reason and the action.
type Turn = (Option<Kind>, String, String);

fn sent_back(facts: &Facts, issue: &IssueState, pull: &Pull) -> Option<Turn> {
    let reasons = rework::reasons(facts, pull);
    let lead = match reasons.first()?.cause {
        ReworkCause::Checks => "CI failed",
        ReworkCause::Conflict | ReworkCause::Landing => "It cannot merge",
        ReworkCause::Review => "It was sent back",
    };
    let why = Vec::from_iter(reasons.into_iter().map(|reason| reason.text)).join("; ");
    let (id, number) = (&facts.issue.id, pull.number);
    let (kind, action) = match issue.holder() {
        None if rework::is_wanted(facts, issue) => {
            (None, format!("`baton work --rework` takes it up, or `baton start {id}` by hand."))
        }
        Some(it) if !it.is_person() && facts.now < it.expires_at => {
            (None, format!("{} holds it, and has to push a fix.", it.worker))
        }
        Some(it) if !it.is_person() => {
            let action = format!("Free it for another worker: `baton release {id} --force`.");
            (Some(Kind::Failure), action)
        }
        _ => (Some(Kind::Failure), format!("Push a fix to pull request #{number}.")),
    };
    Some((kind, format!("{lead}: {why}"), action))
}

fn at_the_gate(facts: &Facts, issue: &IssueState, pull: &Pull) -> Result<Option<Turn>> {
    let gates = section::plan(facts, issue)?.gates;
    let Some(gate) = gates.iter().find(|gate| gate.pull == pull.number) else { return Ok(None) };
    let Some(candidate) = ready::candidate(facts, issue, gate) else { return Ok(None) };
    let (number, is_landed) = (pull.number, facts.config.merge.is_some());
    let review = |reason: String, is_landed: bool| {
        let then = if is_landed { "approve" } else { "merge" };
        (Some(Kind::Review), reason, format!("Review pull request #{number}, and {then} it."))
    };
    let running = gate.reasons.iter().find(|reason| reason.waiting);
    Ok(Some(match (candidate.obstacle, running) {
        (Some(Reason { verdict: Verdict::Blocked, message, .. }), _) => {
            let action =
                format!("Put it right, or comment `/baton rework TEXT` on pull request #{number}.");
            (Some(Kind::Failure), format!("The gate blocks it: {message}"), action)
        }
        (_, Some(Reason { message, .. })) => {
            let action = format!("See that the checks of pull request #{number} finish.");
            (None, format!("CI has not finished: {message}"), action)
        }
        (None, _) if is_landed => {
            (None, "It is ready to land".to_owned(), "`baton land` merges it.".to_owned())
        }
        (None, _) => review("It passes the gate".to_owned(), false),
        (Some(Reason { rule: "merge", message, .. }), _) => {
            let action = format!("Remove the cause, or merge pull request #{number} yourself.");
            (Some(Kind::Failure), format!("The landing failed: {message}"), action)
        }
        (Some(Reason { rule: "fork" | "base", message, .. }), _) => {
            review(format!("Baton does not merge it: {message}"), false)
        }
        (Some(Reason { rule: "approval", message, .. }), _) => {
            review(format!("It passes the gate, and {message}"), true)
        }
        (Some(Reason { message, .. }), _) => {
            let action = format!(
                "Review pull request #{number}; `baton gate {number}` lists what it lacks."
            );
            (Some(Kind::Review), format!("The gate needs a person: {message}"), action)
        }
    }))
}
