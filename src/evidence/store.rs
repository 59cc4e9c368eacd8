//! A worktree's recorded runs: one file for each name, inside its git directory.
//!
//! Each file is replaced whole by a rename, so parallel runs need no lock. A record that another
//! task's run would replace moves to a subfolder, where an older baton does not look.

use std::collections::BTreeSet;
use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use serde::de::IgnoredAny;
use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};
use crate::model::stored::{Unreadable, decode, short_digest};
use crate::model::{Run, TestResult};
use crate::system::disk::replace_file;
use crate::system::git::Workspace;

const VERSION: u64 = 1;
const EARLIER: &str = "earlier";

/// The folder of a worktree's state that has its claim ids, each as `OWNER/REPO/ISSUE/ID`.
pub const CLAIMS: &str = "claims";

#[derive(Serialize, Deserialize)]
struct Stored<R> {
    version: u64,
    run: R,
    #[serde(flatten)]
    task: Task,
    /// Every test's result, by which a criterion's tests are checked.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    tests: Vec<TestResult>,
}

/// What a worktree was working on, as far as that can be told offline. Older records say nothing.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Task {
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub branch: Option<String>,
    /// The issues whose claims it remembered, in lower case.
    #[serde(default, skip_serializing_if = "BTreeSet::is_empty")]
    pub issues: BTreeSet<String>,
}

impl Task {
    pub fn of(workspace: &Workspace) -> Result<Self> {
        let inside = |dir: PathBuf| fs::read_dir(dir).into_iter().flatten().flatten();
        let owners = inside(workspace.state_dir().join(CLAIMS));
        let issues = owners.flat_map(|it| inside(it.path())).flat_map(|repo| inside(repo.path()));
        let claimed = issues.filter(|issue| inside(issue.path()).next().is_some());
        let issues = claimed.filter_map(|issue| issue.file_name().into_string().ok()).collect();
        Ok(Self { branch: workspace.branch()?, issues })
    }
}

pub struct Store {
    dir: PathBuf,
}

impl Store {
    pub fn new(workspace: &Workspace) -> Self {
        Self { dir: workspace.state_dir().join("evidence") }
    }

    /// The latest run of each name, oldest first.
    pub fn load(&self) -> Result<Vec<Run>> {
        Ok(latest(self.load_with_tasks()?.into_iter().map(|(run, _)| run)))
    }

    /// The latest run of each name and task, oldest first.
    pub fn load_with_tasks(&self) -> Result<Vec<(Run, Task)>> {
        let list = |dir: &Path| found(fs::read_dir(dir), dir);
        let entries = [list(&self.dir.join(EARLIER))?, list(&self.dir)?];
        let mut runs = Vec::new();
        for entry in entries.into_iter().flatten().flatten() {
            let path = entry.map_err(|cause| failed(&self.dir, cause))?.path();
            if path.extension().is_some_and(|extension| extension == "json")
                && let Some(bytes) = read(&path)?
            {
                let mut stored: Stored<Run> = serde_json::from_slice(&bytes).map_err(|cause| {
                    Error::usage(format!("{} is damaged: {cause}", path.display()))
                        .hint("run that check again, or delete the file")
                })?;
                stored.run.results.inventory.tests = stored.tests;
                runs.push((stored.run, stored.task));
            }
        }
        runs.sort_by(|(a, _), (b, _)| (a.started_at, &a.name).cmp(&(b.started_at, &b.name)));
        Ok(runs)
    }

    pub fn save(&self, run: &Run, task: Task) -> Result<()> {
        let path = self.path(&run.name);
        let (last, outdated) = (self.last(&run.name)?, self.earlier_path(&run.name, &task));
        let write = || {
            fs::create_dir_all(&self.dir)?;
            if let Some((theirs, bytes)) = last.filter(|(theirs, _)| *theirs != task) {
                fs::create_dir_all(self.dir.join(EARLIER))?;
                replace_file(&self.earlier_path(&run.name, &theirs), &bytes)?;
            }
            let tests = run.results.inventory.tests.clone();
            let json = serde_json::to_vec_pretty(&Stored { version: VERSION, run, task, tests })?;
            replace_file(&path, &json)
        };
        write().map_err(|cause| failed(&path, cause).context("the run was not recorded"))?;
        found(fs::remove_file(&outdated), &outdated).map(drop)
    }

    /// Removes these tasks' records of a name or, given no task, the last one. Says whether there
    /// was such a record.
    pub fn forget(&self, name: &str, tasks: &[Task]) -> Result<bool> {
        let is_last =
            self.last(name)?.is_none_or(|(it, _)| tasks.is_empty() || tasks.contains(&it));
        let earlier = tasks.iter().map(|task| self.earlier_path(name, task));
        let mut paths = earlier.chain(is_last.then(|| self.path(name)));
        paths
            .try_fold(false, |any, path| Ok(found(fs::remove_file(&path), &path)?.is_some() || any))
    }

