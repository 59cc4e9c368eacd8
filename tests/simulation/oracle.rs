//! The invariants that must hold at every moment, judged from GitHub's side.
//!
//! It reads the stored records as plain JSON, and shares no code with baton's rules.

use std::collections::BTreeMap;

use baton::model::Time;
use serde_json::Value;
use tokio::time::Instant;

use crate::network::Line;
use crate::world::{LAG, SKEW, World};

/// What is really so for one issue.
#[derive(Default)]
pub struct Ledger {
    /// The lock's tip and its record.
    tip: Option<(String, Value)>,
    locked_since: Option<Instant>,
    /// The tenure that holds the claim, if a worker does.
    holder: Option<u64>,
    /// Every tenure that was ever granted, and when it ended.
    pub tenures: BTreeMap<u64, Option<Instant>>,
    /// Since when a person's hold has stood.
    pub held_since: Option<Instant>,
    /// Whether a person has closed the issue or merged its work.
    pub may_be_done: bool,
    pub pushed: Vec<String>,
    labels: Vec<String>,
}

impl Ledger {
    pub fn is_held(&self) -> bool {
        self.tip.as_ref().is_some_and(|(_, record)| !record["holder"].is_null())
    }

    /// Whether the tenure was over so long before `started` that no stale read can excuse missing it.
    pub fn had_ended(&self, tenure: u64, started: Instant) -> bool {
        self.tenures.get(&tenure).copied().flatten().is_some_and(|ended| ended + LAG < started)
    }
}

/// What a person wrote in a pull request's body.
pub struct Remark {
    pub pull: u64,
    pub text: String,
    /// It was saved between baton's last read of the body and its write, where nothing can save it.
    pub is_forfeit: bool,
}

/// Excuses the remarks that a write of a body has removed, but for the `seen` that it had read.
pub fn after_body_write(world: &World, pull: u64, seen: usize) {
    let body = world.github.body(pull);
    for remark in world.remarks.lock().iter_mut().skip(seen) {
        if remark.pull == pull && !body.contains(&remark.text) {
            world.note("GitHub", format_args!("loses an edit of #{pull} to a write under way"));
            remark.is_forfeit = true;
        }
    }
}

pub fn before_write(world: &World, line: &Line, variables: &Value) {
    let who = &line.process.name;
    let swap = &variables["m0"]["refUpdates"][0];
    if let Some(issue) =
        swap["name"].as_str().and_then(|name| name.rsplit('/').next()?.parse().ok())
    {
        let takes_it_for_absent =
            swap["beforeOid"].as_str().unwrap().bytes().all(|digit| digit == b'0');
        let was_there =
            world.ledger(issue).locked_since.is_some_and(|since| since + LAG < line.started);
        world.require(!(takes_it_for_absent && was_there), || {
            format!("one holder: a held issue was taken for unclaimed by {who}")
        });
    }
    if let Some((issue, tenure)) = line.process.tenure {
        let had_ended = world.ledger(issue).had_ended(tenure, line.started);
        world.require(!had_ended, || {
            format!("a former holder is refused: {who} wrote to issue {issue}")
        });
    }
}

pub fn after_write(world: &World, line: &Line) {
    for issue in world.issues() {
        watch_lock(world, line, issue);
        let (labels, mut ledger) = (world.github.labels(issue), world.ledger(issue));
        let is_done = labels.iter().any(|label| label == "ai:done");
        let became_done = is_done && !ledger.labels.iter().any(|label| label == "ai:done");
        world.require(!became_done || ledger.may_be_done, || {
            format!("done needs a merge: issue {issue}")
        });
        world.require(labels.iter().any(|label| label == "bug"), || {
            format!("one state: issue {issue} lost another label")
        });
        if labels != ledger.labels {
            world.note(&line.process.name, format_args!("leaves #{issue} with {labels:?}"));
            ledger.labels = labels;
        }
    }
}

/// Tells the ledger of a label that a person has added, so that baton is not blamed for it.
pub fn after_person(world: &World, issue: u64) {
    world.ledger(issue).labels = world.github.labels(issue);
}

fn watch_lock(world: &World, line: &Line, issue: u64) {
    let (name, who) = (format!("refs/baton/claims/{issue}"), &line.process.name);
    let mut ledger = world.ledger(issue);
    let tip = world.github.refs(&name).remove(&name);
    let Some(tip) = tip.filter(|tip| ledger.tip.as_ref().is_none_or(|(known, _)| known != tip))
    else {
        return;
    };
    let commit = world.github.commit(&tip);
    let record: Value = serde_json::from_str(commit.message.split_once('\n').unwrap().1).unwrap();
    let action = record["action"].as_str().unwrap().to_owned();
    world.note(
        who,
        format_args!(
            "writes #{issue} record {}: {action} {}",
            record["sequence"], record["checkpoint"]["state"]
        ),
    );

    let (parent, before) = ledger.tip.replace((tip, record.clone())).unzip();
    world.require(commit.parents.first() == parent.as_ref(), || {
        format!("one holder: a record was overwritten by {who}")
    });
    ledger.locked_since.get_or_insert_with(Instant::now);

    let before = before.unwrap_or_default();
    if matches!(action.as_str(), "expire" | "takeover") && !before["holder"].is_null() {
        let expiry: Time = before["holder"]["expires_at"].as_str().unwrap().parse().unwrap();
        let is_due = world.github.now() + chrono::TimeDelta::seconds(SKEW) >= expiry;
        world.require(is_due, || format!("one holder: {who} ended a live lease on issue {issue}"));
    }
    let tenure = line.process.tenure.map(|(_, tenure)| tenure).filter(|_| !*line.has_let_go.lock());
    let is_bidding = tenure.is_some_and(|tenure| !ledger.tenures.contains_key(&tenure));
    world.require(is_bidding || tenure.is_none() || tenure == ledger.holder, || {
        format!("a former holder is refused: {who} changed the claim on issue {issue}")
    });

    let is_grant = matches!(action.as_str(), "claim" | "takeover");
    if is_grant || record["holder"].is_null() {
        if let Some(ended) = ledger.holder.take() {
            *line.has_let_go.lock() |= tenure == Some(ended);
            ledger.tenures.insert(ended, Some(Instant::now()));
        }
        ledger.holder = tenure.filter(|_| is_grant && !record["holder"]["claim_sha256"].is_null());
        if let Some(granted) = ledger.holder {
            ledger.tenures.insert(granted, None);
        }
    }
}
