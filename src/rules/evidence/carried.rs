//! What was approved or proved on one commit also holds after a clean merge of the base.

use crate::model::{Details, Need, Pull};
use crate::rules::facts::Facts;

/// Each costs requests to compute.
const MOST_MERGES: usize = 20;

/// How many clean merges of the base lead from `commit` to the head, if nothing else does.
pub fn merges_since(facts: &Facts, pull: &Pull, details: &Details, commit: &str) -> Option<usize> {
    let mut at = &pull.head;
    for merges in 0..=MOST_MERGES {
        if at == commit {
            return Some(merges);
        }
        if !details.lists_all_commits() || !details.has_commit(commit) {
            break;
        }
        let Some(parents) = facts.snapshot.merges.get(at) else {
            facts.need(Need::Merge(at.clone()));
            break;
        };
        // The pull request lists every commit of its head that the base lacks.
        let [own, other] = parents.as_ref()?;
        at = Some(own).filter(|own| details.has_commit(own) && !details.has_commit(other))?;
    }
    None
}
