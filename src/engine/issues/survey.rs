//! The first half of an import: finding out what it would do. This writes nothing.

use std::collections::{BTreeMap, BTreeSet};

use chrono::TimeDelta;

use crate::engine::Engine;
use crate::error::{Error, Result};
use crate::model::stored::short_digest;
use crate::model::{
    Attachment, Change, ImportRecord, Issue, IssueId, IssueRef, Link, PlanFile, Snapshot, Time,
};
use crate::rules::issues;
use crate::rules::issues::import::{self, Update};
use crate::rules::issues::plan::{self, Planned};

/// How far the tracker's clock may be behind GitHub's.
const SKEW: TimeDelta = TimeDelta::hours(1);

#[derive(Debug, Default)]
pub struct Import {
    pub files: Vec<FileOutcome>,
    pub warnings: Vec<String>,
    /// What cut the import short, and the refusals to make an issue ready.
    pub errors: Vec<Error>,
}

#[derive(Debug, Default)]
pub struct FileOutcome {
    pub name: String,
    /// None while the issue does not exist, as is the URL.
    pub id: Option<IssueId>,
    pub url: Option<String>,
    pub is_new: bool,
    /// What was done, or in a dry run would be.
    pub steps: Vec<String>,
    /// The parts that were left as they are on the tracker, although the file changed.
    pub conflicts: Vec<String>,
}

/// One run over one plan.
pub(super) struct Run<'a> {
    pub name: &'a str,
    pub plan: &'a [Planned<'a>],
    pub is_ready: bool,
    pub record: ImportRecord,
    /// Issues of the plan that were deleted, or are no longer baton's.
    pub gone: BTreeSet<IssueId>,
    /// Its files are in the order of the plan.
    pub outcome: Import,
}

/// What is left to do to one file's issue, which may not exist yet.
#[derive(Default)]
pub(super) struct Todo {
    pub is_new: bool,
    pub update: Update,
    pub ready: bool,
}

impl Run<'_> {
    pub fn id_of(&self, file: &PlanFile) -> Option<&IssueId> {
        self.record.files.get(&file.key())?.issue.as_ref()
    }

    /// The key in the marker of the issue whose file has this key.
    pub fn marker(&self, key: &str) -> String {
        short_digest(&format!("{}\n{key}", self.name))
    }

    /// With the real id of each issue that has one. No new link leads to an issue that is gone.
    pub fn links(&self, planned: &Planned) -> BTreeSet<Link> {
        let real = |id: &IssueId| {
            let other = self.plan.iter().find(|it| it.placeholder == *id);
            other.and_then(|it| self.id_of(it.file)).unwrap_or(id).clone()
        };
        let links = planned.links.iter().map(|link| match link {
            Link::BlockedBy(id) => Link::BlockedBy(real(id)),
            Link::Parent(id) => Link::Parent(real(id)),
        });
        let last = self.record.files.get(&planned.file.key());
        let is_made = |link: &Link| last.is_some_and(|it| it.links.contains(link));
        links.filter(|link| is_made(link) || !self.gone.contains(link.other())).collect()
    }

    /// The files, by their issues' ids or what stands for those.
    pub fn names(&self) -> BTreeMap<IssueId, &str> {
        let id = |it: &Planned| self.id_of(it.file).unwrap_or(&it.placeholder).clone();
        self.plan.iter().map(|it| (id(it), it.file.name.as_str())).collect()
    }

    /// `at` is the file's place in the plan.
    pub fn note_created(&mut self, at: usize, issue: &Issue) {
        if let (Some(planned), Some(outcome)) = (self.plan.get(at), self.outcome.files.get_mut(at))
        {
            let mut imported = import::first_record(planned);
            import::recover(&mut imported, issue);
            self.record.files.insert(planned.file.key(), imported);
            (outcome.id, outcome.url) = (Some(issue.id.clone()), Some(issue.url.clone()));
            outcome.is_new = true;
        }
    }

    pub fn note_step(&mut self, at: usize, step: impl ToString) {
        if let Some(outcome) = self.outcome.files.get_mut(at) {
            outcome.steps.push(step.to_string());
        }
    }

    pub fn search_from(&self) -> Option<Time> {
        self.record.running_since?.checked_sub_signed(SKEW)
    }
}

impl Todo {
    pub fn changes_issue(&self) -> bool {
        !self.update.changes.is_empty() || !self.update.uploads.is_empty()
    }
}

impl Engine {
    /// One for each file. It refuses a link to an issue that does not exist, and a cycle.
    pub(super) async fn survey(&self, run: &mut Run<'_>, files: &[PlanFile]) -> Result<Vec<Todo>> {
        self.recover(run).await?;
        run.record.files.retain(|_, imported| imported.issue.is_some());
        plan::follow_renames(&mut run.record, files);
        let mut snapshots = self.read_imported(run).await?;
        let mut todos = Vec::new();
        for (planned, snapshot) in run.plan.iter().zip(&mut snapshots) {
            todos.push(match snapshot {
                Some(snapshot) => self.todo(run, planned, snapshot).await?,
                None if run.id_of(planned.file).is_some() => Todo::default(),
                None => {
                    let changes = run.links(planned).into_iter().map(Change::Link).collect();
                    let (uploads, after) =
                        (planned.file.attachments.clone(), import::first_record(planned));
                    let update = Update { changes, uploads, after, conflicts: Vec::new() };
                    Todo { is_new: true, update, ready: run.is_ready }
                }
            });
        }
        self.check_links(run, &todos, snapshots.into_iter().flatten().next()).await?;
        Ok(todos)
    }

