//! Assesses issues for the queue or the inbox as they are listed.
//!
//! A snapshot is dropped once it is assessed. One that needs a related issue waits for the end of
//! the listing, which mostly holds that issue, and the rest are then read together.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use crate::engine::Engine;
use crate::error::Result;
use crate::markdown;
use crate::model::{IssueId, IssueRef, Need, Related, RelationKind, Snapshot};
use crate::rules::Decision;

pub struct Assessor<'a, F, T> {
    engine: &'a Engine,
    assess: F,
    /// None for an issue that cannot be read.
    known: BTreeMap<IssueRef, Option<Arc<Related>>>,
    /// By the issue that they say they block, which may be listed later.
    stated_blockers: BTreeMap<IssueId, Vec<Arc<Related>>>,
    /// Fetched for one issue, it holds for all.
    base_head: Option<String>,
    waiting: Vec<(Snapshot, Vec<IssueRef>)>,
    assessed: Vec<Result<T>>,
}

impl<'a, T, F: Fn(&Snapshot) -> Decision<T>> Assessor<'a, F, T> {
    pub fn new(engine: &'a Engine, assess: F) -> Self {
        Self {
            engine,
            assess,
            known: BTreeMap::new(),
            stated_blockers: BTreeMap::new(),
            base_head: None,
            waiting: Vec::new(),
            assessed: Vec::new(),
        }
    }

    /// Keeps what an issue says it blocks, for the issues that are added after it.
    pub fn note(&mut self, related: &Arc<Related>) {
        for relation in related.stated.iter().filter(|it| it.kind == RelationKind::Blocks) {
            self.stated_blockers
                .entry(relation.target.id.clone())
                .or_default()
                .push(related.clone());
        }
    }

    pub async fn add(&mut self, mut snapshot: Snapshot) -> Result<()> {
        let issue = &mut snapshot.issue;
        for other in self.stated_blockers.remove(&issue.id).unwrap_or_default() {
            issue.links.add_stated_blocker(&issue.id, &other);
        }
        let related = Arc::new(Related::of(issue, markdown::body::parse(&issue.body).relations));
        self.note(&related);
        if issue.links.unlisted.is_empty() {
            self.known.insert(related.at.clone(), Some(related));
        }
        self.assess_or_wait(snapshot).await
    }

    pub async fn finish(mut self) -> Result<Vec<Result<T>>> {
        while !self.waiting.is_empty() {
            let wanted = self.waiting.iter().flat_map(|(_, wanted)| wanted);
            let missing = wanted.filter(|at| !self.known.contains_key(at));
            self.known.extend(self.engine.related(missing.cloned().collect()).await?);
            for (snapshot, _) in std::mem::take(&mut self.waiting) {
                self.assess_or_wait(snapshot).await?;
            }
        }
        Ok(self.assessed)
    }

    async fn assess_or_wait(&mut self, mut snapshot: Snapshot) -> Result<()> {
        snapshot.base.head = snapshot.base.head.or(self.base_head.clone());
        loop {
            let Decision { result: found, needs } = (self.assess)(&snapshot);
            let (mut others, mut missing) = (BTreeSet::new(), Vec::new());
            let had = snapshot.related.len();
            for need in needs {
                match need {
                    Need::Related(at) => match self.known.get(&at) {
                        Some(related) => snapshot.related.extend([(at, related.clone())]),
                        None => missing.push(at),
                    },
                    need => others.extend([need]),
                }
            }
            let has_fetched = self.engine.fetch(&mut snapshot, &others).await?;
            self.base_head.clone_from(&snapshot.base.head);
            if !missing.is_empty() {
                self.waiting.push((snapshot, missing));
                return Ok(());
            }
            if !has_fetched && snapshot.related.len() == had {
                self.assessed.push(found);
                return Ok(());
            }
        }
    }
}
