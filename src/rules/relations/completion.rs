//! A superseded issue is done with its successor, and a parent with its children.

use super::resolve::{self, Target};
use crate::markdown::body;
use crate::model::RelationKind::{ChildOf, ParentOf, SupersededBy, Supersedes};
use crate::model::{Closure, EventKind, Issue, IssueId, Related, Role, Time};
use crate::rules::claim::lease;
use crate::rules::facts::Facts;
use crate::rules::pulls;
use crate::rules::state::{BATON, Cause, IssueState};
use crate::rules::transitions::enter_role;

/// Bounds the runs that closing one issue can start.
const MOST_AFFECTED: usize = 20;

pub fn finish_with_others(facts: &Facts, mut issue: IssueState) -> IssueState {
    let is_open = issue.current().is_some_and(|it| !it.is_final() && !it.is(Role::Released));
    if !is_open || facts.machine.with_role(Role::Done).is_none() {
        return issue;
    }
    let Some(why) = by_successor(facts).or_else(|| by_children(facts, &issue)) else {
        return issue;
    };
    issue.lock = lease::revoke(facts, issue.lock, &why);
    enter_role(facts, issue, &[Role::Done], &Cause::new(facts.now, BATON, why))
}

/// The issues that this one, being done, may finish in turn.
pub fn affected(facts: &Facts, issue: &IssueState) -> Vec<IssueId> {
    if facts.issue.closed != Some(Closure::Completed) && !issue.is(Role::Done) {
        return Vec::new();
    }
    let targets = [ChildOf, Supersedes].into_iter().flat_map(|kind| resolve::named(facts, kind));
    let here = targets.filter(|it| it.at.repo.is_none() && facts.config.tracks(&it.at.id));
    here.map(|target| target.at.id).take(MOST_AFFECTED).collect()
}

fn by_successor(facts: &Facts) -> Option<String> {
    let is_done = |it: &Target| done_at(facts, it).is_some_and(|at| still_counts(facts.issue, at));
    let done = resolve::all(facts, SupersededBy).into_iter().find(is_done)?;
    Some(format!("superseded by {}, which is done", done.at))
}

fn by_children(facts: &Facts, issue: &IssueState) -> Option<String> {
    // Whoever works on the parent itself has more to add. Known open children save a request.
    if issue.holder().is_some()
        || pulls::own(facts, issue.claim()).is_some()
        || issue.is_on_hold()
        || facts.issue.links.unnamed_children > 0
        || resolve::named(facts, ParentOf).iter().any(|it| it.related.is_some() && it.is_open())
    {
        return None;
    }
    let children = resolve::all(facts, ParentOf);
    let is_a_childs = |criterion| {
        let named =
            body::named_issue(criterion).and_then(|at| resolve::canonical(facts, &at, None));
        named.is_some_and(|at| children.iter().any(|child| child.at == at))
    };
    if !facts.body.criteria.iter().all(|criterion| criterion.done || is_a_childs(criterion)) {
        return None;
    }
    let times: Option<Vec<_>> = children.iter().map(|child| done_at(facts, child)).collect();
    still_counts(facts.issue, times?.into_iter().max()?).then(|| "all its children are done".into())
}

/// An outsider can close their own issue, and that must not finish another.
fn done_at(facts: &Facts, target: &Target) -> Option<Time> {
    let Related { at, author, closed, .. } = target.related?;
    let closed = closed.as_ref().filter(|closed| closed.closure == Closure::Completed)?;
    let by_another = closed.by.iter().any(|by| author.iter().all(|author| !author.is(&by.login)));
    (by_another || resolve::is_insider(facts, author.as_ref(), at)).then_some(closed.at)
}

/// A person who reopened the issue since then has said that more is to be done.
fn still_counts(issue: &Issue, finished: Time) -> bool {
    let last = issue.last_closing();
    last.is_none_or(|event| event.kind == EventKind::Reopened && event.at < finished)
}
