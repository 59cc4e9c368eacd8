//! `baton pr`.

use crate::error::{Error, Result};
use crate::model::{Caller, Claim, CriterionTests, Proposal, PullEffect, Role, State};
use crate::rules::claim::{ending, holder, lease};
use crate::rules::evidence::pushed::has_evidence;
use crate::rules::facts::Facts;
use crate::rules::proof::criteria;
use crate::rules::section::{self, amend};
use crate::rules::state::{Cause, IssueState};
use crate::rules::{branches, guards, pulls};

pub fn propose(
    facts: &Facts,
    mut issue: IssueState,
    caller: &Caller,
    proposal: &Proposal,
) -> Result<IssueState> {
    let holder = holder::fence(facts, &issue, caller)?;
    check_work(facts, &issue)?;
    if !proposal.draft {
        if let Some(pull) = pulls::own(facts, issue.claim()) {
            let by = holder.as_ref().map_or(&facts.snapshot.viewer.login, |it| &it.worker);
            let why = format!("pull request {} is open for review", pull.number);
            issue = ending::enter_review(facts, issue, &Cause::new(facts.now, by, why));
        }
        check_evidence(facts, issue.claim())?;
    }
    amend::check_met(&proposal.met, &facts.body.criteria, &facts.issue.id)?;
    let met_tests = confirm_tests(facts, issue.claim(), proposal)?;
    issue.proposal = Some(Proposal { met_tests, ..proposal.clone() });

    let plan = section::plan(facts, &issue)?;
    plan.broken_template.map_or(Ok(()), Err)?;
    let is_edit = |effect: &PullEffect| !matches!(effect, PullEffect::SetGate { .. });
    let stored = facts.records.start.as_ref().and_then(|start| start.state.as_ref());
    // The renewal's swap is the fence: it fails if the claim was lost after it was read.
    if plan.effects.iter().any(is_edit) || stored != issue.state().map(|state| &state.name) {
        issue.lock =
            lease::extend(facts, lease::with_summary(issue.lock, proposal.summary.as_ref()));
    }
    Ok(issue)
}

fn confirm_tests(facts: &Facts, claim: &Claim, proposal: &Proposal) -> Result<Vec<CriterionTests>> {
    // Just after a push, the pull request may still show the commit before.
    let branch = branches::recorded(facts, claim).map(|branch| &branch.head);
    let head =
        branch.or(pulls::own(facts, claim).map(|pull| &pull.head)).map_or("", String::as_str);
    let runs = || proposal.runs.iter().filter(|run| criteria::may_name_tests(run, facts.config));
    proposal.met_tests.iter().map(|named| criteria::confirm(named, runs(), head)).collect()
}

/// Refuses a handover that leads through a state with `guards.evidence`, if there is none.
pub fn check_evidence(facts: &Facts, claim: &Claim) -> Result<()> {
    let roles = [Role::Evidence, Role::Review];
    let mut states = roles.iter().filter_map(|role| facts.machine.with_role(*role));
    match states.find(|state| state.guards.evidence && !has_evidence(facts, claim)) {
        Some(state) => Err(Error::refused(format!("`{}` needs {}", state.name, guards::EVIDENCE))
            .hint("commit, push, and record a check with `baton run`")),
        None => Ok(()),
    }
}

/// There must be a pull request to refresh, or commits to open one from.
fn check_work(facts: &Facts, issue: &IssueState) -> Result<()> {
    let (id, claim) = (&facts.issue.id, issue.claim());
    let (pull, branch) = (pulls::own(facts, claim), branches::recorded(facts, claim));
    if !issue.current().is_some_and(State::allows_holder) || (pull.is_none() && branch.is_none()) {
        let message = format!("issue {id} is not being worked on, or its branch is gone");
        let hint = format!("run `baton claim {id}` and push to the branch that it names");
        return Err(Error::refused(message).hint(hint));
    }
    if let Some(warning) = pulls::outsider_in_the_way(facts, claim) {
        return Err(Error::refused(warning));
    }
    let empty = branch.filter(|_| pull.is_none() && !branches::has_commits(facts, claim));
    let Some(branch) = empty.map(|branch| &branch.name) else { return Ok(()) };
    let base = &facts.snapshot.base.name;
    Err(Error::refused(format!("branch {branch} has no commit that {base} lacks"))
        .hint(format!("commit and push the work first: git push origin HEAD:{branch}")))
}
