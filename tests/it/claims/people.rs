//! People's work is left alone, in a repository that has just adopted baton too.

use crate::support::*;

const STATES: &str = "states:
  todo: { label: 'status: todo', role: ready, to: [doing] }
  doing: { label: 'status: doing', role: working, to: [todo] }
  done: { role: done }
";
const ASK: &str = "  ask: { label: 'status: ask', role: human, to: [todo, doing] }\n";

/// An issue that `labeller` marked as the developer's days before baton came.
fn adopted(config: &str, labeller: &str) -> (World, u64) {
    let world = World::new();
    let issue = world.new_issue("Add search");
    world.user(labeller).label(issue, "status: doing").assign(issue, "writer");
    world.advance(HOUR * 72);
    world.set_config(config);
    world.baton("sweep").ok();
    (world, issue)
}

#[test]
fn adopting_baton_makes_no_branch_and_hands_nothing_to_a_worker() {
    for labeller in ["writer", "maintainer", "triager", "board[bot]"] {
        let (world, issue) = adopted(STATES, labeller);
        assert_eq!(world.branches(), ["main"]);
        world.advance(HOUR * 24 * 21);
        world.baton("sweep").ok();
        world.baton("claim --next").exits(5);
        world.baton(&format!("claim {issue}")).exits(4);
        world.assert_rests_at(issue, "status: doing");
        assert_eq!(world.status(issue)["holder"], "writer");
    }
}

#[test]
fn a_persons_lease_ends_with_a_person() {
    let (world, issue) = adopted(&format!("{STATES}{ASK}"), "writer");
    world.advance(HOUR * 24 * 21);
    world.baton("claim --next").exits(5);
    world.baton("sweep").ok();
    world.assert_rests_at(issue, "status: ask");
}

#[test]
fn a_person_who_is_assigned_gets_a_branch_by_asking() {
    let world = World::new();
    let issue = world.ready_issue();
    world.maintainer().assign(issue, "writer");
    world.deliver();
    assert_eq!(world.status(issue)["holder"], "writer");
    assert_eq!(world.branches(), ["main"]);

    world.user("writer").comment(issue, "/baton claim");
    world.deliver();
    assert_eq!(world.branches(), ["ai/issue-1-add-search", "main"]);
    world.assert_rests_at(issue, "ai:claimed");
}
