//! Reads one issue into a snapshot, in as few round trips as it allows.

use std::collections::BTreeMap;

use futures_util::future::{join, try_join, try_join_all};

use super::Engine;
use crate::error::{Error, Result};
use crate::github::{Work, WorkQuery};
use crate::model::{Actor, Base, BranchFacts, Issue, IssueId, IssueRef, Pull, Request, Snapshot};
use crate::rules;
use crate::trackers::port::{Lookup, Reading};

/// Bounds on what anyone who can push a branch or mention an issue can make baton read.
const MOST_BRANCHES: usize = 5;
const MOST_PULLS: usize = 20;

/// What the event told us, for use while GitHub's own links and timeline lag.
#[derive(Debug, Clone, Default)]
pub struct Hint {
    /// The key of a pull request.
    pub pull: Option<String>,
    pub labelled: Option<(String, Actor)>,
    /// All blockers will be asked for, as they are for a claim.
    pub wants_blockers: bool,
}

pub enum ReadError {
    /// The issue does not exist, or is not baton's to touch.
    NoIssue {
        error: Error,
        /// The name and the tip of a lock that has outlived it.
        lock: Option<(String, String)>,
    },
    Failed(Error),
}

impl From<Error> for ReadError {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

impl From<ReadError> for Error {
    fn from(error: ReadError) -> Self {
        let (ReadError::NoIssue { error, .. } | ReadError::Failed(error)) = error;
        error
    }
}

impl Engine {
    pub(super) async fn read(
        &self,
        id: &IssueId,
        request: &Request,
        hint: &Hint,
    ) -> Result<Snapshot, ReadError> {
        // A number is looked up on GitHub at once, since that same request brings the config.
        if id.number().is_none() {
            self.config().await?;
        }
        let tracker = self.tracker();
        let name = tracker.lock_name(id);
        let early_tip = async {
            match &name {
                Some(name) => self.github.lock_tip(name).await,
                None => Ok(None),
            }
        };
        let wants_blockers = hint.wants_blockers || matches!(request, Request::Claim(_));
        let lookup = if wants_blockers { tracker.read_with_blockers(id) } else { tracker.read(id) };
        let (lookup, early_tip) = join(lookup, early_tip).await;
        let (lookup, early_tip) = (lookup?, early_tip?);
        let (config, repo) = (self.config().await?, self.github.repo());
        if let Some((tracker, number)) = config.tracker.external().zip(id.number()) {
            let (name, example) = (tracker.info().name, tracker.example_id(number));
            let error = Error::usage(format!("the issues of {repo} are in {name}"))
                .hint(format!("name the issue by its id there, such as {example}"));
            return Err(ReadError::NoIssue { error, lock: None });
        }
        match lookup {
            Lookup::Found(mut reading) if name.is_none() => {
                let key = config.branch.search_key(&reading.issue.id);
                let tip = self.github.lock_tip(&reading.issue.lock_name);
                let (tip, branches) = try_join(tip, self.github.branches(&key, None)).await?;
                reading.branches = Some(branches);
                Ok(self.read_work(*reading, tip, hint).await?)
            }
            Lookup::Found(reading) => Ok(self.read_work(*reading, early_tip, hint).await?),
            Lookup::Absent { error, lock_name } => {
                let tip = match &lock_name {
                    Some(late) if name.is_none() => self.github.lock_tip(late).await?,
                    _ => early_tip,
                };
                Err(ReadError::NoIssue { error, lock: lock_name.zip(tip) })
            }
        }
    }

    /// The snapshot of an issue of which nothing but the tracker's part is known yet.
    pub(super) async fn issue_snapshot(&self, issue: Issue, pulls: Vec<Pull>) -> Result<Snapshot> {
        let overview = self.github.overview().await?;
        let mut snapshot = Snapshot {
            repo: overview.repo.clone(),
            now: self.github.client.now()?,
            viewer: overview.viewer.clone(),
            issue,
            lock: None,
            pulls: Vec::new(),
            branches: Vec::new(),
            base: Base { name: self.base_name().await?.to_owned(), head: None },
            boards: BTreeMap::new(),
            template: overview.template.clone(),
            people: BTreeMap::new(),
            accounts: BTreeMap::new(),
            related: BTreeMap::new(),
            targets: BTreeMap::new(),
            merges: BTreeMap::new(),
            former_paths: BTreeMap::new(),
            active: None,
            witnessed: None,
        };
        snapshot.add_pulls(pulls);
        Ok(snapshot)
    }

