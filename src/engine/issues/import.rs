//! The second half of an import: creating, then linking and updating, then making ready.
//!
//! The record is written before and after. The first write lists what is about to be created, so
//! that the next run can find it by its markers, should this one be killed.

use std::collections::BTreeSet;
use std::time::Duration;

use tokio::time::Instant;

use super::survey::{Import, Run, Todo};
use crate::engine::Engine;
use crate::engine::apply::WRITES;
use crate::error::{Error, ErrorKind, Result};
use crate::github::StoredImport;
use crate::markdown::issue::body;
use crate::model::{Access, Change, PlanFile, Role};
use crate::rules::issues::plan::{self, Planned};
use crate::rules::issues::{self, import};
use crate::system::Writer;
use crate::system::http::backoff;
use crate::system::terminal::Progress;
use crate::trackers::port::NewIssue;

const CREATE: &str = "create the issue";
const MAKE_READY: &str = "make it ready";

/// GitHub lets one token create 80 issues and comments a minute.
const MOST_A_MINUTE: usize = 70;

/// When each issue or comment was created.
#[derive(Default)]
struct Pace(Vec<Instant>);

impl Pace {
    async fn wait(&mut self) {
        if let Some(earlier) = self.0.iter().nth_back(MOST_A_MINUTE - 1) {
            tokio::time::sleep_until(*earlier + Duration::from_secs(60)).await;
        }
        self.0.push(Instant::now());
    }
}

impl Engine {
    /// `name` is what every clone knows the plan by. An error means that nothing was written.
    pub async fn import(&self, name: &str, files: &[PlanFile], is_ready: bool) -> Result<Import> {
        let config = self.config().await?;
        let (plan, warnings) = plan::resolve(files, config)?;
        is_ready.then(|| issues::ready_state(&config.machine)).transpose()?;
        self.check_access(Access::Write).await?;
        for attempt in 1..=WRITES {
            let stored = self.github.import_record(name).await?;
            // The last try lost its swap either to a live run, or for having read the ref too early.
            if attempt > 1 && stored.record.running_since.is_some() {
                break;
            }
            let outcome = Import { warnings: warnings.clone(), ..Import::default() };
            let record = stored.record.clone();
            let mut run =
                Run { name, plan: &plan, is_ready, record, gone: BTreeSet::new(), outcome };
            let todos = self.survey(&mut run, files).await?;
            note_survey(&mut run, &todos);
            let has_work = todos.iter().any(|it| it.is_new || it.ready || it.changes_issue());
            let is_news = run.record != stored.record || stored.record.running_since.is_some();
            let Some(writer) = self.writer.as_ref().filter(|_| has_work || is_news) else {
                return Ok(as_planned(run, &todos));
            };
            run.record.running_since.get_or_insert(self.github.client.now()?);
            match self.github.swap_import_record(writer, &stored, run.record.clone()).await? {
                Some(ours) => {
                    let was_running = stored.record.running_since.is_some();
                    return Ok(self
                        .carry_out_import(writer, run, &todos, &ours, was_running)
                        .await);
                }
                None => tokio::time::sleep(backoff(attempt + 1)).await,
            }
        }
        Err(overtaken())
    }

    async fn carry_out_import(
        &self,
        writer: &Writer,
        mut run: Run<'_>,
        todos: &[Todo],
        ours: &StoredImport,
        was_running: bool,
    ) -> Import {
        let mut pace = Pace::default();
        let steps = async {
            // That run may be alive, and have gone on since the survey.
            if was_running {
                self.recover(&mut run).await?;
            }
            self.create_all(writer, &mut run, ours, &mut pace).await?;
            self.update_all(&mut run, todos).await?;
            self.ready_all(&mut run, todos, &mut pace).await
        };
        let error = steps.await.err();
        if run.record.files.values().all(|imported| imported.issue.is_some()) {
            run.record.running_since = None;
        }
        let saved = self.github.swap_import_record(writer, ours, run.record.clone()).await;
        let unsaved = saved.and_then(|saved| saved.ok_or_else(overtaken)).err();
        run.outcome.errors.extend(error.or(unsaved));
        run.outcome
    }

    async fn create_all(
        &self,
        writer: &Writer,
        run: &mut Run<'_>,
        ours: &StoredImport,
        pace: &mut Pace,
    ) -> Result<()> {
        let state = self.config().await?.machine.with_role(Role::Intake);
        let Some(since) = run.search_from() else { return Ok(()) };
        let (mut created, mut progress) = (Vec::new(), Progress::start("Creating issues", None));
        let mut is_overtaken = false;
        for (at, Planned { file, labels, .. }) in run.plan.iter().enumerate() {
            if run.id_of(file).is_some() {
                continue;
            }
            pace.wait().await;
            is_overtaken = self.github.is_import_overtaken(ours).await?;
            if is_overtaken {
                break;
            }
            let body = body(&run.marker(&file.key()), &file.body);
            let new = NewIssue { title: file.title.clone(), body, state, labels: labels.clone() };
            let snapshot = self
                .create_marked(writer, &new, since)
                .await
                .map_err(|it| it.context(&file.name))?;
            run.note_created(at, &snapshot.issue);
            run.note_step(at, CREATE);
            created.push((at, file, snapshot));
            progress.advance(1);
        }
        // The run that took over cannot have seen a request that was still on its way.
        if !created.is_empty() {
            let listed = self.tracker().created_since(since).await?;
            for (at, file, snapshot) in created {
                let oldest =
                    self.keep_oldest(writer, snapshot, &listed, &run.marker(&file.key())).await?;
                run.note_created(at, &oldest.issue);
            }
        }
        if is_overtaken { Err(overtaken()) } else { Ok(()) }
    }

