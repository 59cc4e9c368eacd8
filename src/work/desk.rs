//! A job's worktree: made or taken over, kept in step with GitHub, and cleared away.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::fs::{self, File, TryLockError};
use std::path::{Path, PathBuf};
use std::time::Duration;

use super::job::{Halt, Job};
use super::remote::Push;
use super::shift::Shift;
use crate::error::{Error, Result};
use crate::system::git::{Flaw, Mark, Omission, Worktree};
use crate::system::process::Brand;

/// Worktrees that one issue may have, for earlier attempts can leave theirs.
const SLOTS: u32 = 50;
const PREFIX: &str = "baton-";
/// No issue's id starts with it.
const RUN: &str = "run_";
/// How many of the files that tools wrote are named on the screen. The log has them all.
const NAMED: usize = 10;
const LOCK_POLL: Duration = Duration::from_millis(25);

pub struct Desk {
    pub tree: Worktree,
    /// The branch that is checked out and pushed. For an analysis it is the base.
    branch: String,
    base: String,
    /// Whether an earlier attempt left it.
    pub is_resumed: bool,
    left_out: RefCell<BTreeSet<PathBuf>>,
    /// The system frees the lock when this process ends, however it ends.
    _occupied: File,
}

impl Desk {
    /// Goes on in a worktree that an earlier attempt left, if its work still fits the branch.
    pub async fn open(job: &Job<'_>, base: &str) -> Result<Self, Halt> {
        let (shift, id) = (job.shift, &job.status.id);
        let branch = job.status.claim.branch.as_deref().filter(|_| !job.claim_request.analysis);
        let stem = if branch.is_some() { id.to_string() } else { format!("{id}-analysis") };
        for slot in 1..=SLOTS {
            let name = if slot == 1 { stem.clone() } else { format!("{stem}.{slot}") };
            let Some(occupied) = try_lock(shift, &name)? else { continue };
            let tree = {
                let _turn = lock_clone(job.shift).await?;
                end_orphans(shift)?;
                let path = shift.orders.dir.join(&name);
                Worktree::find(&shift.clone, &format!("{PREFIX}{name}"), &path)?
            };
            let desk = Self {
                is_resumed: tree.exists(),
                tree,
                branch: branch.unwrap_or(base).to_owned(),
                base: base.to_owned(),
                left_out: RefCell::default(),
                _occupied: occupied,
            };
            let local = branch.map_or_else(|| format!("{PREFIX}{stem}"), str::to_owned);
            if !desk.is_resumed {
                return desk.create(job, local).await;
            }
            if desk.tree.is_for(&local) && desk.resume(job).await? {
                job.say(&format!("going on with the work kept in {}", desk.tree.path().display()));
                return Ok(desk);
            }
            job.warn(&format!("{} does not fit, and is left as it is", desk.tree.path().display()));
        }
        let dir = shift.orders.dir.display();
        Err(Error::failed(format!("{dir} holds {SLOTS} worktrees of issue {id}")).into())
    }

    async fn create(self, job: &Job<'_>, local: String) -> Result<Self, Halt> {
        let created = async {
            self.fetch(job).await?;
            let _turn = lock_clone(job.shift).await?;
            self.off_thread(move |tree| tree.create(&local)).await
        };
        match created.await {
            Ok(()) => Ok(self),
            Err(error) => {
                let _ = self.tree.remove();
                Err(error.into())
            }
        }
    }

    async fn resume(&self, job: &Job<'_>) -> Result<bool> {
        if self.off_thread(Worktree::clean_up_after_kill).await? {
            job.warn("the setup or a check was cut short here, so what it changed is left out");
        }
        self.fetch(job).await?;
        Ok(self.gather(job, "chore: save the work of an earlier attempt").await == Ok(None))
    }

    pub async fn fetch(&self, job: &Job<'_>) -> Result<()> {
        let refspecs = [(&self.branch, Mark::Fetched), (&self.base, Mark::Base)]
            .map(|(branch, mark)| format!("+refs/heads/{branch}:{}", self.tree.ref_of(mark)));
        let _turn = lock_clone(job.shift).await?;
        job.shift.remote.fetch(&refspecs, &job.lease).await?;
        job.shift.remote.download(&self.tree, job).await
    }

    pub async fn push(&self, job: &Job<'_>) -> Result<Push> {
        let head = self.tree.head()?;
        let push = job.shift.remote.push(&self.tree, &head, &self.branch, job).await?;
        if push == Push::Done {
            self.tree.note_pushed(&head)?;
        }
        Ok(push)
    }

