//! Which branches are an issue's, and whether they hold work.

use super::facts::Facts;
use crate::error::{Error, Result};
use crate::model::{Branch, Claim, Need, Phase, Pull};

/// The branch that the claim record names, if it still exists.
pub fn recorded<'a>(facts: &Facts<'a>, claim: &Claim) -> Option<&'a Branch> {
    facts.snapshot.branch(claim.branch.as_deref()?)
}

pub fn has_commits(facts: &Facts, claim: &Claim) -> bool {
    recorded(facts, claim).is_some_and(|it| it.ahead > Some(0) && !is_merged(facts, it))
}

/// Whether anyone has pushed since the lease was last set.
pub fn head_has_moved(facts: &Facts, claim: &Claim) -> bool {
    recorded(facts, claim).is_some_and(|branch| Some(&branch.head) != claim.head.as_ref())
}

/// A squash merge leaves the branch ahead of the base, so only the pull request can tell.
pub fn is_merged(facts: &Facts, branch: &Branch) -> bool {
    let is_of_its_head =
        |pull: &Pull| pull.branch.as_ref() == Some(&branch.name) && pull.head == branch.head;
    facts.snapshot.pulls.iter().any(|pull| pull.phase == Phase::Merged && is_of_its_head(pull))
}

pub fn fits_pattern(facts: &Facts, name: &str) -> bool {
    facts.config.branch.issue_of(name).as_ref() == Some(&facts.issue.id)
}

pub fn is_issue_branch(facts: &Facts, claim: &Claim, name: &str) -> bool {
    claim.branch.as_deref() == Some(name) || fits_pattern(facts, name)
}

/// Branches that fit the pattern and that baton has no record of.
pub fn unrecorded<'a>(facts: &Facts<'a>, claim: &Claim) -> Vec<&'a Branch> {
    let is_unrecorded = |branch: &&Branch| {
        fits_pattern(facts, &branch.name)
            && claim.branch.iter().chain(&claim.former_branches).all(|it| *it != branch.name)
            && !is_merged(facts, branch)
    };
    facts.snapshot.branches.iter().filter(is_unrecorded).collect()
}

pub fn check_none_unrecorded(facts: &Facts, claim: &Claim) -> Result<()> {
    let Some(Branch { name, .. }) = unrecorded(facts, claim).first().copied() else {
        return Ok(());
    };
    // The winner of a race makes its branch and its record together, but they are read apart.
    facts.need(Need::Reread);
    Err(Error::not_holder(format!("branch {name} exists, so somebody may be working on the issue"))
        .hint("ask them, or take the branch over with --adopt"))
}
