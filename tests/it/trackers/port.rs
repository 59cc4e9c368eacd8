//! The contract at the level of the port. Only the engine may write, so writes go through commands.

use baton::engine::Engine;
use baton::github::{Client, Endpoints, GitHub};
use baton::model::{Closure, EventKind, Issue, IssueRef};
use baton::trackers::port::{self, Connection, Filter, Lookup};

use super::{Stage, Tracker};
use crate::support::*;

on_every_tracker![
    an_issue_is_read_with_its_state,
    an_issue_that_does_not_exist_is_absent,
    a_state_is_set_and_the_old_one_cleared,
    a_step_names_only_labels_that_are_written,
    a_change_of_state_says_who_and_when,
    other_labels_are_no_states,
    listings_go_by_state,
    a_related_issue_comes_with_its_state,
    comments_come_oldest_first,
];

const READY: &str = "ready-for-worker";

/// Asks the port, over a new connection.
fn ask<T>(stage: &Stage, question: impl AsyncFnOnce(&dyn port::Tracker) -> T) -> T {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
    runtime.block_on(async {
        let endpoints = Endpoints::new(None, Some(&stage.url()), None).unwrap();
        let octocrab = endpoints.connect(&stage.token(), MINUTE).unwrap();
        let client = Client::new(octocrab, endpoints, Default::default());
        let variables = stage.linear().env().into_iter().map(|(name, it)| (name.to_owned(), it));
        let connection =
            Connection { variables: variables.collect(), timeout: MINUTE, ..Connection::default() };
        let github = GitHub::new(client, "acme/widgets".parse().unwrap());
        let engine = Engine::new(github, None, true).with_tracker(connection);
        engine.config().await.unwrap();
        question(engine.tracker()).await
    })
}

fn look_up(stage: &Stage, id: &str) -> Lookup {
    ask(stage, async |tracker| tracker.read(&id.parse().unwrap()).await.unwrap())
}

fn read(stage: &Stage, id: &str) -> Issue {
    match look_up(stage, id) {
        Lookup::Found(reading) => reading.issue,
        Lookup::Absent { error, .. } => panic!("{error}"),
    }
}

fn list(stage: &Stage, filter: Filter) -> Vec<String> {
    let (readings, next) = ask(stage, async |tracker| tracker.list(&filter, None).await.unwrap());
    assert_eq!(next, None);
    readings.into_iter().map(|reading| reading.issue.title).collect()
}

fn an_issue_is_read_with_its_state(tracker: Tracker) {
    let stage = Stage::new(tracker);
    let id = stage.ready("Add search");
    let issue = read(&stage, &id);
    assert_eq!((issue.id.as_str(), issue.title.as_str()), (&*id, "Add search"));
    assert_has(&issue.body, "Finds by tag");
    assert_eq!((issue.states, issue.closed), (vec![READY.to_owned()], None));
    assert_eq!(issue.labels, stage.labels_on(&id));
    assert_eq!(issue.author.unwrap().login, "maintainer");
}

fn an_issue_that_does_not_exist_is_absent(tracker: Tracker) {
    let stage = Stage::new(tracker);
    let id = format!("{}0", stage.ready("Add search"));
    let Lookup::Absent { error, .. } = look_up(&stage, &id) else { panic!("{id} was found") };
    assert_has(&error.message, &format!("has no issue {id}"));
    assert_eq!(error.kind.exit_code(), 2);
}

fn a_state_is_set_and_the_old_one_cleared(tracker: Tracker) {
    let stage = Stage::new(tracker);
    let held = stage.claim(stage.ready("Add search"), "worker-a");
    assert_eq!(read(&stage, &held.issue).states, ["claimed"]);
    for state in ["working", "evidence-ready", "needs-human"] {
        stage.holder(&held, "move", state).ok();
        let issue = read(&stage, &held.issue);
        assert_eq!(issue.states, [state]);
        assert_eq!(issue.labels, stage.labels_on(&held.issue));
    }
}

