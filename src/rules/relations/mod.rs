//! What relations do: hold an issue back, and finish it when others have done its work.

pub(super) mod ties;
pub(super) mod waits;

use super::course::{BATON, Course};
use crate::markdown::body;
use crate::model::Time;
use crate::model::body::RelationKind::{
    self, ChildOf, DependsOn, ParentOf, SupersededBy, Supersedes,
};
use crate::model::claim::{Action, Ending};
use crate::model::id::IssueId;
use crate::model::issue::{Closure, EventKind};
use crate::model::machine::Role;
use crate::model::relation::Related;
use ties::Tie;

const MOST_NAMED: usize = 10;

/// Bounds the runs that closing one issue can start.
const MOST_AFFECTED: usize = 20;

impl Course<'_> {
    /// Kept out of the status comment, where it would go stale with every change to another issue.
    pub fn waiting_for(&self) -> Vec<String> {
        let facts = self.facts;
        let open = |kind: RelationKind, unnamed: usize| {
            let mut names = names(&Vec::from_iter(facts.open_ties(kind)));
            names.extend((unnamed > 0).then(|| format!("{unnamed} that the token cannot see")));
            (!names.is_empty()).then(|| names.join(", "))
        };
        let blockers = open(DependsOn, facts.links(DependsOn).unnamed_blockers);
        let children = open(ParentOf, facts.links(ParentOf).unnamed_children);
        let blockers = blockers.map(|names| format!("it is blocked by {names}"));
        let children = children.map(|names| format!("its children come first: {names}"));
        let doubts = facts.open_ties(DependsOn).filter_map(|Tie { at, .. }| {
            let phrase = facts.doubt(&at)?;
            Some(format!(
                "{at} counts as a blocker because the text names it with \"{phrase}\" (if it is none, put it in backticks)"
            ))
        });
        blockers.into_iter().chain(doubts.take(MOST_NAMED)).chain(children).collect()
    }

    /// Finishes a superseded issue with its successor, and a parent with its children.
    pub fn settle_relations(&mut self) {
        let is_open =
            self.current().is_some_and(|state| !state.is_final() && !state.is(Role::Released));
        if !is_open || self.facts.machine.with_role(Role::Done).is_none() {
            return;
        }
        if let Some(why) = self.finished_successor().or_else(|| self.finished_children()) {
            self.end_claim(Action::Revoke, Ending::Revoked, Some(&why));
            self.enter_role(&[Role::Done], &self.because(BATON, why));
        }
    }

    fn finished_successor(&self) -> Option<String> {
        let successors = self.facts.ties(SupersededBy);
        let done =
            successors.iter().find(|tie| self.done_at(tie).is_some_and(|at| self.stands(at)))?;
        Some(format!("superseded by {}, which is done", done.at))
    }

    fn finished_children(&self) -> Option<String> {
        let facts = self.facts;
        // Whoever works on the parent itself has more to add. Known open children save a request.
        if self.holder().is_some()
            || self.own_pull().is_some()
            || self.is_on_hold()
            || facts.issue.links.unnamed_children > 0
            || facts.named_ties(ParentOf).iter().any(|tie| tie.related.is_some() && tie.is_open())
        {
            return None;
        }
        let children = facts.ties(ParentOf);
        let is_a_childs = |criterion| {
            let named = body::delegate(criterion).and_then(|at| facts.resolve(&at, None));
            named.is_some_and(|at| children.iter().any(|child| child.at == at))
        };
        if !facts.body.criteria.iter().all(|criterion| criterion.done || is_a_childs(criterion)) {
            return None;
        }
        let times: Option<Vec<_>> = children.iter().map(|tie| self.done_at(tie)).collect();
        self.stands(times?.into_iter().max()?).then(|| "all its children are done".to_owned())
    }

    /// An outsider can close their own issue, and that must not finish another.
    fn done_at(&self, tie: &Tie) -> Option<Time> {
        let Related { at, author, closed, .. } = tie.related?;
        let closed = closed.as_ref().filter(|closed| closed.closure == Closure::Completed)?;
        let by_another = closed
            .by
            .as_ref()
            .is_some_and(|by| author.as_ref().is_none_or(|author| !author.is(&by.login)));
        (by_another || self.facts.is_insider(author.as_ref(), at)).then_some(closed.at)
    }

    /// A person who reopened the issue since then has said that more is to be done.
    fn stands(&self, finished: Time) -> bool {
        let timeline = &self.facts.issue.timeline;
        let last = timeline
            .iter()
            .rfind(|event| matches!(event.kind, EventKind::Closed(_) | EventKind::Reopened));
        last.is_none_or(|event| event.kind == EventKind::Reopened && event.at < finished)
    }

    /// The issues that this one, being done, may finish in turn.
    pub fn affected(&self) -> Vec<IssueId> {
        let facts = self.facts;
        if facts.issue.closed != Some(Closure::Completed) && !self.is(Role::Done) {
            return Vec::new();
        }
        let ties = [ChildOf, Supersedes].into_iter().flat_map(|kind| facts.named_ties(kind));
        let here = ties.filter(|tie| tie.at.repo.is_none() && facts.config.tracks(&tie.at.id));
        here.map(|tie| tie.at.id).take(MOST_AFFECTED).collect()
    }
}

fn names(ties: &[Tie]) -> Vec<String> {
    let name = |tie: &Tie| match tie.related {
        Some(_) => tie.at.to_string(),
        None => format!("{} (which cannot be read)", tie.at),
    };
    let more = (ties.len() > MOST_NAMED).then(|| format!("{} more", ties.len() - MOST_NAMED));
    ties.iter().take(MOST_NAMED).map(name).chain(more).collect()
}
