//! Every acceptance criterion is met.

use super::rule::{Input, Rule};
use crate::model::Reason;

pub const RULE: Rule = Rule { name: "criteria", is_on_by_default: true, check };

fn check(Input { evidence, .. }: &Input) -> Vec<Reason> {
    let (unmet, all) = (evidence.unmet_criteria(), evidence.criteria.len());
    let verb = if unmet == 1 { "is" } else { "are" };
    let message = format!(
        "{unmet} of {all} acceptance criteria {verb} open: tick in the issue, or use `baton pr --met`"
    );
    Vec::from_iter((unmet > 0).then(|| RULE.needs_manual(message)))
}