    pub async fn gather(&self, job: &Job<'_>, message: &str) -> Result<Option<Flaw>> {
        let (message, keepout) =
            (message.to_owned(), job.shift.environment.keepout(&job.claim_request.id));
        let gathered = self.off_thread(move |tree| tree.gather(&message, &keepout)).await?;
        let mut litter = Vec::new();
        for (path, why) in gathered.left_out {
            if self.left_out.borrow_mut().insert(path.clone()) {
                let path = path.display().to_string();
                match why {
                    Omission::Litter => litter.push(path),
                    Omission::Secret => {
                        job.warn(&format!("{path} looks like a secret, and is not committed"));
                    }
                    Omission::Refused => {
                        job.warn(&format!("{path} has changes that git does not commit"));
                    }
                }
            }
        }
        let line = |paths: &[String]| {
            format!("not committed, as output of the setup or a check: {}", paths.join(", "))
        };
        match litter.split_at(litter.len().min(NAMED)) {
            ([], _) => {}
            (all, []) => job.say(&line(all)),
            (first, rest) => {
                job.say(&format!("{} and {} more in the log", line(first), rest.len()));
                job.log.heading(&line(rest));
            }
        }
        Ok(gathered.flaw)
    }

    /// Whether a pull request would show anything.
    pub async fn has_changes(&self) -> Result<bool> {
        Ok(!self.off_thread(Worktree::changed_files).await?.is_empty())
    }

    /// Removes a worktree that is spare, and otherwise says where it is.
    pub async fn leave(self, job: &Job<'_>, is_spare: bool) -> Option<PathBuf> {
        let removed = async {
            let _turn = lock_clone(job.shift).await?;
            self.off_thread(Worktree::remove).await
        };
        if is_spare && removed.await.inspect_err(|error| job.warn(&error.message)).is_ok() {
            return None;
        }
        Some(self.tree.path().to_owned())
    }

    /// In a large repository git can take longer than a heartbeat.
    pub async fn off_thread<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Worktree) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let tree = self.tree.clone();
        let done = tokio::task::spawn_blocking(move || work(&tree)).await;
        done.map_err(|cause| Error::failed(format!("cannot use the worktree: {cause}")))?
    }
}

/// Clears away what killed workers have left in this clone, and lists what holds unpushed work.
pub async fn tidy(shift: &Shift<'_>) -> Result<Vec<PathBuf>> {
    let _turn = lock_clone(shift).await?;
    end_orphans(shift)?;
    let mut kept = Vec::new();
    for name in Worktree::names(&shift.clone) {
        let slot = name.trim_start_matches(PREFIX);
        let Some(_idle) = try_lock(shift, slot)? else { continue };
        let tree = Worktree::find(&shift.clone, &name, &shift.orders.dir.join(slot))?;
        if !(tree.is_spare() == Ok(true) && tree.remove().is_ok()) && tree.exists() {
            kept.push(tree.path().to_owned());
        }
    }
    Ok(kept)
}

/// A lock that shows this run to be alive, and by its name whose processes to end if it is not.
pub async fn sign_in(shift: &Shift<'_>) -> Result<Option<File>> {
    let _turn = lock_clone(shift).await?;
    try_lock(shift, &format!("{RUN}{}", shift.strays.brand.0))
}

fn end_orphans(shift: &Shift<'_>) -> Result<()> {
    for entry in fs::read_dir(locks(shift)).into_iter().flatten().flatten() {
        let name = entry.file_name().to_string_lossy().into_owned();
        if let Some(owner) = name.strip_prefix(RUN).and_then(|owner| owner.parse().ok())
            && try_lock(shift, &name)?.is_some()
        {
            shift.strays.end_all_of(Brand(owner));
            let _ = fs::remove_file(entry.path());
        }
    }
    Ok(())
}

fn locks(shift: &Shift<'_>) -> PathBuf {
    shift.clone.common_dir().join("baton/locks")
}

/// A fetch fails on a worktree that is half made or half removed, so the jobs of every process
/// that shares the clone take turns.
async fn lock_clone(shift: &Shift<'_>) -> Result<File> {
    loop {
        match try_lock(shift, "clone")? {
            Some(lock) => return Ok(lock),
            None => tokio::time::sleep(LOCK_POLL).await,
        }
    }
}

fn try_lock(shift: &Shift<'_>, name: &str) -> Result<Option<File>> {
    let dir = locks(shift);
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
