//! A 502 before and after each write in turn.

use std::collections::BTreeSet;

use sandbox::{Fault, When};

use crate::support::*;

/// `prepare` sets the scene and returns the command, which is run under the fault and once more.
fn survives_each_failing_write(
    end: &str,
    pulls: usize,
    prepare: impl Fn(&World) -> Box<dyn Fn(&World) -> Call>,
) {
    let mut struck = 0;
    for fault in [Fault::Status(502), Fault::StatusAfter(502)] {
        // Once, baton's own retry should get through. From then on, the run cannot finish.
        for is_lasting in [false, true] {
            for nth in 1.. {
                let world = World::new();
                let command = prepare(&world);
                world.inject(
                    When::write(nth).times(if is_lasting { 100 } else { 1 }),
                    fault.clone(),
                );
                let first = command(&world).run();
                if world.clear_faults() == 0 {
                    break;
                }
                struck += 1;
                let case = format!("write {nth}, lasting: {is_lasting}, {first:?}");
                assert!(first.code == 0 || (is_lasting && first.code == 1), "{case}");
                assert!(matches!(command(&world).run().code, 0 | 4), "{case}");
                world.baton("sweep").ok();

                assert_eq!(world.labels(1), [end], "{case}");
                assert_eq!(
                    (world.status_comments(1).len(), world.pulls().len()),
                    (1, pulls),
                    "{case}"
                );
                assert!(world.refs("refs/heads/ai/").len() <= 1, "{case}");
                assert_one_holder_at_a_time(&world, &case);
                let notes = world.notes(1);
                assert_eq!(BTreeSet::from_iter(&notes).len(), notes.len(), "{case}: {notes:?}");
                world.without_writes(|| world.baton("sweep").ok());
            }
        }
    }
    assert!(struck >= 12, "only {struck} faults struck");
}

fn assert_one_holder_at_a_time(world: &World, case: &str) {
    let mut holder = serde_json::Value::Null;
    for commit in world.history("refs/baton/claims/1").iter().rev() {
        let record: serde_json::Value =
            serde_json::from_str(commit.message.split_once('\n').unwrap().1).unwrap();
        let next = record["holder"]["claim_sha256"].clone();
        assert!(holder.is_null() || next.is_null() || next == holder, "{case}");
        holder = next;
    }
}

fn with_commit(
    command: &'static str,
    rest: &'static str,
) -> impl Fn(&World) -> Box<dyn Fn(&World) -> Call> {
    move |world| {
        let claimed = world.claimed();
        world.push(&claimed.branch, "a.txt");
        Box::new(move |world| world.as_holder(&claimed, command, rest))
    }
}

#[test]
fn claim() {
    survives_each_failing_write("ai:claimed", 0, |world| {
        world.ready_issue();
        Box::new(|world| world.baton("claim 1"))
    });
}

#[test]
fn release() {
    survives_each_failing_write(
        "ai:pr-opened",
        1,
        with_commit("release", "--outcome success --summary=Done"),
    );
}

#[test]
fn move_() {
    survives_each_failing_write("ai:working", 0, with_commit("move", "working --summary=Started"));
}

#[test]
fn pr() {
    survives_each_failing_write("ai:pr-opened", 1, with_commit("pr", ""));
}

#[test]
fn merge_event() {
    survives_each_failing_write("ai:done", 1, |world| {
        let (_, pull) = world.in_review();
        world.configure(|settings| settings.auto_close_issues = false);
        world.maintainer().merge(pull);
        let merged = world
            .drain_webhooks()
            .into_iter()
            .find(|webhook| webhook.name == "pull_request")
            .unwrap();
        Box::new(move |world| world.event(&merged))
    });
}
