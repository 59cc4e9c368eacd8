//! Which relations count: the tracker's own, the body's, and those that other bodies state.

use std::collections::{HashSet, VecDeque};

use indexmap::IndexMap;

use super::graph::{Dependency, DependencyGraph};
use crate::model::{
    Access, Actor, Cycle, IssueRef, Links, Need, Related, Relation, RelationKind, Repo,
};
use crate::rules::facts::Facts;

/// A body can name any number of issues. Past this many of one kind, they count as unreadable.
const MOST_READ: usize = 200;

/// Each step of the search for a cycle costs a request.
const DEEPEST_SEARCH: usize = 10;

/// The other end of one relation.
pub struct Target<'a> {
    pub at: IssueRef,
    /// None if it cannot be read.
    pub related: Option<&'a Related>,
}

impl Target<'_> {
    /// What cannot be read counts as open.
    pub fn is_open(&self) -> bool {
        self.related.is_none_or(|related| related.closed.is_none())
    }
}

pub fn own_ref(facts: &Facts) -> IssueRef {
    facts.issue.id.clone().into()
}

pub fn all<'a>(facts: &Facts<'a>, kind: RelationKind) -> Vec<Target<'a>> {
    let mut targets = named(facts, kind);
    for target in targets.iter_mut().filter(|target| target.related.is_none()).take(MOST_READ) {
        target.related = look_up(facts, &target.at);
    }
    targets
}

pub fn open<'a>(facts: &Facts<'a>, kind: RelationKind) -> impl Iterator<Item = Target<'a>> {
    all(facts, kind).into_iter().filter(Target::is_open)
}

/// Like [`all`], but only mentions come with their other end. That saves a request.
pub fn named<'a>(facts: &Facts<'a>, kind: RelationKind) -> Vec<Target<'a>> {
    let (own, links) = (own_ref(facts), links_for(facts, kind));
    let mut targets = targets_of(facts, &own, &facts.body.relations, links, kind);
    // A guess must not make the issue wait for itself, or for a parent that waits for it.
    let is_parent = |at: &IssueRef| {
        links.native.iter().any(|link| link.kind == RelationKind::ChildOf && link.target == *at)
    };
    targets.retain(|target| {
        kind != RelationKind::DependsOn
            || !(target.at == own || is_parent(&target.at))
            || implied_by(facts, &target.at).is_none()
    });
    targets
}

/// The words that make this issue a blocker, if they are only running text.
pub fn implied_by(facts: &Facts, at: &IssueRef) -> Option<&'static str> {
    let mut implied_blockers = facts.body.implied_blockers.iter();
    implied_blockers
        .find(|it| canonical(facts, &it.blocker, None).as_ref() == Some(at))
        .map(|it| it.phrase)
}

pub fn links_for<'a>(facts: &Facts<'a>, kind: RelationKind) -> &'a Links {
    let listed = &facts.issue.links;
    let full = listed.unlisted.contains(&kind).then(|| look_up(facts, &own_ref(facts)));
    full.flatten().map_or(listed, |own| &own.links)
}

pub fn look_up<'a>(facts: &Facts<'a>, at: &IssueRef) -> Option<&'a Related> {
    let known = facts.snapshot.related.get(at);
    if known.is_none() {
        facts.need(Need::Related(at.clone()));
    }
    known?.as_deref()
}

fn targets_of<'a>(
    facts: &Facts<'a>,
    subject: &IssueRef,
    stated: &[Relation],
    links: &'a Links,
    kind: RelationKind,
) -> Vec<Target<'a>> {
    let native = links.native.iter().filter(|link| link.kind == kind);
    // The tracker's own link is certain to name an issue, in whichever team.
    let native = native
        .map(|link| canonical(facts, &link.target, None).unwrap_or_else(|| link.target.clone()));
    let mut targets: IndexMap<_, _> =
        native.chain(stated_targets(facts, subject, stated, kind)).map(|at| (at, None)).collect();
    for other in &links.mentions {
        let mut named = stated_targets(facts, &other.at, &other.stated, kind.inverse());
        if named.any(|target| target == *subject) && is_vouched_for(facts, other) {
            targets.insert(other.at.clone(), Some(other));
        }
    }
    targets.into_iter().map(|(at, related)| Target { at, related }).collect()
}

