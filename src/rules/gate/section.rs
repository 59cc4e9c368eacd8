//! The evidence fits in the description.

use super::rule::{Input, Rule};
use crate::model::{Reason, Truncation};

pub const RULE: Rule = Rule { name: "section", is_on_by_default: true, check };

pub const NO_ROOM: &str =
    "the description leaves no room for the evidence: shorten it, then report again";

fn check(input: &Input) -> Vec<Reason> {
    Vec::from_iter((input.record.cut == Truncation::Results).then(|| RULE.needs_manual(NO_ROOM)))
}
