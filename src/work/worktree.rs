//! A job's worktree: made or taken over, kept in step with GitHub, and cleared away.

use std::collections::BTreeSet;
use std::fs::File;
use std::path::PathBuf;

use super::context::Context;
use super::job::Job;
use super::locks::{end_killed_runs, lock_clone, try_lock};
use super::remote;
use crate::error::{Error, Result};
use crate::system::git::{BaseMerge, PushProblem, SkipReason, Workspace, Worktree};

/// Worktrees that one issue may have, for earlier attempts can leave theirs.
const SLOTS: u32 = 50;
const PREFIX: &str = "baton-";
/// How many of the files that tools wrote are named on the screen. The log has them all.
const NAMED: usize = 10;

pub struct JobWorktree {
    pub git: Worktree,
    /// The branch that is checked out and pushed. For an analysis it is the base.
    pub branch: String,
    pub base: String,
    /// Whether an earlier attempt left it.
    pub is_resumed: bool,
    /// The files that are not committed, each of which is named once.
    left_out: BTreeSet<PathBuf>,
    _lock: File,
}

impl JobWorktree {
    /// Goes on in a worktree that an earlier attempt left, if its work still fits the branch.
    pub async fn open(job: &Job<'_>, base: &str) -> Result<Self> {
        let (context, id, branch) = (job.context, &job.status.id, job.branch());
        let stem = if branch.is_some() { id.to_string() } else { format!("{id}-analysis") };
        let local = branch.map_or_else(|| format!("{PREFIX}{stem}"), str::to_owned);
        for slot in 1..=SLOTS {
            let name = if slot == 1 { stem.clone() } else { format!("{stem}.{slot}") };
            let Some(lock) = try_lock(context, &name)? else { continue };
            let git = {
                let _clone = lock_clone(context).await?;
                end_killed_runs(context)?;
                let path = context.options.dir.join(&name);
                Worktree::find(&context.clone, &format!("{PREFIX}{name}"), &path)?
            };
            let path = git.path().display().to_string();
            let mut worktree = Self {
                is_resumed: git.exists(),
                git,
                branch: branch.unwrap_or(base).to_owned(),
                base: base.to_owned(),
                left_out: BTreeSet::new(),
                _lock: lock,
            };
            if !worktree.is_resumed {
                worktree.create(job, local).await.inspect_err(|_| drop(worktree.git.remove()))?;
                return Ok(worktree);
            }
            if worktree.git.is_for(&local) && worktree.resume(job).await? {
                job.say(&format!("going on with the work kept in {path}"));
                return Ok(worktree);
            }
            job.warn(&format!("{path} does not fit, and is left as it is"));
        }
        let dir = context.options.dir.display();
        Err(Error::failed(format!("{dir} holds {SLOTS} worktrees of issue {id}")))
    }

    /// A worktree at the same commit, whose edits nobody will keep.
    pub async fn copy(&self, job: &Job<'_>, purpose: &str) -> Result<Self> {
        let folder = self.git.path().file_name().unwrap_or_default().display();
        let (context, name) = (job.context, format!("{folder}-{purpose}"));
        let lock = try_lock(context, &name)?;
        let lock = lock.ok_or_else(|| Error::failed(format!("the worktree {name} is in use")))?;
        let _clone = lock_clone(context).await?;
        let git = Worktree::find(
            &context.clone,
            &format!("{PREFIX}{name}"),
            &context.options.dir.join(&name),
        )?;
        let (branch, base, source) = (self.branch.clone(), self.base.clone(), self.git.clone());
        let copy =
            Self { git, branch, base, is_resumed: false, left_out: BTreeSet::new(), _lock: lock };
        // A worker that was killed may have left one.
        copy.blocking(move |tree| {
            tree.remove().and_then(|()| tree.create_beside(&source, &source.head()?))
        })
        .await?;
        Ok(copy)
    }

    async fn create(&self, job: &Job<'_>, local: String) -> Result<()> {
        self.fetch(job).await?;
        let _clone = lock_clone(job.context).await?;
        self.blocking(move |tree| tree.create(&local)).await
    }

