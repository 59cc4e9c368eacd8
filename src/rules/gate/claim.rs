//! Only the holder's pull request merges.

use super::rule::{Input, Rule};
use crate::model::Reason;
use crate::rules::pulls;

pub const RULE: Rule = Rule { name: "claim", is_on_by_default: true, check };

fn check(&Input { facts, issue, pull, .. }: &Input) -> Vec<Reason> {
    let rival = issue.holder().filter(|_| !pulls::is_holders(facts, issue.claim(), pull));
    let branch = issue.claim().branch.as_ref().map(|it| format!(" on `{it}`")).unwrap_or_default();
    Vec::from_iter(rival.map(|it| RULE.blocks(format!("`{}` holds the issue{branch}", it.worker))))
}
