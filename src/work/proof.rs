//! The proof of a job's work.

use super::command::prepare;
use super::job::Job;
use super::worktree::JobWorktree;
use crate::error::{Error, Result};
use crate::evidence::{Check, record};
use crate::model::Run;
use crate::proof::{self, Change, Host, Proved};
use crate::system::git::TrackedRef;

/// Runs commands for a job in a clean checkout.
pub struct JobHost<'a> {
    pub job: &'a Job<'a>,
    pub worktree: &'a JobWorktree,
    /// What each step's name starts with.
    pub purpose: &'static str,
}

impl Host for JobHost<'_> {
    async fn run(&self, step: &str, mut check: Check) -> Result<Run> {
        let Self { job, worktree, purpose } = self;
        job.step(&format!("{purpose} {step}"));
        check.command = prepare(job, worktree, check.command).await?;
        let mut capture = job.log.capture();
        let sink = |stream, chunk: &[u8]| capture.push(stream, chunk);
        let recorded = record(&check, None, &job.masker, sink, job.until_stopped()).await;
        capture.finish();
        job.context.end_orphans(job.context.tag, &check.command.dir);
        job.check_not_stopped().map_err(|_| Error::failed("the job was stopped"))?;
        Ok(recorded?.0)
    }
}

pub async fn prove(job: &Job<'_>, worktree: &JobWorktree, head: String) -> Result<Proved> {
    let (config, workspace) = (job.context.config, worktree.workspace(job).await?);
    let (settings, files) = (config.clone(), workspace.clone());
    let read = worktree.blocking(move |tree| {
        Change::read(&files, &tree.ref_name(TrackedRef::Base), &head, &settings)
    });
    let change = read.await?;
    proof::prove(&workspace, &change, config, &JobHost { job, worktree, purpose: "prove:" }).await
}

/// Whether the issue has a label that spares it from going from red to green.
pub async fn is_exempt(job: &Job<'_>) -> Result<bool> {
    let (engine, proof) = (job.context.engine, &job.context.config.proof);
    Ok(!proof.exempt.labels.is_empty()
        && proof.exempts(engine.inspect(&job.status.id).await?.0.issue.labels.iter()))
}