    async fn resume(&mut self, job: &Job<'_>) -> Result<bool> {
        if self.blocking(Worktree::recover_after_kill).await? {
            job.warn("the setup or a check was cut short here, so what it changed is left out");
        }
        self.abandon_unresolved_merge(job).await?;
        self.fetch(job).await?;
        Ok(self.commit(job, "chore: save the work of an earlier attempt").await == Ok(None))
    }

    pub async fn fetch(&self, job: &Job<'_>) -> Result<()> {
        let _clone = lock_clone(job.context).await?;
        remote::fetch(job, &self.git, &self.branch, &self.base).await
    }

    pub async fn merge_base_branch(&self) -> Result<BaseMerge> {
        let message = format!("Merge branch '{}'", self.base);
        self.blocking(move |tree| tree.merge_base_branch(&message)).await
    }

    /// What the agent had made of the merged files goes to the log.
    pub async fn abandon_unresolved_merge(&self, job: &Job<'_>) -> Result<()> {
        let filter = job.context.environment.secret_filter(&job.lease.claim);
        let patch = self.blocking(move |tree| tree.abandon_unresolved_merge(&filter)).await?;
        if let Some(patch) = patch {
            job.say(&format!("gave up the merge of {}; the log has it as a patch", self.base));
            job.log.text(&patch);
        }
        Ok(())
    }

    /// Commits what the agent has left, and says which files stay out.
    pub async fn commit(&mut self, job: &Job<'_>, message: &str) -> Result<Option<PushProblem>> {
        let filter = job.context.environment.secret_filter(&job.lease.claim);
        let message = message.to_owned();
        let committed = self.blocking(move |tree| tree.commit_work(&message, &filter)).await?;
        let mut artifacts = Vec::new();
        let is_new = |(path, _): &(PathBuf, _)| self.left_out.insert(path.clone());
        for (path, why) in committed.left_out.into_iter().filter(is_new) {
            let path = path.display().to_string();
            match why {
                SkipReason::Artifact => artifacts.push(path),
                SkipReason::Secret => {
                    job.warn(&format!("{path} looks like a secret, and is not committed"))
                }
                SkipReason::Refused => {
                    job.warn(&format!("{path} has changes that git does not commit"))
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

    pub async fn workspace(&self, job: &Job<'_>) -> Result<Workspace> {
        let found = self.blocking(|tree| Workspace::discover(tree.path())).await?;
        let found = found.ok_or_else(|| Error::failed("the worktree is gone"))?;
        Ok(found.withholding(&job.context.environment.withheld))
    }

    /// The files as they are now, as a commit on no branch.
    pub async fn snapshot(&self, job: &Job<'_>) -> Result<String> {
        let filter = job.context.environment.secret_filter(&job.lease.claim);
        self.blocking(move |tree| tree.snapshot(&filter)).await
    }

    /// Whether a pull request would show anything.
    pub async fn has_changes(&self) -> Result<bool> {
        Ok(!self.blocking(Worktree::changed_files).await?.is_empty())
    }

    /// Removes the worktree if it is disposable, and otherwise says where it is.
    pub async fn close(self, job: &Job<'_>, is_disposable: bool) -> Option<PathBuf> {
        let remove = async {
            let _clone = lock_clone(job.context).await?;
            self.blocking(Worktree::remove).await
        };
        let is_gone = is_disposable && remove.await.inspect_err(|it| job.warn(&it.message)).is_ok();
        (!is_gone).then(|| self.git.path().to_owned())
    }

    /// Runs on another thread, since in a large repository git can take longer than a heartbeat.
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
pub async fn clean_up(context: &Context<'_>) -> Result<Vec<PathBuf>> {
    let _clone = lock_clone(context).await?;
    end_killed_runs(context)?;
    let mut kept = Vec::new();
    for name in Worktree::names(&context.clone) {
        let slot = name.trim_start_matches(PREFIX);
        let Some(_idle) = try_lock(context, slot)? else { continue };
        let tree = Worktree::find(&context.clone, &name, &context.options.dir.join(slot))?;
        if !(tree.is_disposable() == Ok(true) && tree.remove().is_ok()) && tree.exists() {
            kept.push(tree.path().to_owned());
        }
    }
    Ok(kept)
}
