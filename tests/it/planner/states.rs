//! Changes of state that people and bots make in the tracker.

use baton::model::Request::Sync;
use baton::model::{Access, Actor, Closure, EventKind};

use super::check;
use super::given::*;

const READY: &str = "ready-for-worker";

#[test]
fn an_issue_at_rest_gets_no_write() {
    for given in [new_issue(), resting("triaged"), resting(READY), held("working", 30)] {
        assert_eq!(given.decide(&Sync).result.unwrap().steps(), []);
    }
}

#[test]
fn a_new_state_is_judged() {
    check([
        (
            "a legal move clears the old state",
            resting("triaged").set(READY, writer(), 1),
            Sync,
            "ready-for-worker; remove label ai:triaged",
        ),
        (
            "an illegal one is undone",
            resting("triaged").set("pr-opened", writer(), 1),
            Sync,
            "triaged; remove label ai:pr-opened; add a comment",
        ),
        (
            "or explained, if the config says so",
            resting("triaged").config("on_illegal: warn").set("pr-opened", writer(), 1),
            Sync,
            "pr-opened; remove label ai:triaged; add a comment",
        ),
        (
            "no config lets a label finish an issue",
            resting(READY).config("on_illegal: warn").set("done", writer(), 1),
            Sync,
            "ready-for-worker; remove label ai:done; add a comment",
        ),
        (
            "one that was taken back is no move",
            resting("triaged").set(READY, writer(), 2).cleared(READY, writer(), 1),
            Sync,
            "triaged",
        ),
        (
            "clearing the only state takes the issue out of baton's hands",
            resting("triaged").cleared("triaged", writer(), 1),
            Sync,
            "no state",
        ),
        (
            "but not while it is held",
            held("working", 30).cleared("working", writer(), 1),
            Sync,
            "working; add label ai:working",
        ),
    ]);
}

#[test]
fn people_outrank_workers() {
    check([
        (
            "a hold ends the claim",
            held("working", 30).set("blocked", writer(), 1),
            Sync,
            "blocked; revoke the lock; remove label ai:working",
        ),
        (
            "it wins a tie",
            resting("triaged").set("blocked", writer(), 1).set(READY, writer(), 1),
            Sync,
            "blocked; remove label ai:triaged; remove label ai:ready-for-worker",
        ),
        (
            "no bot lifts it",
            resting("blocked").set(READY, bot(), 1),
            Sync,
            "blocked; remove label ai:ready-for-worker; add a comment",
        ),
        (
            "no bot takes a claim away",
            held("working", 30).set(READY, bot(), 1),
            Sync,
            "working; remove label ai:ready-for-worker; add a comment",
        ),
    ]);
}

#[test]
fn only_access_moves_an_issue() {
    let command = |by| resting("triaged").comment("/baton move ready", by, 1);
    check([
        (
            "a triager's command is obeyed",
            command(person("triager", Access::Triage)),
            Sync,
            "ready-for-worker; add label ai:ready-for-worker; remove label ai:triaged",
        ),
        ("an outsider's gets no answer", command(person("x", Access::Outsider)), Sync, "triaged"),
        (
            "someone unknown is looked up, and an outsider until then",
            command(Actor::person("x")),
            Sync,
            "triaged; needs Access(\"x\")",
        ),
        (
            "a form's label approves nothing",
            new_issue().with(|it| it.issue.author = Some(Actor::bot("app"))).set(
                READY,
                Actor::bot("app"),
                900,
            ),
            Sync,
            "needs-triage; add label ai:needs-triage; remove label ai:ready-for-worker; add a comment",
        ),
    ]);
}

#[test]
fn closing_and_reopening_are_followed() {
    let reopened = |given: Given, by| {
        given.event(EventKind::Closed(Closure::Completed), writer(), 2).event(
            EventKind::Reopened,
            by,
            1,
        )
    };
    check([
        (
            "closed as completed is done",
            held("working", 30).closed(Closure::Completed),
            Sync,
            "done; revoke the lock; add label ai:done; remove label ai:working",
        ),
        (
            "closed as not planned has no state in this machine",
            resting(READY).closed(Closure::NotPlanned),
            Sync,
            "no state; remove label ai:ready-for-worker",
        ),
        (
            "reopening starts again",
            reopened(resting(READY), writer()),
            Sync,
            "needs-triage; add label ai:needs-triage; remove label ai:ready-for-worker",
        ),
        (
            "an outsider lifts no hold that way",
            reopened(resting("blocked"), person("x", Access::Outsider)),
            Sync,
            "blocked",
        ),
    ]);
}