    pub(super) async fn base_name(&self) -> Result<&str> {
        let configured = self.config().await?.base.as_ref();
        Ok(configured.unwrap_or(&self.github.overview().await?.default_branch))
    }

    async fn read_work(
        &self,
        reading: Reading,
        tip: Option<String>,
        hint: &Hint,
    ) -> Result<Snapshot> {
        let config = self.config().await?;
        let mut snapshot = self.issue_snapshot(reading.issue, reading.mentions).await?;
        let id = snapshot.issue.id.clone();
        snapshot.witnessed.clone_from(&hint.labelled);
        snapshot.base.head = reading
            .default_branch
            .filter(|default| default.name == snapshot.base.name)
            .and_then(|base| base.head);
        snapshot.branches = match reading.branches {
            Some(branches) => branches,
            None => self.github.branches(&config.branch.search_key(&id), None).await?,
        };
        snapshot
            .branches
            .retain(|branch| config.branch.issue_of(&branch.name).as_ref() == Some(&id));

        // The lock names the branch, but waiting for it would cost a round trip. A guess is nearly always right.
        let branches = snapshot.branches.iter().take(MOST_BRANCHES);
        let mut names: Vec<_> = branches.map(|branch| branch.name.clone()).collect();
        if names.is_empty() && tip.is_some() {
            let Issue { title, labels, issue_type, .. } = &snapshot.issue;
            let facts = BranchFacts {
                issue: &id,
                title,
                labels,
                issue_type: issue_type.as_deref(),
                worker: "",
            };
            names.push(config.branch.name(facts));
        }
        let open = snapshot.pulls.iter().filter(|pull| {
            pull.phase.is_open() && rules::issues_of(pull, &snapshot.repo, config).contains(&id)
        });
        let mut open: Vec<_> = open.collect();
        open.sort_by_key(|pull| pull.branch.is_none());
        let keys = hint.pull.iter().chain(open.iter().map(|pull| &pull.key));
        let pulls: Vec<_> = keys.take(MOST_PULLS).cloned().collect();

        let base = snapshot.base.name.clone();
        let on = |branch| WorkQuery::new(&base, branch);
        let mut wanted: Vec<_> = names.iter().map(|name| on(Some(name.as_str()))).collect();
        if wanted.is_empty() && !pulls.is_empty() {
            wanted.push(on(None));
        }
        if let Some(first) = wanted.first_mut() {
            first.lock = tip.as_deref().map(|tip| (snapshot.issue.lock_name.as_str(), tip));
            first.pulls = &pulls;
        }
        let authors = rules::status_authors(&snapshot.issue)
            .filter(|_| snapshot.can_look_up_access())
            .filter(|author| {
                author.access.is_none() && !author.is_bot && !author.is(&snapshot.viewer.login)
            });
        let authors = authors.map(|author| author.login.clone()).collect();
        let (works, people) = try_join(
            try_join_all(wanted.iter().map(|wanted| self.github.work(wanted))),
            self.github.access_of(authors),
        )
        .await?;
        snapshot.people = people;
        works.into_iter().for_each(|work| add_work(&mut snapshot, work));

        let recorded = snapshot.lock.as_ref().and_then(|lock| lock.record.claim.branch.clone());
        if let Some(branch) = recorded.filter(|branch| !names.contains(branch)) {
            let work = self.github.work(&WorkQuery::new(&base, Some(&branch))).await?;
            add_work(&mut snapshot, work);
        }
        let attached = unread_pulls(&snapshot).map(|number| self.github.pull(number));
        let attached = try_join_all(attached).await?;
        snapshot.add_pulls(attached.into_iter().flatten().collect());
        Ok(snapshot)
    }
}

/// This repository's pull requests that are attached to the issue, and that no branch has led to.
fn unread_pulls(snapshot: &Snapshot) -> impl Iterator<Item = u64> {
    let urls = snapshot.issue.attached_urls.iter().flatten().filter(|url| url.contains("/pull/"));
    let numbers = urls.filter_map(|url| IssueRef::read(url)?.local_to(&snapshot.repo)?.number());
    numbers
        .filter(|number| snapshot.pulls.iter().all(|pull| pull.number != *number))
        .take(MOST_PULLS)
}

fn add_work(snapshot: &mut Snapshot, work: Work) {
    snapshot.lock = work.lock.or(snapshot.lock.take());
    snapshot.base.head = work.base_head;
    snapshot.add_pulls(work.pulls);
    if let Some(branch) = work.branch {
        snapshot.branches.retain(|known| known.name != branch.name);
        snapshot.branches.push(branch);
    }
}
