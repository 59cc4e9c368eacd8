//! No review has an open finding of high severity.

use super::rule::{Input, Rule};
use crate::model::{Reason, short_sha};
use crate::system::text::counted;

pub const RULE: Rule = Rule { name: "findings", is_on_by_default: true, check };

/// A push alone does not answer a finding. The review has to look again.
fn check(Input { evidence, pull, .. }: &Input) -> Vec<Reason> {
    let objections = evidence.reviews.iter().filter_map(|review| {
        let (name, high) = (&review.name, review.scored.counts.high);
        let found = format!("`{name}` has {} of high severity", counted(high, "open finding"));
        Some(match (high > 0, review.commit == pull.head, &review.problem) {
            (true, true, _) => RULE.blocks(found),
            (true, false, _) => {
                RULE.needs_manual(format!("{found} on {}: review again", short_sha(&review.commit)))
            }
            (false, true, Some(problem)) => RULE.needs_manual(format!("`{name}`: {problem}")),
            (false, ..) => return None,
        })
    });
    objections.collect()
}
