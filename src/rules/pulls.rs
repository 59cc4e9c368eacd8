//! Which pull requests belong to an issue.

use super::branches::is_issue_branch;
use super::facts::Facts;
use super::linking::Link;
use crate::model::{Access, Claim, Phase, Pull};

pub fn linked<'a>(facts: &Facts<'a>, claim: &Claim) -> impl Iterator<Item = &'a Pull> {
    facts.snapshot.pulls.iter().filter(|pull| {
        // One that goes into the issue's own branch is a part of the work, not its end.
        !is_issue_branch(facts, claim, &pull.base)
            && match (is_on_issue_branch(facts, claim, pull), pull.phase) {
                (true, Phase::Merged) => true,
                (true, _) => is_by_a_writer(facts, pull),
                (false, _) => is_linked(facts, pull) && is_by_a_writer(facts, pull),
            }
    })
}

/// The open pull request that the work goes through.
pub fn own<'a>(facts: &Facts<'a>, claim: &Claim) -> Option<&'a Pull> {
    let open =
        linked(facts, claim).filter(|pull| pull.phase.is_open() && is_holders(facts, claim, pull));
    open.max_by_key(|pull| (pull.branch == claim.branch, pull.number))
}

/// The same, unless it is a draft.
pub fn in_review<'a>(facts: &Facts<'a>, claim: &Claim) -> Option<&'a Pull> {
    own(facts, claim).filter(|pull| pull.phase == Phase::Ready)
}

pub fn is_on_issue_branch(facts: &Facts, claim: &Claim, pull: &Pull) -> bool {
    pull.branch.as_deref().is_some_and(|name| is_issue_branch(facts, claim, name))
}

/// Whether it carries the holder's work, as opposed to a rival's.
pub fn is_holders(facts: &Facts, claim: &Claim, pull: &Pull) -> bool {
    claim.holder.as_ref().is_none_or(|holder| {
        (pull.branch.is_some() && pull.branch == claim.branch)
            || pull.author.as_ref().is_some_and(|author| facts.is_account_of(holder, author))
    })
}

/// Says so if an outsider's pull request keeps baton from opening its own.
pub fn outsider_in_the_way(facts: &Facts, claim: &Claim) -> Option<String> {
    let pull = facts.snapshot.pulls.iter().find(|pull| {
        let is_in_the_way = pull.branch.is_some()
            && pull.branch == claim.branch
            && pull.base == facts.snapshot.base.name;
        pull.phase.is_open() && is_in_the_way && !is_by_a_writer(facts, pull)
    })?;
    Some(format!(
        "pull request #{} is open on the issue's branch, and its author lacks write access; close it, so that baton can open its own{}",
        pull.number,
        facts.trust_hint(pull.author.as_ref())
    ))
}

/// A title says less than a keyword, so a merge from before baton looked finishes nothing.
fn is_linked(facts: &Facts, pull: &Pull) -> bool {
    let was_seen = facts.records.start.iter().any(|start| start.pulls.contains_key(&pull.number));
    facts.link(pull).is_some_and(|link| link == Link::Declared || pull.phase.is_open() || was_seen)
}

/// Anyone who can read a repository can open a pull request from any branch, and owns its body.
fn is_by_a_writer(facts: &Facts, pull: &Pull) -> bool {
    // Any app can open one from a fork, installed or not.
    let is_foreign_bot = pull.branch.is_none() && pull.author.as_ref().is_some_and(|it| it.is_bot);
    !is_foreign_bot && facts.may_run_baton(pull.author.as_ref(), Access::Write)
}
