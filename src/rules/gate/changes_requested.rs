//! Nobody with write access is waiting for changes.

use super::rule::{Input, Rule};
use crate::model::{ChangeRequest, Reason};

pub const RULE: Rule = Rule { name: "changes-requested", is_on_by_default: true, check };

fn check(Input { evidence, .. }: &Input) -> Vec<Reason> {
    let object = |ChangeRequest { by, is_answered, .. }: &ChangeRequest| match is_answered {
        true => RULE.needs_manual(format!("{by} requested changes, and has yet to review them")),
        false => RULE.blocks(format!("{by} requested changes")),
    };
    let mut reasons = Vec::from_iter(evidence.decisions.change_requests.iter().map(object));
    reasons.dedup();
    reasons
}
