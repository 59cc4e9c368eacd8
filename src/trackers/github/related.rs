//! Sub-issues, dependencies, mentions, and the issues at their other ends.

use std::collections::BTreeMap;

use serde::Deserialize;
use serde_json::{Map, json};

use crate::error::Result;
use crate::github::GitHub;
use crate::github::documents;
use crate::github::nodes::{ActorNode, Name, closure};
use crate::github::reply::{Page, Reply, ReplyError};
use crate::markdown;
use crate::model::RelationKind::{Blocks, ChildOf, DependsOn, ParentOf};
use crate::model::{Closed, Closure, IssueRef, Links, Machine, Related, Relation, Repo, Time};

const BATCH: usize = 50;

/// Every field is absent on an older server, and a listing lacks the lists.
#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct LinksNode {
    parent: Option<Linked>,
    sub_issues_summary: Children,
    issue_dependencies_summary: Dependencies,
    sub_issues: Option<Page<Linked>>,
    blocked_by: Option<Page<Linked>>,
    blocking: Option<Page<Linked>>,
}

#[derive(Default, Deserialize)]
struct Children {
    total: usize,
    completed: usize,
}

/// Counts of open issues.
#[derive(Default, Deserialize)]
#[serde(rename_all = "camelCase")]
struct Dependencies {
    blocked_by: usize,
    blocking: usize,
}

#[derive(Deserialize)]
struct Linked {
    number: u64,
    closed: bool,
    repository: Home,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Home {
    name_with_owner: String,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct RelatedNode {
    #[serde(flatten)]
    linked: Linked,
    title: String,
    #[serde(default)]
    labels: Page<Name>,
    body: Option<String>,
    closed_at: Option<Time>,
    state_reason: Option<String>,
    /// Only a pull request has this.
    merged: Option<bool>,
    author_association: String,
    author: Option<ActorNode>,
    editor: Option<ActorNode>,
    #[serde(flatten)]
    links: LinksNode,
    #[serde(default)]
    timeline_items: Page<Item>,
}

#[derive(Deserialize)]
#[serde(tag = "__typename")]
enum Item {
    ClosedEvent { actor: Option<ActorNode> },
    CrossReferencedEvent { source: Option<Source> },
}

#[derive(Deserialize)]
#[serde(tag = "__typename")]
enum Source {
    Issue(Box<RelatedNode>),
    #[serde(other)]
    Other,
}

pub async fn read_related(
    github: &GitHub,
    wanted: &[IssueRef],
) -> Result<BTreeMap<IssueRef, Related>> {
    let wanted: Vec<_> = wanted.iter().filter_map(|at| Some((at, at.id.number()?))).collect();
    let mut found = BTreeMap::new();
    for batch in wanted.chunks(BATCH) {
        let mut variables = Map::new();
        for (n, (at, number)) in batch.iter().enumerate() {
            let Repo { owner, name } = at.repo.as_ref().unwrap_or(github.repo());
            variables.insert(format!("o{n}"), json!(owner));
            variables.insert(format!("r{n}"), json!(name));
            variables.insert(format!("n{n}"), json!(number));
        }
        let document = |schema: &_| documents::related(batch.len(), schema);
        let mut reply = github.query_with(document, variables.into()).await?;
        let machine = &github.config().await?.machine;
        reply.ignore_errors(ReplyError::is_inaccessible);
        for (n, (at, _)) in batch.iter().enumerate() {
            let node: Option<RelatedNode> = reply.at(&format!("/i{n}/found"), "issues: read")?;
            found.extend(
                node.map(|node| ((*at).clone(), node.into_related(github.repo(), machine))),
            );
        }
    }
    Ok(found)
}

pub async fn newest_in(github: &GitHub, reply: &Reply) -> Result<Vec<Related>> {
    let machine = &github.config().await?.machine;
    let page: Option<Page<RelatedNode>> = reply.at("/repository/newest", "issues: read")?;
    let nodes = page.into_iter().flat_map(Page::into_nodes);
    Ok(nodes.map(|node| node.into_related(github.repo(), machine)).collect())
}

pub fn state_names(labels: &[String], machine: &Machine) -> Vec<String> {
    labels.iter().filter_map(|label| Some(machine.labelled(label)?.name.clone())).collect()
}

impl Linked {
    fn reference(&self, here: &Repo) -> IssueRef {
        let (owner, name) = self.repository.name_with_owner.split_once('/').unwrap_or_default();
        let repo = Repo { owner: owner.to_owned(), name: name.to_owned() };
        IssueRef { repo: (repo != *here).then_some(repo), id: self.number.into() }
    }
}

impl LinksNode {
    pub fn into_links(self, mentions: Vec<RelatedNode>, here: &Repo, machine: &Machine) -> Links {
        let mut links = Links {
            mentions: mentions.into_iter().map(|node| node.into_related(here, machine)).collect(),
            ..Links::default()
        };
        let relation = |kind, linked: &Linked| Relation { kind, target: linked.reference(here) };
        links.native.extend(self.parent.map(|parent| relation(ChildOf, &parent)));
        // Takes in one list, and says how many open issues it names.
        let mut take = |kind, list: Option<Page<Linked>>, count: usize| {
            links.unlisted.extend((list.is_none() && count > 0).then_some(kind));
            let list: Vec<_> = list.unwrap_or_default().into_nodes().collect();
            links.native.extend(list.iter().map(|linked| relation(kind, linked)));
            list.iter().filter(|linked| !linked.closed).count()
        };
        let Children { total, completed } = self.sub_issues_summary;
        let Dependencies { blocked_by, blocking } = self.issue_dependencies_summary;
        take(Blocks, self.blocking, blocking);
        let blockers = take(DependsOn, self.blocked_by, blocked_by);
        let children = take(ParentOf, self.sub_issues, total);
        Links {
            unnamed_blockers: blocked_by.saturating_sub(blockers),
            unnamed_children: total.saturating_sub(completed).saturating_sub(children),
            ..links
        }
    }
}

impl RelatedNode {
    fn into_related(self, here: &Repo, machine: &Machine) -> Related {
        let (mut by, mut mentions) = (None, Vec::new());
        for item in self.timeline_items.into_nodes() {
            match item {
                Item::ClosedEvent { actor } => by = actor.map(ActorNode::into_actor),
                Item::CrossReferencedEvent { source: Some(Source::Issue(node)) } => {
                    mentions.push(*node)
                }
                Item::CrossReferencedEvent { .. } => {}
            }
        }
        let closure = match self.merged {
            Some(false) => Closure::NotPlanned,
            _ => closure(self.state_reason.as_deref()),
        };
        let labels = Vec::from_iter(self.labels.into_nodes().map(|label| label.name));
        let closed_at = self.closed_at.filter(|_| self.linked.closed);
        Related {
            at: self.linked.reference(here),
            title: self.title,
            states: state_names(&labels, machine),
            stated: markdown::body::parse(&self.body.unwrap_or_default()).relations,
            author: self.author.map(|author| author.into_author(&self.author_association)),
            editor: self.editor.map(ActorNode::into_actor),
            closed: closed_at.map(|at| Closed { closure, at, by }),
            links: self.links.into_links(mentions, here, machine),
        }
    }
}
