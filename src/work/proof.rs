//! The proof of a job's work.

use super::agent;
use super::job::Job;
use super::worktree::JobWorktree;
use crate::error::{Error, Result};
use crate::evidence::{Check, record};
use crate::model::Run;
use crate::proof::{self, Change, Host, Proved};
use crate::system::git::{TrackedRef, Workspace};

struct JobHost<'a> {
    job: &'a Job<'a>,
    worktree: &'a JobWorktree,
}

impl Host for JobHost<'_> {
    async fn run(&self, step: &str, mut check: Check) -> Result<Run> {
        let Self { job, worktree } = self;
        job.step(&format!("prove: {step}"));
        let own = check.command.env.clone();
        check.command = agent::prepare(job, worktree, check.command).await?;
        check.command.env.extend(own);
        let mut capture = job.log.capture();
        let sink = |stream, chunk: &[u8]| capture.push(stream, chunk);
        let recorded = record(&check, None, &job.masker, sink, job.until_stopped()).await;
        capture.finish();
        job.context.end_orphans(job.context.tag, &check.command.dir);
        job.check_not_stopped().map_err(|_| Error::failed("the proof was stopped"))?;
        Ok(recorded?.0)
    }
}

pub async fn prove(job: &Job<'_>, worktree: &JobWorktree) -> Result<Proved> {
    let (config, withheld) = (job.context.config, job.context.environment.withheld.clone());
    let settings = config.clone();
    let read = worktree.blocking(move |tree| {
        let workspace = Workspace::discover(tree.path())?.map(|it| it.withholding(&withheld));
        let workspace = workspace.ok_or_else(|| Error::failed("the worktree is gone"))?;
        let change =
            Change::read(&workspace, &tree.ref_name(TrackedRef::Base), &tree.head()?, &settings)?;
        Ok((workspace, change))
    });
    let (workspace, change) = read.await?;
    proof::prove(&workspace, &change, config, &JobHost { job, worktree }).await
}
