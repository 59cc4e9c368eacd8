//! An issue that is on hold does not merge.

use super::rule::{Input, Rule};
use crate::model::{Reason, Role};
use crate::rules::evidence::decisions::HOLD;

pub const RULE: Rule = Rule { name: HOLD, is_on_by_default: true, check };

fn check(input: &Input) -> Vec<Reason> {
    let Some(state) = input.issue.current().filter(|state| state.is_hold()) else { return vec![] };
    let message = format!("the issue is on hold in `{}`", state.name);
    vec![if state.is(Role::Human) { RULE.needs_manual(message) } else { RULE.blocks(message) }]
}
