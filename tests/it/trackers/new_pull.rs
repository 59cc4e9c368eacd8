//! `pull_request.labels` and `pull_request.reviewers`.

use super::{Stage, Tracker};
use crate::support::*;

on_every_tracker!(matching_labels_are_copied_once, reviewers_are_asked_when_it_leaves_draft);

fn open(stage: &Stage, issue: String, flags: &str) -> (Claimed<String>, u64, Ran) {
    let held = stage.claim(issue, "worker-a");
    stage.push(&held.branch, "search.rs");
    let ran = propose(stage, &held, flags);
    (held, ran.json()["pull_request"].as_u64().unwrap(), ran)
}

fn propose(stage: &Stage, held: &Claimed<String>, flags: &str) -> Ran {
    stage.holder(held, "pr", &format!("--json {flags}")).token(&stage.user("writer").token()).ok()
}

fn asked(stage: &Stage) -> usize {
    stage.writes().iter().filter(|it| it.path.ends_with("/requested_reviewers")).count()
}

fn matching_labels_are_copied_once(tracker: Tracker) {
    let stage = Stage::configured(tracker, "pull_request: { labels: ['a*', bug] }\n");
    let issue = stage.ready("Add search");
    ["area:search", "bug", "wontfix"].iter().for_each(|label| stage.person_labels(&issue, label));
    let (held, pull, _) = open(&stage, issue, "--draft");
    assert_eq!(stage.labels(pull), ["area:search", "bug"]);

    stage.maintainer().unlabel(pull, "bug");
    propose(&stage, &held, "");
    stage.deliver();
    assert_eq!(stage.labels(pull), ["area:search"]);
}

fn reviewers_are_asked_when_it_leaves_draft(tracker: Tracker) {
    let config = "pull_request: { reviewers: [Writer, stranger, '@maintainer', acme/backend] }\n";
    let stage = Stage::configured(tracker, config);
    stage.add_team("backend");
    let (held, pull, _) = open(&stage, stage.ready("Add search"), "--draft");
    assert_eq!(asked(&stage), 0);

    propose(&stage, &held, "").says("cannot ask stranger to review").says("collaborators");
    assert_eq!(stage.pull(pull).requested_reviewers, ["maintainer", "acme/backend"]);
    stage.push(&held.branch, "more.rs");
    propose(&stage, &held, "");
    stage.deliver();
    stage.baton("sweep").ok();
    assert_eq!(asked(&stage), 3);
}

#[test]
fn reviewers_are_asked_when_it_is_opened_or_a_person_marks_it_ready() {
    let stage = Stage::configured(Tracker::GitHub, "pull_request: { reviewers: [maintainer] }\n");
    let (_, opened, _) = open(&stage, stage.ready("Add search"), "");
    let (_, draft, _) = open(&stage, stage.ready("Add tags"), "--draft");
    stage.maintainer().mark_ready(draft);
    stage.deliver();
    for pull in [opened, draft] {
        assert_eq!(stage.pull(pull).requested_reviewers, ["maintainer"]);
    }
    assert_eq!(asked(&stage), 2);
}

#[test]
fn a_reviewer_that_cannot_be_one_is_a_mistake_in_the_config() {
    let world = World::with_config("pull_request: { reviewers: [ada, 'a/b/c'] }\n");
    world.baton("queue").exits(2).says("neither a login nor a team");
}
