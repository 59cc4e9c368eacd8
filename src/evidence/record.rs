//! Runs one check and records it.

use std::collections::BTreeSet;
use std::time::Instant;

use chrono::SubsecRound;

use super::files::ExpectedReports;
use super::mask::Masker;
use super::output::{Lines, Output};
use super::report::Reader;
use super::store::{Store, Task};
use crate::error::Result;
use crate::model::{Inventory, Level, Results, Run};
use crate::system::git::{Change, Workspace};
use crate::system::process::{Command, Ending, Signal, Stream};

#[derive(Clone)]
pub struct Check {
    /// The command line stands in for a missing name.
    pub name: Option<String>,
    pub command: Command,
    pub level: Option<Level>,
    /// Globs, from the command's directory.
    pub reports: Vec<String>,
}

impl Check {
    /// `base`, and the secrets that the command itself is given.
    pub fn masker(&self, base: &Masker) -> Masker {
        let mut masker = base.clone();
        masker.learn_command(&self.command.line());
        self.command.args.iter().for_each(|arg| masker.learn_command(&arg.to_string_lossy()));
        for (name, value) in &self.command.env {
            masker.learn_variable(name, &value.to_string_lossy());
        }
        masker
    }
}

/// Replaces the workspace's record of the same name. Without a workspace nothing is stored.
/// `sink` gets the output as the command wrote it, unmasked.
pub async fn record(
    check: &Check,
    workspace: Option<&Workspace>,
    masker: &Masker,
    mut sink: impl FnMut(Stream, &[u8]),
    cancel: impl Future<Output = Signal>,
) -> Result<(Run, Ending)> {
    let masker = &check.masker(masker);
    let line = check.command.line();
    let name = check.name.as_ref().map_or_else(|| masker.name(&line), |name| masker.mask(name));
    let store = workspace.map(Store::new);
    // Refused now, and not after an hour of tests.
    store.iter().try_for_each(|store| store.check_replaceable(&name))?;
    let task = workspace.map(Task::of).transpose()?.unwrap_or_default();
    let expected = ExpectedReports::note(&check.command.dir, &check.reports)?;
    let was_dirty = workspace.map_or(Ok(false), |workspace| is_dirty(workspace, &expected))?;
    let commit = workspace.map_or(Ok(None), Workspace::head)?;

    let (started_at, clock) = (chrono::Utc::now().trunc_subsecs(3), Instant::now());
    let (mut lines, mut output) = (Lines::new(masker), Output::default());
    let watch = |stream, chunk: &[u8]| {
        sink(stream, chunk);
        lines.push(stream, chunk, |line| output.line(stream, line));
    };
    let exit = check.command.run(watch, cancel).await?;
    let duration_ms = clock.elapsed().as_millis().try_into().unwrap_or(u64::MAX);
    lines.finish().for_each(|line| output.line(Stream::Stdout, line));
    let root = workspace.map_or(check.command.dir.as_path(), Workspace::root);
    let (tail, printed) = output.finish(masker, root);

    // Behind a pipe, only the output tells of a failure.
    let has_succeeded = exit.code == 0 && printed.tests.is_none_or(|tests| tests.failing() == 0);
    let run = Run {
        name,
        command: masker.message(&line),
        level: check.level,
        exit_code: exit.code,
        started_at,
        duration_ms,
        dirty: was_dirty || workspace.is_some_and(|workspace| has_changed(workspace, &commit)),
        commit,
        results: prefer_reports(expected.read(&Reader { masker, root }, has_succeeded), printed),
        tail,
        proof: None,
    };
    store.iter().try_for_each(|store| store.save(&run, task.clone()))?;
    Ok((run, exit.ending))
}

/// Printed counts stand in only where no report counted tests, or they would count twice.
fn prefer_reports(mut reports: Results, printed: Results) -> Results {
    reports.merge(match reports.tests {
        None => printed,
        // A report has nothing on what did not build.
        Some(_) => {
            let inventory = Inventory { tests: Vec::new(), ..printed.inventory };
            Results { problems: printed.problems, inventory, ..Results::default() }
        }
    });
    reports
}

/// Reports are a run's output, and never make the worktree dirty.
fn is_dirty(workspace: &Workspace, expected: &ExpectedReports<'_>) -> Result<bool> {
    let (root, recorded) = (workspace.root(), Store::new(workspace).load().unwrap_or_default());
    let sources = recorded.iter().flat_map(|run| &run.results.sources);
    let mut reports = BTreeSet::from_iter(sources.map(|source| root.join(&source.name)));
    reports.extend(expected.leftovers().filter_map(|file| file.canonicalize().ok()));
    let is_report = |it: &Change| it.untracked && reports.contains(&root.join(&it.path));
    Ok(!workspace.changes()?.iter().all(is_report))
}

/// New files are the command's own output, but edits and commits change what was tested.
fn has_changed(workspace: &Workspace, commit: &Option<String>) -> bool {
    let untouched = |changes: Vec<Change>| changes.iter().all(|c| c.untracked);
    workspace.head().as_ref() != Ok(commit) || !workspace.changes().is_ok_and(untouched)
}

#[cfg(test)]
mod tests;
