//! `baton claim`.

use crate::error::{Error, Result};
use crate::model::{ClaimRequest, Need, Role};
use crate::rules::claim::{branch, holder, lease};
use crate::rules::facts::Facts;
use crate::rules::relations::{blockers, resolve};
use crate::rules::state::{CLAIMED, Cause, IssueState};
use crate::rules::transitions::enter_role;
use crate::rules::{approval, branches, guards, red_base, rework};

pub fn claim(facts: &Facts, mut issue: IssueState, request: &ClaimRequest) -> Result<IssueState> {
    let worker = request.worker.as_ref().unwrap_or(&facts.snapshot.viewer.login);
    // Ids are never used twice, so this is the same command, whose swap won unseen.
    if issue.holder().is_some_and(|holder| holder.has_id(&request.id)) {
        return Ok(issue);
    }
    let is_rework = rework::is_wanted(facts, &issue);
    if request.analysis {
        check_analysis(facts, &issue)?;
    } else {
        check_change(facts, &issue, is_rework, request)?;
    }
    let why = match issue.claim().attempts.last().filter(|_| issue.lock.action.is_some()) {
        Some(last) => format!("took over from {}", last.worker),
        None => "took the claim".to_owned(),
    };
    issue.lock = lease::grant(facts, issue.lock, worker, Some(&request.id), facts.now);
    issue.lock.is_new_holder = false;
    // The issue keeps its state and gets no branch, so nothing can come of the claim but words.
    if request.analysis {
        return Ok(issue);
    }
    issue.lock = branch::choose(facts, issue.lock);
    let roles = if is_rework { [Role::Working, Role::Claimed] } else { CLAIMED };
    Ok(enter_role(facts, issue, &roles, &Cause::new(facts.now, worker, why)))
}

/// Whether one more claim fits beside the `active` ones.
pub fn check_room(active: usize, most: u32) -> Result<()> {
    if active < most as usize {
        return Ok(());
    }
    let limit = format!("{active} held, and `claim.max_active` is {most}");
    Err(Error::refused(format!("no room for another claim: {limit}"))
        .hint("try again when one has been released"))
}

fn check_change(
    facts: &Facts,
    issue: &IssueState,
    is_rework: bool,
    request: &ClaimRequest,
) -> Result<()> {
    let id = &facts.issue.id;
    if !is_rework {
        holder::check_free(facts, issue)?;
    }
    if !request.adopt {
        branches::check_none_unrecorded(facts, issue.claim())?;
    }
    let mut obstacles = [guards::obstacles(facts, issue), blockers::reasons(facts)].concat();
    obstacles.extend(resolve::cycle(facts).map(|cycle| cycle.warning()));
    if request.is_from_queue {
        obstacles.extend(red_base::obstacle(facts, issue.claim()));
    }
    if !obstacles.is_empty() {
        let obstacles = obstacles.join("; ");
        return Err(Error::refused(format!("issue {id} cannot be claimed yet: {obstacles}")));
    }
    let Some(most) = facts.config.claim.max_active else { return Ok(()) };
    let Some(active) = &facts.snapshot.active else {
        facts.need(Need::ActiveClaims);
        return check_room(most as usize, most);
    };
    check_room(active.iter().filter(|claim| claim.issue != *id).count(), most)
}

fn check_analysis(facts: &Facts, issue: &IssueState) -> Result<()> {
    holder::check_unheld(facts, issue)?;
    let id = &facts.issue.id;
    if !issue.current().is_some_and(|state| state.is(Role::Analysis)) {
        return Err(Error::refused(format!("issue {id} is not waiting for an analysis")));
    }
    if approval::outsider_edit(facts, issue.approval.as_ref()).is_some() {
        return Err(Error::refused(format!("issue {id} was edited after it was approved"))
            .hint("a maintainer reads it, and adds its state label again"));
    }
    Ok(())
}
