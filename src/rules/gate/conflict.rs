//! The head goes together with the base: the rules `conflict` and `landing`.

use super::rule::{Input, Rule};
use crate::model::{Decisions, LandingFailure, Pull, Reason, SectionRecord};

pub const CONFLICT: Rule = Rule { name: "conflict", is_on_by_default: true, check: conflict };
pub const LANDING: Rule = Rule { name: "landing", is_on_by_default: true, check: landing };

/// Why `baton land` turned this head back. A waiver has it tried again, and lifts no later failure.
pub fn failure<'r>(
    pull: &Pull,
    record: &'r SectionRecord,
    decisions: &Decisions,
) -> Option<&'r LandingFailure> {
    record.landing.as_ref().filter(|failure| {
        let mut waivers = decisions.waivers.iter();
        failure.commit == pull.head
            && failure.refusal.is_none()
            && !waivers.any(|waiver| waiver.rule == LANDING.name && waiver.at > failure.at)
    })
}

/// The lander may find it before GitHub has worked it out.
fn conflict(Input { pull, details, record, evidence, .. }: &Input) -> Vec<Reason> {
    let is_found = failure(pull, record, &evidence.decisions).is_some_and(|it| it.check.is_none());
    let object = || CONFLICT.blocks(format!("it conflicts with `{}`", pull.base));
    Vec::from_iter((details.has_conflict || is_found).then(object))
}

fn landing(Input { pull, record, evidence, .. }: &Input) -> Vec<Reason> {
    let failure = failure(pull, record, &evidence.decisions).filter(|it| it.check.is_some());
    Vec::from_iter(failure.map(|failure| LANDING.blocks(failure.message(&pull.base))))
}
