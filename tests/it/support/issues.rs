//! Making issues ready, listing them and claiming them.

use sandbox::{NewIssue, Sandbox};
use serde_json::Value;

use super::{BODY, MINUTE, READY, Ran, Running, World};

/// A ready issue of the maintainer's, which no run has seen yet.
pub fn ready(world: &World, body: &str, labels: &[&str]) -> u64 {
    let issue = NewIssue::titled("Add search").body(body).label(READY);
    let number =
        world.maintainer().open_issue(labels.iter().fold(issue, |issue, label| issue.label(label)));
    world.drain_webhooks();
    world.advance(MINUTE);
    number
}

/// An outsider's issue that a maintainer has made ready.
pub fn approved(world: &World) -> u64 {
    let issue = world.outsider().open_issue(NewIssue::titled("Add search").body(BODY));
    world.advance(MINUTE);
    world.label(issue, READY);
    issue
}

pub fn number(id: &Value) -> u64 {
    id.as_str().unwrap().parse().unwrap()
}

pub fn queue(world: &World, flags: &str) -> Vec<u64> {
    let json = world.without_writes(|| world.baton(&format!("queue --json {flags}")).ok().json());
    json.as_array().unwrap().iter().map(|entry| number(&entry["id"])).collect()
}

pub fn next(world: &World, flags: &str) -> u64 {
    let json = world.baton(&format!("claim --next --json {flags}")).ok().json();
    world.advance(MINUTE);
    number(&json["issue"])
}

/// Starts them all before waiting for any, and gives the winners and the losers.
pub fn race(world: &World, issue: u64, racers: usize) -> (Vec<Ran>, Vec<Ran>) {
    let claim =
        |racer| world.baton(&format!("claim {issue} --worker racer-{racer} --json")).spawn();
    let running: Vec<_> = (0..racers).map(claim).collect();
    running.into_iter().map(Running::wait).partition(|ran| ran.code == 0)
}

/// Replaces the issue's lock with a commit that has this message, as another tool might.
pub fn write_lock(github: &Sandbox, issue: u64, message: &str) {
    let lock = format!("refs/baton/claims/{issue}");
    github.maintainer().overwrite_ref(&lock, message, &[("README", "A lock.\n")]);
}
