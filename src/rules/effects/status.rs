//! Where the issue stands once the plan is carried out, and the comment that says so.

use crate::markdown::comment::status as comment;
use crate::markdown::sanitize::code;
use crate::model::{
    Access, Checklist, Checkpoint, Comment, IssueEffect, IssueStatus, KEPT_TRANSITIONS, Placement,
    PullLink, Request, Role, STATUS_VERSION, StatusRecord,
};
use crate::rules::claim::holder;
use crate::rules::facts::Facts;
use crate::rules::state::IssueState;
use crate::rules::{guards, moves, pulls};

pub fn of(facts: &Facts, issue: &IssueState) -> IssueStatus {
    let (criteria, history) = (&facts.body.criteria, issue.history());
    let is_merged = issue.is(Role::Done) || issue.is(Role::Released);
    let pull = pulls::own(facts, issue.claim()).or_else(|| {
        pulls::linked(facts, issue.claim()).filter(|_| is_merged).max_by_key(|pull| pull.closed_at)
    });
    let dropped = history.len().saturating_sub(KEPT_TRANSITIONS);
    IssueStatus {
        id: facts.issue.id.clone(),
        title: facts.issue.title.clone(),
        url: facts.issue.url.clone(),
        state: issue.current().map(|state| state.name.clone()),
        previous_state: match facts.records.cached().or(facts.records.start.as_ref()) {
            Some(it) => it.state.clone().filter(|_| it.placement != Placement::Unlabelled),
            None => history.last().and_then(|last| last.from.clone()),
        },
        next_states: moves::legal_names(facts, issue),
        next_step: next_step(facts, issue),
        claim: issue.claim().clone(),
        held_by_pull: holder::is_held_by_pull(facts, issue),
        pull_request: pull.map(|pull| PullLink { number: pull.number, url: pull.url.clone() }),
        criteria: Checklist {
            done: criteria.iter().filter(|criterion| criterion.done).count(),
            total: criteria.len(),
        },
        obstacles: if issue.is(Role::Ready) { guards::obstacles(facts, issue) } else { Vec::new() },
        history: history.iter().skip(dropped).cloned().collect(),
    }
}

fn next_step(facts: &Facts, issue: &IssueState) -> Option<String> {
    let (state, is_unheld) = (issue.current()?, issue.holder().is_none());
    if let Some(branch) = issue.merged_into.as_ref().filter(|_| is_unheld && state.allows_holder())
    {
        let (branch, base) = (code(branch), code(&facts.snapshot.base.name));
        Some(format!("The work is merged into {branch}. It is done when that reaches {base}."))
    } else if is_unheld && state.needs_holder() && !issue.is_handed_off(facts.machine) {
        Some("Nobody holds it. Mark its pull request ready, or make the issue ready again.".into())
    } else {
        state.next.clone()
    }
}

/// The write to the status comment, if it is out of date or the run `is_busy` with other writes.
pub fn write(
    facts: &Facts,
    status: &IssueStatus,
    checkpoint: Checkpoint,
    lock: u64,
    is_busy: bool,
) -> Option<IssueEffect> {
    let (records, is_active) = (&facts.records, checkpoint.placement == Placement::Active);
    let stored = records.status.as_ref().filter(|old| old.lock == lock);
    let is_current = stored.is_some_and(|old| old.checkpoint.agrees_with(&checkpoint));
    let record =
        StatusRecord { version: STATUS_VERSION, lock, checkpoint, history: status.history.clone() };
    let body = comment::render(status, &record);
    let shows_it = |old: &&Comment| comment::reads_the_same(&old.body, &body);
    let old = records.comments.first();
    let is_wanted = match old {
        Some(old) => is_busy || !is_current || !shows_it(old),
        None => {
            let is_missed = *facts.request != Request::Sweep
                && is_active
                && !records.unverified.iter().any(shows_it);
            status.state.is_some() && (is_busy || is_missed)
        }
    };
    // Nobody would trust a triager's comment. The next run judges their label instead.
    (is_wanted && facts.has_access(Some(facts.snapshot.writer()), Access::Write))
        .then(|| IssueEffect::WriteStatus { comment: old.map(|old| old.key.clone()), body })
}
