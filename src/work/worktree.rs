//! A job's worktree: made or taken over, kept in step with GitHub, and cleared away.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::fs::{self, File, TryLockError};
use std::path::{Path, PathBuf};
use std::time::Duration;

use super::job::{EarlyExit, Job};
use super::remote::Push;
use super::worker::Worker;
use crate::error::{Error, Result};
use crate::system::git::{PushProblem, SkipReason, TrackedRef, Worktree};
use crate::system::process::ProcessTag;

/// Worktrees that one issue may have, for earlier attempts can leave theirs.
const SLOTS: u32 = 50;
const PREFIX: &str = "baton-";
/// No issue's id starts with it.
const RUN: &str = "run_";
/// How many of the files that tools wrote are named on the screen. The log has them all.
const NAMED: usize = 10;
const LOCK_POLL: Duration = Duration::from_millis(25);

pub struct JobWorktree {
    pub git: Worktree,
    /// The branch that is checked out and pushed. For an analysis it is the base.
    branch: String,
    base: String,
    /// Whether an earlier attempt left it.
    pub is_resumed: bool,
    left_out: RefCell<BTreeSet<PathBuf>>,
    /// The system frees the lock when this process ends, however it ends.
    _occupied: File,
}

impl JobWorktree {
    /// Goes on in a worktree that an earlier attempt left, if its work still fits the branch.
    pub async fn open(job: &Job<'_>, base: &str) -> Result<Self, EarlyExit> {
        let (worker, id) = (job.worker, &job.status.id);
        let branch = job.status.claim.branch.as_deref().filter(|_| !job.claim_request.analysis);
        let stem = if branch.is_some() { id.to_string() } else { format!("{id}-analysis") };
        for slot in 1..=SLOTS {
            let name = if slot == 1 { stem.clone() } else { format!("{stem}.{slot}") };
            let Some(occupied) = try_lock(worker, &name)? else { continue };
            let tree = {
                let _turn = lock_clone(job.worker).await?;
                end_orphans(worker)?;
                let path = worker.options.dir.join(&name);
                Worktree::find(&worker.clone, &format!("{PREFIX}{name}"), &path)?
            };
            let worktree = Self {
                is_resumed: tree.exists(),
                git: tree,
                branch: branch.unwrap_or(base).to_owned(),
                base: base.to_owned(),
                left_out: RefCell::default(),
                _occupied: occupied,
            };
            let local = branch.map_or_else(|| format!("{PREFIX}{stem}"), str::to_owned);
            if !worktree.is_resumed {
                return worktree.create(job, local).await;
            }
            if worktree.git.is_for(&local) && worktree.resume(job).await? {
                job.say(&format!(
                    "going on with the work kept in {}",
                    worktree.git.path().display()
                ));
                return Ok(worktree);
            }
            job.warn(&format!(
                "{} does not fit, and is left as it is",
                worktree.git.path().display()
            ));
        }
        let dir = worker.options.dir.display();
        Err(Error::failed(format!("{dir} holds {SLOTS} worktrees of issue {id}")).into())
    }

    async fn create(self, job: &Job<'_>, local: String) -> Result<Self, EarlyExit> {
        let created = async {
            self.fetch(job).await?;
            let _turn = lock_clone(job.worker).await?;
            self.blocking(move |tree| tree.create(&local)).await
        };
        match created.await {
            Ok(()) => Ok(self),
            Err(error) => {
                let _ = self.git.remove();
                Err(error.into())
            }
        }
    }

    async fn resume(&self, job: &Job<'_>) -> Result<bool> {
        if self.blocking(Worktree::recover_after_kill).await? {
            job.warn("the setup or a check was cut short here, so what it changed is left out");
        }
        self.fetch(job).await?;
        Ok(self.commit_work(job, "chore: save the work of an earlier attempt").await == Ok(None))
    }

    pub async fn fetch(&self, job: &Job<'_>) -> Result<()> {
        let refspecs = [(&self.branch, TrackedRef::Fetched), (&self.base, TrackedRef::Base)]
            .map(|(branch, which)| format!("+refs/heads/{branch}:{}", self.git.ref_name(which)));
        let _turn = lock_clone(job.worker).await?;
        job.worker.remote.fetch(&refspecs, &job.lease).await?;
        job.worker.remote.download(&self.git, job).await
    }

    pub async fn push(&self, job: &Job<'_>) -> Result<Push> {
        let head = self.git.head()?;
        let push = job.worker.remote.push(&self.git, &head, &self.branch, job).await?;
        if push == Push::Done {
            self.git.record_push(&head)?;
        }
        Ok(push)
    }

