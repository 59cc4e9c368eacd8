//! `baton release`, and a worker's question to a person.

use super::pass;
use super::pull::check_evidence;
use crate::error::Result;
use crate::model::{Action, Caller, Ending, Progress, ReleaseOutcome, Remarks};
use crate::rules::claim::{ending, holder, lease};
use crate::rules::facts::Facts;
use crate::rules::state::{Cause, IssueState};
use crate::rules::transitions::ask_a_person;
use crate::rules::{branches, pulls};
use crate::system::text::clip;

pub fn release(
    facts: &Facts,
    mut issue: IssueState,
    caller: &Caller,
    outcome: ReleaseOutcome,
    force: bool,
    remarks: &Remarks,
) -> Result<IssueState> {
    let holder = match issue.holder() {
        Some(holder) if force => holder.clone(),
        None if force => return Ok(issue),
        _ => holder::require(facts, &issue, caller)?,
    };
    let ending = match outcome {
        ReleaseOutcome::Success => Ending::Success,
        ReleaseOutcome::Failure(_) => Ending::Failure,
        ReleaseOutcome::Abandoned if force => Ending::Revoked,
        ReleaseOutcome::Abandoned => Ending::Abandoned,
    };
    let (action, by, why) = if force {
        let why = format!("forced {} to release the claim", holder.worker);
        (Action::ForceRelease, &facts.snapshot.viewer.login, why)
    } else {
        (Action::Release, &holder.worker, ending.verb().to_owned())
    };
    let forced = force.then(|| format!("{by} forced the release"));
    let reason = match (outcome, remarks.summary.clone().or(forced)) {
        (ReleaseOutcome::Failure(cause), reason) => cause.tag(reason),
        (_, reason) => reason,
    };
    // Whose pull request it is depends on the holder, so this is asked before the claim ends.
    let has_pull = ending == Ending::Success && pulls::own(facts, issue.claim()).is_some();
    if has_pull || (ending == Ending::Success && branches::has_commits(facts, issue.claim())) {
        check_evidence(facts, issue.claim())?;
    }
    issue.lock = lease::with_summary(issue.lock, remarks.summary.as_ref());
    issue.lock = lease::end(facts, issue.lock, action, ending, reason.as_deref());
    let cause = Cause::new(facts.now, by, why);
    issue = match ending {
        Ending::Success => ending::hand_off(facts, issue, has_pull, remarks, &cause),
        _ => ending::requeue(facts, issue, ending, &cause),
    };
    Ok(pass::report(facts, issue, by, remarks))
}

/// The progress is stored in the swap that ends the claim. So whoever finds a stage finished that
/// needs approval knows that the issue has been through a person's hands since.
pub fn ask(
    facts: &Facts,
    mut issue: IssueState,
    caller: &Caller,
    progress: &Progress,
    ending: Ending,
    remarks: &Remarks,
) -> Result<IssueState> {
    let holder = holder::require(facts, &issue, caller)?;
    let why = remarks.next.as_deref().map_or_else(|| "needs a person".into(), |it| clip(it, 120));
    issue.lock.claim.progress = progress.clone();
    issue.lock = lease::with_summary(issue.lock, remarks.summary.as_ref());
    issue.lock = lease::end(facts, issue.lock, Action::Release, ending, Some(&why));
    issue = ask_a_person(facts, issue, &Cause::new(facts.now, &holder.worker, why));
    Ok(pass::report(facts, issue, &holder.worker, remarks))
}
