//! A pull request that is merged into another's branch.

use sandbox::{Merge, NewPull};

use crate::support::*;

/// Issues 1 and 2, with 2's pull request on 1's branch. Issue 3 waits for 2.
fn stack() -> (World, u64, u64) {
    let world = World::new();
    let (lower, upper) = (world.claimed(), world.claimed());
    ready(&world, "Blocked by #2", &[]);
    let head = world.push(&lower.branch, "lower.rs");
    world.user("writer").set_ref(&format!("refs/heads/{}", upper.branch), &head);
    world.push(&upper.branch, "upper.rs");
    let open = |pull| world.user("writer").open_pull(pull);
    let first = open(NewPull::from(&*lower.branch).body("Closes #1"));
    let second = open(NewPull::from(&*upper.branch).base(&lower.branch).body("Closes #2"));
    world.deliver();
    (world, first, second)
}

#[test]
fn a_merge_into_a_branch_that_was_merged_before_is_not_done() {
    for pause in [0, 1] {
        let (world, lower, upper) = stack();
        world.maintainer().merge(lower);
        world.advance(MINUTE * pause);
        world.maintainer().merge(upper);
        world.deliver();
        assert_eq!(world.issue(2).state, "OPEN");
        world.assert_rests_at(2, "ai:needs-human");
        assert_has(world.notes(2).last().unwrap(), "`main` lacks the work");
        assert!(queue(&world, "").is_empty());

        let rescue = world.maintainer().open_pull(&*world.pull(upper).base);
        world.deliver();
        world.maintainer().merge(rescue);
        world.deliver();
        world.assert_rests_at(2, "ai:done");
        assert_eq!(queue(&world, ""), [3]);
    }
}

#[test]
fn a_merge_into_an_open_pull_request_is_done_with_that_one() {
    for how in [Merge::Commit, Merge::Squash] {
        let (world, lower, upper) = stack();
        world.maintainer().merge(upper);
        world.deliver();
        world.advance(HOUR * 48);
        world.baton("sweep").ok();
        world.assert_rests_at(2, "ai:pr-opened");
        assert_has(&world.status_comments(2)[0], "It is done when that reaches `main`");
        assert!(queue(&world, "").is_empty());

        world.maintainer().merge_by(lower, how);
        world.deliver();
        assert_eq!(world.issue(2).state, "CLOSED");
        world.assert_rests_at(2, "ai:done");
    }
}

#[test]
fn a_person_is_told_once_when_the_lower_pull_request_is_closed() {
    let (world, lower, upper) = stack();
    world.maintainer().merge(upper);
    world.deliver();
    world.maintainer().close(lower);
    world.deliver();
    world.assert_rests_at(2, "ai:needs-human");
    world.label(2, READY);
    let again = world.claim(2, "worker-b");
    world.assert_rests_at(again.issue, "ai:claimed");
}

#[test]
fn a_merge_into_a_release_branch_is_done() {
    let world = World::new();
    let claimed = world.claimed();
    world.push("release/1.x", "version.txt");
    world.push(&claimed.branch, "fix.rs");
    let pull = world.user("writer").open_pull(NewPull::from(&*claimed.branch).base("release/1.x"));
    world.maintainer().merge(pull);
    world.deliver();
    world.assert_rests_at(claimed.issue, "ai:done");
}

#[test]
fn with_the_production_preset_a_person_confirms_the_merge() {
    let world = World::with_config("preset: production");
    let (claimed, pull) = world.in_review();
    world.maintainer().merge(pull);
    world.deliver();
    world.assert_rests_at(claimed.issue, "ai:released");
    assert_eq!(world.issue(claimed.issue).state, "OPEN");
    world.label(claimed.issue, "ai:done");
    assert_eq!(world.issue(claimed.issue).state, "CLOSED");
}