    pub async fn commit_work(&self, job: &Job<'_>, message: &str) -> Result<Option<PushProblem>> {
        let (message, secret_filter) =
            (message.to_owned(), job.worker.environment.secret_filter(&job.claim_request.id));
        let committed =
            self.blocking(move |tree| tree.commit_work(&message, &secret_filter)).await?;
        let mut artifacts = Vec::new();
        for (path, why) in committed.left_out {
            if self.left_out.borrow_mut().insert(path.clone()) {
                let path = path.display().to_string();
                match why {
                    SkipReason::Artifact => artifacts.push(path),
                    SkipReason::Secret => {
                        job.warn(&format!("{path} looks like a secret, and is not committed"));
                    }
                    SkipReason::Refused => {
                        job.warn(&format!("{path} has changes that git does not commit"));
                    }
                }
            }
        }
        let line = |paths: &[String]| {
            format!("not committed, as output of the setup or a check: {}", paths.join(", "))
        };
        match artifacts.split_at(artifacts.len().min(NAMED)) {
            ([], _) => {}
            (all, []) => job.say(&line(all)),
            (first, rest) => {
                job.say(&format!("{} and {} more in the log", line(first), rest.len()));
                job.log.heading(&line(rest));
            }
        }
        Ok(committed.problem)
    }

    /// Whether a pull request would show anything.
    pub async fn has_changes(&self) -> Result<bool> {
        Ok(!self.blocking(Worktree::changed_files).await?.is_empty())
    }

    /// Removes a worktree that is spare, and otherwise says where it is.
    pub async fn leave(self, job: &Job<'_>, is_disposable: bool) -> Option<PathBuf> {
        let removed = async {
            let _turn = lock_clone(job.worker).await?;
            self.blocking(Worktree::remove).await
        };
        if is_disposable && removed.await.inspect_err(|error| job.warn(&error.message)).is_ok() {
            return None;
        }
        Some(self.git.path().to_owned())
    }

    /// In a large repository git can take longer than a heartbeat.
    pub async fn blocking<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Worktree) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let tree = self.git.clone();
        let done = tokio::task::spawn_blocking(move || work(&tree)).await;
        done.map_err(|cause| Error::failed(format!("cannot use the worktree: {cause}")))?
    }
}

/// Clears away what killed workers have left in this clone, and lists what holds unpushed work.
pub async fn tidy(worker: &Worker<'_>) -> Result<Vec<PathBuf>> {
    let _turn = lock_clone(worker).await?;
    end_orphans(worker)?;
    let mut kept = Vec::new();
    for name in Worktree::names(&worker.clone) {
        let slot = name.trim_start_matches(PREFIX);
        let Some(_idle) = try_lock(worker, slot)? else { continue };
        let tree = Worktree::find(&worker.clone, &name, &worker.options.dir.join(slot))?;
        if !(tree.is_disposable() == Ok(true) && tree.remove().is_ok()) && tree.exists() {
            kept.push(tree.path().to_owned());
        }
    }
    Ok(kept)
}

/// A lock that shows this run to be alive, and by its name whose processes to end if it is not.
pub async fn sign_in(worker: &Worker<'_>) -> Result<Option<File>> {
    let _turn = lock_clone(worker).await?;
    try_lock(worker, &format!("{RUN}{}", worker.orphans.tag.0))
}

fn end_orphans(worker: &Worker<'_>) -> Result<()> {
    for entry in fs::read_dir(locks(worker)).into_iter().flatten().flatten() {
        let name = entry.file_name().to_string_lossy().into_owned();
        if let Some(owner) = name.strip_prefix(RUN).and_then(|owner| owner.parse().ok())
            && try_lock(worker, &name)?.is_some()
        {
            worker.orphans.end_all_of(ProcessTag(owner));
            let _ = fs::remove_file(entry.path());
        }
    }
    Ok(())
}

fn locks(worker: &Worker<'_>) -> PathBuf {
    worker.clone.common_dir().join("baton/locks")
}

/// A fetch fails on a worktree that is half made or half removed, so the jobs of every process
/// that shares the clone take turns.
async fn lock_clone(worker: &Worker<'_>) -> Result<File> {
    loop {
        match try_lock(worker, "clone")? {
            Some(lock) => return Ok(lock),
            None => tokio::time::sleep(LOCK_POLL).await,
        }
    }
}

fn try_lock(worker: &Worker<'_>, name: &str) -> Result<Option<File>> {
    let dir = locks(worker);
    let failed =
        |dir: &Path, cause| Error::failed(format!("cannot lock {}: {cause}", dir.display()));
    let file = fs::create_dir_all(&dir).and_then(|()| File::create(dir.join(name)));
    let file = file.map_err(|cause| failed(&dir, cause))?;
    match file.try_lock() {
        Ok(()) => Ok(Some(file)),
        Err(TryLockError::WouldBlock) => Ok(None),
        Err(TryLockError::Error(cause)) => Err(failed(&dir, cause)),
    }
}