    /// The last record of a name and its task, unless it is damaged.
    fn last(&self, name: &str) -> Result<Option<(Task, Vec<u8>)>> {
        let task = |bytes: &[u8]| Some(serde_json::from_slice::<Stored<Run>>(bytes).ok()?.task);
        Ok(read(&self.path(name))?.and_then(|bytes| Some((task(&bytes)?, bytes))))
    }

    fn earlier_path(&self, name: &str, task: &Task) -> PathBuf {
        let task = serde_json::to_string(task).unwrap_or_default();
        self.dir.join(EARLIER).join(format!("{}-{}.json", short_digest(name), short_digest(&task)))
    }

    /// Fails if a newer baton wrote the record of this name.
    pub fn check_replaceable(&self, name: &str) -> Result<()> {
        read(&self.path(name)).map(drop)
    }

    /// The hash keeps apart names that differ only in case or punctuation.
    fn path(&self, name: &str) -> PathBuf {
        let safe = name.chars().take(40).map(|c| if c.is_ascii_alphanumeric() { c } else { '-' });
        self.dir.join(format!("{}-{}.json", safe.collect::<String>(), short_digest(name)))
    }
}

/// Of runs that come oldest first, the last of each name.
pub fn latest(runs: impl Iterator<Item = Run>) -> Vec<Run> {
    runs.fold(Vec::new(), |mut kept, run| {
        kept.retain(|it: &Run| it.name != run.name);
        kept.push(run);
        kept
    })
}

fn read(path: &Path) -> Result<Option<Vec<u8>>> {
    let bytes = found(fs::read(path), path)?;
    let text = String::from_utf8_lossy(bytes.as_deref().unwrap_or_default());
    match decode::<IgnoredAny>(&text, VERSION) {
        Err(Unreadable::Newer(version)) => Err(Error::usage(format!(
            "{} is a version {version} record, and this baton reads version {VERSION}",
            path.display()
        ))
        .hint("upgrade baton, or delete the file")),
        _ => Ok(bytes),
    }
}

fn found<T>(result: io::Result<T>, path: &Path) -> Result<Option<T>> {
    match result {
        Err(cause) if cause.kind() == io::ErrorKind::NotFound => Ok(None),
        other => other.map(Some).map_err(|cause| failed(path, cause)),
    }
}

fn failed(path: &Path, cause: io::Error) -> Error {
    Error::failed(format!("{}: {cause}", path.display()))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{Level, Outcome, Ratio};
    use crate::system::git::tests::repository;

    const V1: &str = include_str!("../../tests/fixtures/stored/evidence-v1.json");

    fn holding(text: &str) -> (tempfile::TempDir, Store) {
        let (dir, workspace) = repository();
        let store = Store::new(&workspace);
        fs::create_dir_all(&store.dir).unwrap();
        fs::write(store.path("test"), text).unwrap();
        (dir, store)
    }

    fn sample() -> Run {
        serde_json::from_str::<Stored<Run>>(V1).unwrap().run
    }

    #[test]
    fn version_1_is_read_and_nothing_in_it_is_lost() {
        let (_dir, store) = holding(V1);
        let [run] = store.load().unwrap().try_into().unwrap();
        assert_eq!((run.exit_code, run.level, run.dirty), (1, Some(Level::Integration), true));
        assert_eq!(run.results.cases[0].outcome, Outcome::Failed);
        assert_eq!(run.results.coverage.unwrap().lines, Ratio { covered: 1, total: 2 });
        store.save(&run, Task::default()).unwrap();
        assert_eq!(fs::read_to_string(store.path("test")).unwrap(), V1.trim_end());
    }

    #[test]
    fn a_newer_version_is_refused_and_never_overwritten() {
        let newer = r#"{"version": 2, "shape": "unknown"}"#;
        let (_dir, store) = holding(newer);
        for refusal in [
            store.load().map(drop),
            store.save(&sample(), Task::default()),
            store.forget("test", &[]).map(drop),
        ] {
            assert!(refusal.unwrap_err().message.contains("is a version 2 record"));
        }
        assert_eq!(fs::read_to_string(store.path("test")).unwrap(), newer);
    }

    #[test]
    fn a_damaged_record_is_named_and_the_next_run_replaces_it() {
        let (_dir, store) = holding(&V1[..40]);
        assert!(store.load().unwrap_err().message.contains(".json is damaged"));
        store.save(&sample(), Task::default()).unwrap();
        assert_eq!(store.load(), Ok(vec![sample()]));
        assert_eq!((store.forget("test", &[]), store.forget("test", &[])), (Ok(true), Ok(false)));
    }

    #[test]
    fn parallel_runs_lose_nothing_and_readers_see_whole_records() {
        let (_dir, store) = holding(V1);
        std::thread::scope(|scope| {
            for name in ["test", "test", "Test", "../test", "a b", "a/b"] {
                let store = &store;
                scope.spawn(move || {
                    for _ in 0..10 {
                        store
                            .save(&Run { name: name.into(), ..sample() }, Task::default())
                            .unwrap();
                        store.load().unwrap();
                    }
                });
            }
        });
        let names: Vec<_> = store.load().unwrap().into_iter().map(|run| run.name).collect();
        assert_eq!(names, ["../test", "Test", "a b", "a/b", "test"]);
    }
}