    /// Finds the issues that an unfinished run created and could not record.
    pub(super) async fn recover(&self, run: &mut Run<'_>) -> Result<()> {
        let Some(since) = run.search_from() else { return Ok(()) };
        let listed = self.tracker().created_since(since).await?;
        let unknown = run.record.files.iter().filter(|(_, it)| it.issue.is_none());
        for key in Vec::from_iter(unknown.map(|(key, _)| key.clone())) {
            let found = self.marked(&listed, &run.marker(&key)).await?;
            if let (Some(found), Some(imported)) = (found.first(), run.record.files.get_mut(&key)) {
                import::recover(imported, &found.issue);
            }
        }
        Ok(())
    }

    async fn read_imported(&self, run: &mut Run<'_>) -> Result<Vec<Option<Snapshot>>> {
        let mut snapshots = Vec::new();
        for Planned { file, .. } in run.plan {
            let (name, id) = (file.name.clone(), run.id_of(file).cloned());
            let mut snapshot = None;
            if let Some(id) = &id {
                match self.look_up_plain(id).await? {
                    Ok(found) => snapshot = Some(found),
                    Err(error) => {
                        run.gone.insert(id.clone());
                        run.outcome.warnings.push(format!("{name} was passed over: {error}"));
                    }
                }
            }
            let url = snapshot.as_ref().map(|it| it.issue.url.clone());
            run.outcome.files.push(FileOutcome { name, id, url, ..FileOutcome::default() });
            snapshots.push(snapshot);
        }
        let keys: BTreeSet<_> = run.plan.iter().map(|it| it.file.key()).collect();
        let without_file = run.record.files.iter().filter(|(key, _)| !keys.contains(*key));
        for id in Vec::from_iter(without_file.filter_map(|(_, it)| it.issue.clone())) {
            if self.look_up_plain(&id).await?.is_ok_and(|it| it.issue.closed.is_none()) {
                let name = IssueRef::from(id);
                run.outcome
                    .warnings
                    .push(format!("the file of {name} is gone, and the issue stays open"));
            }
        }
        Ok(snapshots)
    }

    pub(super) async fn todo(
        &self,
        run: &Run<'_>,
        planned: &Planned<'_>,
        snapshot: &mut Snapshot,
    ) -> Result<Todo> {
        let before = run.record.files.get(&planned.file.key()).cloned().unwrap_or_default();
        let published = self.published(planned, snapshot).await?;
        let update =
            import::update(planned, &run.links(planned), &before, &snapshot.issue, &published);
        let config = self.config().await?;
        let ready = run.is_ready
            && !before.was_ready
            && self.evaluate(snapshot, |it| issues::may_make_ready(it, config)).await? != Ok(false);
        Ok(Todo { is_new: false, update, ready })
    }

    pub(super) async fn published(
        &self,
        planned: &Planned<'_>,
        snapshot: &mut Snapshot,
    ) -> Result<Vec<Attachment>> {
        if planned.file.attachments.is_empty() {
            return Ok(Vec::new());
        }
        let (config, all) =
            (self.config().await?, self.tracker().attachments(&snapshot.issue).await?);
        self.evaluate(snapshot, |it| import::own_attachments(it, &all, config)).await
    }

    /// The tracker's links count too, since a person may have added some.
    async fn check_links(
        &self,
        run: &Run<'_>,
        todos: &[Todo],
        mut any: Option<Snapshot>,
    ) -> Result<()> {
        let (names, mut added, mut removed) = (run.names(), Vec::new(), Vec::new());
        for (planned, todo) in run.plan.iter().zip(todos) {
            let own = run.id_of(planned.file).unwrap_or(&planned.placeholder);
            for change in &todo.update.changes {
                match change {
                    Change::Link(link) => {
                        if !names.contains_key(link.other()) {
                            let read = self.read_plain(link.other()).await;
                            any = Some(read.map_err(|error| error.context(&planned.file.name))?);
                        }
                        added.push(link.waiting(own));
                    }
                    Change::Unlink(link) => removed.push(link.waiting(own)),
                    _ => {}
                }
            }
        }
        let Some(mut any) = any else { return Ok(()) };
        let exists = |at: &&IssueRef| run.plan.iter().all(|it| it.placeholder != at.id);
        let awaited: Vec<_> =
            added.iter().map(|(_, awaited)| awaited).filter(exists).cloned().collect();
        let mut known = self.waits_of(&mut any, &awaited).await?;
        known.retain(|wait| !removed.contains(wait));
        plan::check_cycles(&known, &added, &names)
    }
}
