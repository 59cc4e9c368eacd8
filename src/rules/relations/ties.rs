//! Which relations count: the tracker's own, the body's, and those that other bodies state.

use std::collections::{HashSet, VecDeque};

use indexmap::IndexMap;

use super::waits::{Wait, Waits};
use crate::model::actor::{Access, Actor};
use crate::model::body::{Relation, RelationKind};
use crate::model::id::{IssueRef, Repo};
use crate::model::queue::Cycle;
use crate::model::relation::{Links, Related};
use crate::model::snapshot::Need;
use crate::rules::facts::Facts;

/// A body can name any number of issues. Past this many of one kind, they count as unreadable.
const MOST_READ: usize = 200;

/// Each step of the search for a cycle costs a request.
const DEEPEST_SEARCH: usize = 10;

/// The other end of one relation.
pub struct Tie<'a> {
    pub at: IssueRef,
    /// None if it cannot be read.
    pub related: Option<&'a Related>,
}

impl Tie<'_> {
    /// What cannot be read counts as open.
    pub fn is_open(&self) -> bool {
        self.related.is_none_or(|related| related.closed.is_none())
    }
}

impl<'a> Facts<'a> {
    pub fn own_ref(&self) -> IssueRef {
        self.issue.id.clone().into()
    }

    pub fn ties(&self, kind: RelationKind) -> Vec<Tie<'a>> {
        self.read_ties(self.named_ties(kind))
    }

    pub fn open_ties(&self, kind: RelationKind) -> impl Iterator<Item = Tie<'a>> {
        self.ties(kind).into_iter().filter(Tie::is_open)
    }

    /// Like [`Self::ties`], but only mentions come with their other end. That saves a request.
    pub fn named_ties(&self, kind: RelationKind) -> Vec<Tie<'a>> {
        let (own, links) = (self.own_ref(), self.links(kind));
        let mut ties = self.ties_of(&own, &self.body.relations, links, kind);
        // A guess must not make the issue wait for itself, or for a parent that waits for it.
        let is_parent = |at: &IssueRef| {
            links.native.iter().any(|link| link.kind == RelationKind::ChildOf && link.target == *at)
        };
        ties.retain(|tie| {
            kind != RelationKind::DependsOn
                || !(tie.at == own || is_parent(&tie.at))
                || self.doubt(&tie.at).is_none()
        });
        ties
    }

    /// The words that make this issue a blocker, if they are only running text.
    pub fn doubt(&self, at: &IssueRef) -> Option<&'static str> {
        let mut doubts = self.body.doubts.iter();
        doubts.find(|it| self.resolve(&it.blocker, None).as_ref() == Some(at)).map(|it| it.phrase)
    }

    pub fn links(&self, kind: RelationKind) -> &'a Links {
        let listed = &self.issue.links;
        let full = listed.unlisted.contains(&kind).then(|| self.related(&self.own_ref()));
        full.flatten().map_or(listed, |own| &own.links)
    }

    pub fn related(&self, at: &IssueRef) -> Option<&'a Related> {
        let known = self.snapshot.related.get(at);
        if known.is_none() {
            self.need(Need::Related(at.clone()));
        }
        known?.as_deref()
    }

    fn read_ties(&self, mut ties: Vec<Tie<'a>>) -> Vec<Tie<'a>> {
        for tie in ties.iter_mut().filter(|tie| tie.related.is_none()).take(MOST_READ) {
            tie.related = self.related(&tie.at);
        }
        ties
    }

    fn ties_of(
        &self,
        subject: &IssueRef,
        stated: &[Relation],
        links: &'a Links,
        kind: RelationKind,
    ) -> Vec<Tie<'a>> {
        let native = links.native.iter().filter(|link| link.kind == kind);
        // The tracker's own link is certain to name an issue, in whichever team.
        let native = native
            .map(|link| self.resolve(&link.target, None).unwrap_or_else(|| link.target.clone()));
        let mut ties: IndexMap<_, _> =
            native.chain(self.targets(subject, stated, kind)).map(|at| (at, None)).collect();
        for other in &links.mentions {
            let mut targets = self.targets(&other.at, &other.stated, kind.inverse());
            if targets.any(|target| target == *subject) && self.is_vouched_for(other) {
                ties.insert(other.at.clone(), Some(other));
            }
        }
        ties.into_iter().map(|(at, related)| Tie { at, related }).collect()
    }

    fn targets(
        &self,
        source: &IssueRef,
        stated: &[Relation],
        kind: RelationKind,
    ) -> impl Iterator<Item = IssueRef> {
        let of_kind = stated.iter().filter(move |relation| relation.kind == kind);
        of_kind.filter_map(|relation| self.resolve(&relation.target, source.repo.as_ref()))
    }

    /// The one spelling of a reference that was written in the repository `from`.
    pub fn resolve(&self, target: &IssueRef, from: Option<&Repo>) -> Option<IssueRef> {
        let IssueRef { repo, id } = target;
        if id.number().is_none() {
            return self.config.tracks(id).then(|| id.clone().into());
        }
        let repo = repo.as_ref().or(from).filter(|repo| **repo != self.snapshot.repo);
        Some(IssueRef { repo: repo.cloned(), id: id.clone() })
    }

    /// Whether people with access here wrote its text. Only then may it bear on another issue.
    pub fn is_vouched_for(&self, related: &Related) -> bool {
        self.is_insider(related.author.as_ref(), &related.at)
            && related
                .editor
                .as_ref()
                .is_none_or(|editor| self.is_insider(Some(editor), &related.at))
    }

    /// Owning another repository, or being an app in it, gives no access to this one.
    pub fn is_insider(&self, actor: Option<&Actor>, acted_on: &IssueRef) -> bool {
        if acted_on.repo.is_none() {
            return self.has_access(actor, Access::Triage);
        }
        let person = actor.filter(|actor| !actor.is_bot).map(|actor| Actor::person(&actor.login));
        self.has_access(person.as_ref(), Access::Triage)
    }

    /// The open issues that this one waits for, and those that wait for it.
    pub fn waits(&self) -> Vec<Wait> {
        let mut waits = Vec::new();
        for kind in [RelationKind::DependsOn, RelationKind::ParentOf] {
            waits.extend(self.open_ties(kind).map(|tie| (self.own_ref(), tie.at)));
            let waiters = self.open_ties(kind.inverse()).filter(|tie| tie.related.is_some());
            // An outsider's word holds nothing back. The waiter itself shows a link that counts.
            let waiters =
                waiters.filter(|_| self.is_vouched_for(&Related::of(self.issue, Vec::new())));
            waits.extend(waiters.map(|tie| (tie.at, self.own_ref())));
        }
        waits
    }

    /// A cycle that the issue is in or waits for, if one lies near enough.
    pub fn cycle(&self) -> Option<Cycle> {
        let kinds = [RelationKind::DependsOn, RelationKind::ParentOf];
        let own = self.own_ref();
        let first = kinds.into_iter().flat_map(|kind| self.open_ties(kind));
        let mut ahead: VecDeque<_> = first.map(|tie| (own.clone(), tie.at, 1)).collect();
        let (mut waits, mut seen) = (Vec::new(), HashSet::from([own]));
        while let Some((waiter, at, depth)) = ahead.pop_front() {
            waits.push((waiter, at.clone()));
            if depth > DEEPEST_SEARCH || seen.len() > MOST_READ || !seen.insert(at.clone()) {
                continue;
            }
            let Some(next) = self.related(&at).filter(|next| next.closed.is_none()) else {
                continue;
            };
            let ties = kinds
                .into_iter()
                .flat_map(|kind| self.ties_of(&at, &next.stated, &next.links, kind));
            ahead.extend(ties.map(|tie| (at.clone(), tie.at, depth + 1)));
        }
        Waits::from_iter(waits).cycles().into_iter().next()
    }
}
