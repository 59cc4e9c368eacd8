//! The commit status that shows the gate's verdict.

use super::closes;
use super::rule::Rule;
use crate::config::{Config, GateConfig};
use crate::markdown::sanitize;
use crate::model::{Details, Gate, IssueId, IssueRef, Pull, PullEffect, Status, StatusState};
use crate::system::text::clip;

/// It depends on the verdict of all the others, so [`publish`] applies it.
pub const SHARED_HEAD: Rule =
    Rule { name: "shared-head", is_on_by_default: true, check: |_| vec![] };

/// GitHub's limit on a status's description.
const DESCRIPTION_CHARS: usize = 140;

/// A pull request that no managed issue has a say in passes, so that everyone can be held to the gate.
pub fn unmanaged(pull: &Pull, config: &Config) -> (Gate, Option<PullEffect>) {
    let mut gate = Gate::open(pull);
    let effect = pull.details.as_ref().and_then(|now| publish(&mut gate, now, &config.gate));
    (gate, effect)
}

/// A managed issue has left the judging to another, which turns out not to be managed.
pub fn disowned(pull: &Pull, issue: &IssueId, config: &Config) -> (Gate, Option<PullEffect>) {
    let why = format!("it closes issue {issue}, but its branch or section is another issue's");
    let reasons =
        Vec::from_iter(closes::RULE.applies(&config.gate).then(|| closes::RULE.blocks(why)));
    let mut gate = Gate { reasons, ..Gate::open(pull) };
    let effect = pull.details.as_ref().and_then(|now| publish(&mut gate, now, &config.gate));
    (gate, effect)
}

/// The queue's commit takes the verdict of its pull request. No later event would settle a
/// pending status there, so all but a pass fails.
pub fn queued(gate: &Gate, commit: &str, now: Option<&Status>) -> Option<PullEffect> {
    let mut status = status(gate);
    if status.state != StatusState::Success {
        status.state = StatusState::Failure;
    }
    let (number, commit) = (gate.pull, commit.to_owned());
    (now != Some(&status)).then_some(PullEffect::SetGate { number, commit, status })
}

/// The write that makes the status say what the gate does, if it does not yet.
///
/// A status belongs to a commit, and two pull requests can share one. The worse verdict stands.
pub fn publish(gate: &mut Gate, details: &Details, config: &GateConfig) -> Option<PullEffect> {
    let status = Some(status(gate)).filter(|_| config.status)?;
    if let Some(now) = &details.status {
        let other = details.status_held_by.filter(|_| SHARED_HEAD.applies(config));
        if let Some(other) = other.filter(|_| now.state >= status.state) {
            let message = format!("pull request #{other} has the same head and does not pass");
            gate.reasons.push(SHARED_HEAD.needs_manual(message));
            return None;
        }
        let both_pass = [now.state, status.state] == [StatusState::Success; 2];
        if *now == status || (both_pass && now.target_url != status.target_url) {
            return None;
        }
    }
    Some(PullEffect::SetGate { number: gate.pull, commit: gate.commit.clone(), status })
}

fn status(gate: &Gate) -> Status {
    let verdict = gate.verdict();
    let text = match (gate.reasons.first(), &gate.issue) {
        (None, None) => "pass: no managed issue".to_owned(),
        (None, Some(id)) => format!("pass: every rule holds for {}", IssueRef::from(id.clone())),
        (Some(first), _) => {
            let lead = if gate.is_waiting() { "waiting".to_owned() } else { verdict.to_string() };
            format!("{lead}: {}", first.message)
        }
    };
    // GitHub refuses characters of four bytes here.
    let text = sanitize::title(&text.replace(|c: char| c.len_utf8() == 4 || c == '`', ""));
    let description = clip(&text, DESCRIPTION_CHARS);
    Status { state: verdict.into(), description, target_url: gate.url.clone() }
}
