//! A hold that is lifted before a run has finished setting it.

use sandbox::{Fault, When};

use crate::support::*;

const HOLD: &str = "ai:needs-human";

/// The run records the hold, and fails to remove the label from before it.
fn hold_halfway_and_lift(world: &World, issue: u64) {
    world.maintainer().label(issue, HOLD);
    world.advance(MINUTE);
    let refusal = Fault::Field("removeLabelsFromLabelable".into());
    world.inject(When::mentions("removeLabels").always(), refusal);
    world.baton(&format!("sync {issue}")).exits(1);
    world.clear_faults();
    assert_eq!(
        (world.labels(issue).len(), &world.status(issue)["state"]),
        (2, &"needs-human".into())
    );
    world.advance(MINUTE);
    world.maintainer().unlabel(issue, HOLD);
    world.baton("sweep").ok();
}

#[test]
fn the_label_that_is_left_is_the_state() {
    let world = World::new();
    let (reviewed, _) = world.in_review();
    for (issue, label) in [(world.ready_issue(), READY), (reviewed.issue, "ai:pr-opened")] {
        hold_halfway_and_lift(&world, issue);
        world.assert_rests_at(issue, label);
    }
}

#[test]
fn a_label_of_work_that_is_left_gives_nobody_the_claim() {
    let world = World::new();
    let issue = world.claimed().issue;
    hold_halfway_and_lift(&world, issue);
    world.assert_rests_at(issue, HOLD);
    assert!(world.claim_record(issue)["holder"].is_null());
}
