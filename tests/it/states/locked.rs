//! A locked issue refuses comments, and nothing else.

use sandbox::When;

use crate::support::*;

#[test]
fn a_locked_issue_goes_from_ready_to_done_without_a_comment() {
    for is_locked_from_the_start in [true, false] {
        let world = World::new();
        let issue = world.new_issue("Add search");
        world.maintainer().set_locked(issue, is_locked_from_the_start);
        world.label(issue, READY);
        world.maintainer().set_locked(issue, true);
        let comments = world.status_comments(issue);
        let rests_at = |label| {
            world.assert_rests_at(issue, label);
            world.without_writes(|| world.baton("sweep").ok());
            world.advance(MINUTE);
        };
        world.baton("sweep").ok();
        rests_at(READY);
        world.label(issue, "ai:pr-opened");
        rests_at(READY);

        let claimed = world.claim(issue, "worker-a");
        rests_at("ai:claimed");
        world.baton("claim 1 --worker worker-b").exits(4);
        world.as_holder(&claimed, "move", "working").ok();
        rests_at("ai:working");
        world.push(&claimed.branch, "search.rs");
        world.as_holder(&claimed, "release", "--outcome success --summary=Done").ok();
        rests_at("ai:pr-opened");
        world.maintainer().merge(2);
        world.deliver();
        world.baton("sweep -v").ok().says("delete");
        rests_at("ai:done");
        assert_eq!((world.status_comments(issue), world.notes(issue)), (comments, vec![]));
    }
}

#[test]
fn a_lock_that_comes_between_reading_and_writing_costs_only_the_comment() {
    let world = World::new();
    let issue = world.ready_issue();
    world.before(When::write(1), move |github| _ = github.maintainer().set_locked(issue, true));
    world.claim(issue, "worker-a");
    world.assert_rests_at(issue, "ai:claimed");
}

#[test]
fn a_person_with_write_access_still_comments() {
    let world = World::new();
    let issue = world.ready_issue();
    world.maintainer().set_locked(issue, true);
    world.baton("claim 1 --worker ada").token(&world.maintainer().token()).ok();
    assert_has(&world.status_comments(issue)[0], "ada");
}