    /// Links are removed first, since one that is turned round would otherwise be a cycle.
    async fn update_all(&self, run: &mut Run<'_>, todos: &[Todo]) -> Result<()> {
        let is_unlink = |change: &Change| matches!(change, Change::Unlink(_));
        let mut progress = Progress::start("Updating issues", None);
        for only_unlinks in [true, false] {
            for (at, (planned, todo)) in run.plan.iter().zip(todos).enumerate() {
                let is_due = match only_unlinks {
                    true => todo.update.changes.iter().any(is_unlink),
                    false => todo.is_new || todo.changes_issue(),
                };
                if is_due {
                    let updated = self.update_one(run, at, planned, only_unlinks).await;
                    updated.map_err(|error| error.context(&planned.file.name))?;
                    progress.advance(1);
                }
            }
        }
        Ok(())
    }

    /// Reads the issue again just before it writes, so that a person's latest edit is seen.
    async fn update_one(
        &self,
        run: &mut Run<'_>,
        at: usize,
        planned: &Planned<'_>,
        only_unlinks: bool,
    ) -> Result<()> {
        let Some(id) = run.id_of(planned.file).cloned() else { return Ok(()) };
        let mut snapshot = self.read_plain(&id).await?;
        let mut update = self.todo(run, planned, &mut snapshot).await?.update;
        update.changes.retain(|change| !only_unlinks || matches!(change, Change::Unlink(_)));
        for change in &update.changes {
            self.change(&snapshot.issue, change).await?;
            run.note_step(at, change);
        }
        if only_unlinks {
            return Ok(());
        }
        if !update.uploads.is_empty() {
            for step in self.attach(&id, &update.uploads).await?.into_result()?.steps {
                run.note_step(at, step.description);
            }
        }
        let is_text = |change: &Change| matches!(change, Change::Title(_) | Change::Body(_));
        if !update.uploads.is_empty() || update.changes.iter().any(is_text) {
            snapshot = self.read_plain(&id).await?;
            let published = self.published(planned, &mut snapshot).await?;
            import::read_back(&mut update.after, &snapshot.issue, &published);
        }
        run.record.files.insert(planned.file.key(), update.after);
        if let Some(outcome) = run.outcome.files.get_mut(at) {
            (outcome.id, outcome.url) = (Some(id), Some(snapshot.issue.url));
            outcome.conflicts = update.conflicts;
        }
        Ok(())
    }

    /// Only once every link is there, or a worker could take an issue out of turn.
    async fn ready_all(&self, run: &mut Run<'_>, todos: &[Todo], pace: &mut Pace) -> Result<()> {
        let mut progress = Progress::start("Making issues ready", None);
        for (at, (planned, _)) in
            run.plan.iter().zip(todos).enumerate().filter(|(_, (_, it))| it.ready)
        {
            let Some(id) = run.id_of(planned.file).cloned() else { continue };
            pace.wait().await;
            match self.make_ready(self.read_plain(&id).await?).await {
                Ok(is_moved) => {
                    run.record.files.entry(planned.file.key()).or_default().was_ready = true;
                    is_moved.then(|| run.note_step(at, MAKE_READY));
                }
                Err(error) if error.kind == ErrorKind::Refused => {
                    run.outcome.errors.push(error.context(&planned.file.name));
                }
                Err(error) => return Err(error),
            }
            progress.advance(1);
        }
        Ok(())
    }
}

/// Records what needs no write to an issue, and what is about to be created.
fn note_survey(run: &mut Run, todos: &[Todo]) {
    for ((planned, todo), outcome) in run.plan.iter().zip(todos).zip(&mut run.outcome.files) {
        outcome.conflicts.clone_from(&todo.update.conflicts);
        let is_gone = outcome.id.as_ref().is_some_and(|id| run.gone.contains(id));
        if todo.is_new || !(todo.changes_issue() || is_gone) {
            run.record.files.insert(planned.file.key(), todo.update.after.clone());
        }
    }
}

/// What a dry run reports. A link to an issue that does not exist yet names its file.
fn as_planned(mut run: Run, todos: &[Todo]) -> Import {
    let plan = run.plan;
    for (outcome, todo) in run.outcome.files.iter_mut().zip(todos) {
        let describe = |change: &Change| {
            plan.iter().fold(change.to_string(), |text, it| {
                text.replace(it.placeholder.as_str(), &it.file.name)
            })
        };
        outcome.is_new = todo.is_new;
        outcome.steps.extend(todo.is_new.then(|| CREATE.to_owned()));
        outcome.steps.extend(todo.update.changes.iter().map(describe));
        outcome.steps.extend(todo.update.uploads.iter().map(ToString::to_string));
        outcome.steps.extend(todo.ready.then(|| MAKE_READY.to_owned()));
    }
    run.outcome
}

fn overtaken() -> Error {
    Error::failed("another run is importing the same plan")
        .hint("run the command again once that has ended")
}