fn a_step_names_only_labels_that_are_written(tracker: Tracker) {
    let stage = Stage::new(tracker);
    let held = stage.claim(stage.ready("Add search"), "worker-a");
    for (from, to) in [("claimed", "working"), ("working", "needs-human")] {
        let before = stage.labels_on(&held.issue);
        let steps = |flag: &str| {
            let moved = stage.holder(&held, "move", &format!("{to} --json {flag}")).ok().json();
            let steps = moved["steps"].as_array().unwrap().iter();
            Vec::from_iter(steps.filter(|step| step["state"].is_string()).cloned())
        };
        let (planned, done) = (steps("--dry-run"), steps(""));
        assert_eq!(planned, done);
        let [set, cleared] = done.try_into().unwrap();
        let (new, old) = (format!("ai:{to}"), format!("ai:{from}"));
        assert_eq!([&set["effect"], &set["state"], &set["label"]["name"]], ["add-label", to, &new]);
        assert_eq!(
            [&cleared["effect"], &cleared["state"], &cleared["name"]],
            ["remove-label", from, &old]
        );

        let names_label =
            |step: &serde_json::Value| step["description"].as_str().unwrap().contains("label");
        assert_eq!(names_label(&set), stage.labels_on(&held.issue).contains(&new), "{set}");
        assert_eq!(names_label(&cleared), before.contains(&old), "{cleared}");
    }
}

fn a_change_of_state_says_who_and_when(tracker: Tracker) {
    let stage = Stage::new(tracker);
    let id = stage.ready("Add search");
    let before = stage.now();
    stage.person_moves(&id, "triaged");
    let timeline = read(&stage, &id).timeline;
    let set = |state: &str| {
        let kind = EventKind::StateSet(state.to_owned());
        timeline.iter().find(|event| event.kind == kind).unwrap()
    };
    let (opened, moved) = (set(READY), set("triaged"));
    assert!(opened.at < before && before < moved.at && moved.at < stage.now());
    assert_eq!(moved.actor.as_ref().unwrap().login, "maintainer");
    assert!(!moved.id.is_empty() && moved.id != opened.id);
    assert_eq!(read(&stage, &id).timeline, timeline);

    stage.baton(&format!("sync {id}")).ok();
    let cleared = EventKind::StateCleared(READY.to_owned());
    assert!(read(&stage, &id).timeline.iter().any(|event| event.kind == cleared));
}

fn other_labels_are_no_states(tracker: Tracker) {
    let stage = Stage::new(tracker);
    let id = stage.ready("Add search");
    stage.person_labels(&id, "bug");
    let issue = read(&stage, &id);
    assert!(issue.has_label("bug"));
    assert_eq!(issue.states, [READY]);
    let kinds = Vec::from_iter(issue.timeline.into_iter().map(|event| event.kind));
    assert_eq!(kinds, [EventKind::StateSet(READY.into()), EventKind::Labelled("bug".into())]);
}

fn listings_go_by_state(tracker: Tracker) {
    let stage = Stage::new(tracker);
    let [_, claimed, working, done] = ["a", "b", "c", "d"].map(|title| stage.ready(title));
    stage.claim(claimed, "worker-a");
    stage.holder(&stage.claim(working, "worker-b"), "move", "working").ok();
    stage.baton(&format!("sync {done}")).ok();
    stage.person_moves(&done, "done");
    stage.baton(&format!("sync {done}")).ok();

    let names = |states: &[&str]| Vec::from_iter(states.iter().map(|it| it.to_string()));
    assert_eq!(list(&stage, Filter::Open(names(&["working", READY]))), ["a", "c"]);
    assert_eq!(list(&stage, Filter::Open(names(&["claimed", "done"]))), ["b"]);
    assert_eq!(list(&stage, Filter::Closed(names(&["claimed", "done"]))), ["d"]);
    assert_eq!(list(&stage, Filter::Newest), ["c", "b", "a"]);
    assert_eq!(list(&stage, Filter::Recent), ["d", "c", "b", "a"]);
    assert_eq!(read(&stage, &done).closed, Some(Closure::Completed));
}

fn a_related_issue_comes_with_its_state(tracker: Tracker) {
    let stage = Stage::new(tracker);
    let id = stage.ready("Add search");
    let wanted: [IssueRef; 2] = [id.parse().unwrap(), format!("{id}0").parse().unwrap()];
    let found = ask(&stage, async |tracker| tracker.related(&wanted).await.unwrap());
    assert_eq!(found.len(), 1);
    assert_eq!(found[&wanted[0]].states, [READY]);
}

fn comments_come_oldest_first(tracker: Tracker) {
    let stage = Stage::new(tracker);
    let id = stage.ready("Add search");
    stage.person_comments(&id, "First");
    stage.advance(MINUTE);
    stage.baton(&format!("sync {id}")).ok();
    stage.person_comments(&id, "Second");
    let [first, status, second] = read(&stage, &id).comments.try_into().unwrap();
    assert_eq!([first.body, second.body], ["First", "Second"]);
    assert!(status.body.starts_with("<!-- baton:status"), "{}", status.body);
    assert!(first.at < status.at && status.at < second.at);
    assert_eq!(first.author.unwrap().login, "maintainer");
}
