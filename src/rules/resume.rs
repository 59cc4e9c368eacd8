//! What is asked of work that goes on from an open pull request, once it has taken in the base.

use crate::model::ReworkCause;

/// Whether a clean merge that passes the checks settles all that the work was sent back for.
pub fn merge_may_suffice(causes: &[ReworkCause]) -> bool {
    let is_of_base = |it: &ReworkCause| matches!(it, ReworkCause::Conflict | ReworkCause::Landing);
    !causes.is_empty() && causes.iter().all(is_of_base)
}

/// Whether the attempt fails if the agent changes nothing. A newer base may be all that CI lacked.
pub fn needs_a_change(causes: &[ReworkCause], has_newer_base: bool) -> bool {
    let is_settled = |cause: &ReworkCause| match cause {
        ReworkCause::Conflict | ReworkCause::Landing => true,
        ReworkCause::Checks => has_newer_base,
        ReworkCause::Review => false,
    };
    causes.is_empty() || !causes.iter().all(is_settled)
}

#[test]
fn the_causes_decide_whether_an_agent_must_run_and_change_something() {
    use ReworkCause::{Checks, Conflict, Landing, Review};
    for (causes, may_suffice, needs_change_on_old_and_new_base) in [
        (&[][..], false, [true, true]),
        (&[Conflict], true, [false, false]),
        (&[Landing, Conflict], true, [false, false]),
        (&[Checks], false, [true, false]),
        (&[Checks, Conflict], false, [true, false]),
        (&[Review], false, [true, true]),
        (&[Review, Checks, Landing], false, [true, true]),
    ] {
        assert_eq!(merge_may_suffice(causes), may_suffice, "{causes:?}");
        let needs = [false, true].map(|is_newer| needs_a_change(causes, is_newer));
        assert_eq!(needs, needs_change_on_old_and_new_base, "{causes:?}");
    }
}