fn stated_targets(
    facts: &Facts,
    source: &IssueRef,
    stated: &[Relation],
    kind: RelationKind,
) -> impl Iterator<Item = IssueRef> {
    let of_kind = stated.iter().filter(move |relation| relation.kind == kind);
    of_kind.filter_map(|relation| canonical(facts, &relation.target, source.repo.as_ref()))
}

/// The one spelling of a reference that was written in the repository `from`.
pub fn canonical(facts: &Facts, target: &IssueRef, from: Option<&Repo>) -> Option<IssueRef> {
    let IssueRef { repo, id } = target;
    if id.number().is_none() {
        return facts.config.tracks(id).then(|| id.clone().into());
    }
    let repo = repo.as_ref().or(from).filter(|repo| **repo != facts.snapshot.repo);
    Some(IssueRef { repo: repo.cloned(), id: id.clone() })
}

/// Whether people with access here wrote its text. Only then may it bear on another issue.
pub fn is_vouched_for(facts: &Facts, related: &Related) -> bool {
    is_insider(facts, related.author.as_ref(), &related.at)
        && related.editor.as_ref().is_none_or(|editor| is_insider(facts, Some(editor), &related.at))
}

/// Owning another repository, or being an app in it, gives no access to this one.
pub fn is_insider(facts: &Facts, actor: Option<&Actor>, acted_on: &IssueRef) -> bool {
    if acted_on.repo.is_none() {
        return facts.has_access(actor, Access::Triage);
    }
    let person = actor.filter(|actor| !actor.is_bot).map(|actor| Actor::person(&actor.login));
    facts.has_access(person.as_ref(), Access::Triage)
}

/// The open issues that this one waits for, and those that wait for it.
pub fn dependencies(facts: &Facts) -> Vec<Dependency> {
    let mut waits = Vec::new();
    for kind in [RelationKind::DependsOn, RelationKind::ParentOf] {
        waits.extend(open(facts, kind).map(|target| (own_ref(facts), target.at)));
        let waiters = open(facts, kind.inverse()).filter(|target| target.related.is_some());
        // An outsider's word holds nothing back. The waiter itself shows a link that counts.
        let waiters =
            waiters.filter(|_| is_vouched_for(facts, &Related::of(facts.issue, Vec::new())));
        waits.extend(waiters.map(|target| (target.at, own_ref(facts))));
    }
    waits
}

/// The blockers and children of any issue. None until that issue has been read.
pub fn awaited_by(facts: &Facts, at: &IssueRef) -> Vec<IssueRef> {
    let Some(issue) = look_up(facts, at) else { return Vec::new() };
    let of_kind = |kind| targets_of(facts, at, &issue.stated, &issue.links, kind);
    let targets = [RelationKind::DependsOn, RelationKind::ParentOf].into_iter().flat_map(of_kind);
    targets.map(|target| target.at).collect()
}

/// A cycle that the issue is in or waits for, if one lies near enough.
pub fn cycle(facts: &Facts) -> Option<Cycle> {
    let kinds = [RelationKind::DependsOn, RelationKind::ParentOf];
    let own = own_ref(facts);
    let first = kinds.into_iter().flat_map(|kind| open(facts, kind));
    let mut ahead: VecDeque<_> = first.map(|target| (own.clone(), target.at, 1)).collect();
    let (mut waits, mut seen) = (Vec::new(), HashSet::from([own]));
    while let Some((waiter, at, depth)) = ahead.pop_front() {
        waits.push((waiter, at.clone()));
        if depth > DEEPEST_SEARCH || seen.len() > MOST_READ || !seen.insert(at.clone()) {
            continue;
        }
        let Some(next) = look_up(facts, &at).filter(|next| next.closed.is_none()) else {
            continue;
        };
        let of_kind = |kind| targets_of(facts, &at, &next.stated, &next.links, kind);
        let targets = kinds.into_iter().flat_map(of_kind);
        ahead.extend(targets.map(|target| (at.clone(), target.at, depth + 1)));
    }
    DependencyGraph::from_iter(waits).cycles().into_iter().next()
}
