//! From a label to a merge, however the events are delivered.

use std::time::Duration;

use sandbox::Webhook;

use crate::support::*;

#[test]
fn an_issue_travels_from_a_label_to_a_merged_pull_request() {
    travel(&World::new(), "main");
}

#[test]
fn the_default_branch_need_not_be_main() {
    let world = World::new();
    world.push("trunk", "newer.txt");
    world.set_default_branch("trunk");
    world.maintainer().delete_branch("main");
    travel(&world, "trunk");
}

fn travel(world: &World, base: &str) {
    let issue = world.issue_labelled("ai:needs-triage");
    world.label(issue, READY);
    world.assert_rests_at(issue, READY);

    let claimed = world.claim(issue, "worker-a");
    assert_eq!(claimed.branch, "ai/issue-1-add-search");
    assert_eq!(world.branches(), [&claimed.branch, base]);
    assert_eq!(world.commit(&claimed.branch).sha, world.commit(base).sha);
    world.assert_rests_at(issue, "ai:claimed");

    world.as_holder(&claimed, "move", "working").ok().says("claimed → working");
    world.push(&claimed.branch, "search.rs");
    world.as_holder(&claimed, "pr", "--summary=Searches").ok();
    world.assert_rests_at(issue, "ai:pr-opened");
    let pull = world.pull(2);
    assert_eq!(pull.base, base);
    assert_eq!((pull.title.as_str(), pull.closes.as_slice()), ("Add search", [issue].as_slice()));
    for part in
        ["Searches", "Add search.rs", "[x] Finds by title", "[ ] Finds by tag", "\nCloses #1\n"]
    {
        assert_has(&pull.body, part);
    }

    world.maintainer().merge(pull.number);
    world.deliver();
    world.assert_rests_at(issue, "ai:done");
    assert_eq!(world.issue(issue).state_reason.as_deref(), Some("COMPLETED"));
    assert!(world.claim_record(issue)["holder"].is_null());
    assert_eq!(world.status_comments(issue).len(), 1);
}

/// Plays the story with a person's token, so that every write of baton's is an event too.
/// `deliver` gets the new events after each step, and whether that step was the last.
fn ending(mut deliver: impl FnMut(&World, Vec<Webhook>, bool)) -> String {
    let world = World::new();
    let (maintainer, token) = (world.maintainer(), world.user("writer").token());
    let issue = maintainer.open_issue("Add search");
    let mut step = |is_last| {
        world.advance(MINUTE);
        deliver(&world, world.drain_webhooks(), is_last);
        world.advance(Duration::from_secs(1));
    };
    step(false);
    for label in ["ai:needs-triage", "ai:triaged", READY] {
        maintainer.label(issue, label);
        step(false);
    }
    let claim = world.baton("claim 1 --worker worker-a --json").token(&token).ok().json();
    let worker = |line| {
        world.baton(line).token(&token).env("BATON_CLAIM", claim["claim"].as_str().unwrap()).ok()
    };
    step(false);
    worker("move 1 working");
    step(false);
    world.push(claim["branch"].as_str().unwrap(), "search.rs");
    worker("pr 1");
    step(false);
    maintainer.merge(2);
    step(true);

    world.assert_rests_at(issue, "ai:done");
    let (status, record) = (world.status(issue), world.claim_record(issue));
    let moves: Vec<_> =
        status["history"].as_array().unwrap().iter().map(|step| step["to"].clone()).collect();
    let comments = (world.status_comments(issue).len(), world.notes(issue));
    format!(
        "{:?}",
        (
            moves,
            record["holder"].clone(),
            record["sequence"].clone(),
            comments.0,
            comments.1.len(),
            world.branches()
        )
    )
}

#[test]
fn events_twice_late_reversed_or_dropped_end_in_the_same_state() {
    let run = |world: &World, webhook: &Webhook| drop(world.event(webhook).ok());
    let held_back = |choose: fn(&mut Vec<Webhook>)| {
        let mut held = Vec::new();
        ending(move |world, webhooks, is_last| {
            held.extend(webhooks.into_iter().filter(|webhook| webhook.name != "push"));
            if is_last {
                choose(&mut held);
                held.iter().for_each(|webhook| run(world, webhook));
            }
        })
    };
    let each_time = |times| {
        ending(move |world, webhooks, _| {
            webhooks
                .iter()
                .flat_map(|webhook| std::iter::repeat_n(webhook, times))
                .for_each(|webhook| run(world, webhook));
        })
    };
    let in_order = each_time(1);
    assert_eq!(each_time(2), in_order, "twice");
    assert_eq!(held_back(|_| ()), in_order, "late");
    assert_eq!(held_back(|held| held.reverse()), in_order, "reversed");
    assert_eq!(held_back(|held| *held = held.split_off(held.len() - 1)), in_order, "only the last");
}
