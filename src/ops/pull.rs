//! The steps that `gate`, `evidence` and `findings` share.

use super::{Amended, Context, PullResult};
use crate::engine::Engine;
use crate::error::{Error, Result};
use crate::model::id::IssueRef;
use crate::model::pull::Pull;
use crate::model::request::{Proposal, Request};

pub async fn find_open(engine: &Engine, IssueRef { id, .. }: &IssueRef) -> Result<Pull> {
    let pull = engine.github().pull(id.number().unwrap_or_default()).await?.ok_or_else(|| {
        Error::usage(format!("{} has no pull request #{id}", engine.github().repo()))
            .hint("give the pull request's number, not the issue's")
    })?;
    if !pull.phase.is_open() {
        return Err(Error::refused(format!("pull request #{id} is no longer open")));
    }
    Ok(pull)
}

/// Adds a job's results to a pull request's section.
pub async fn amend(
    engine: &Engine,
    pull: Pull,
    proposal: Proposal,
    context: &Context,
) -> Result<Amended> {
    let number = pull.number;
    let request = Request::Amend { pull: Some(number), proposal };
    let batch = engine.follow_pulls(vec![pull], &request).await?;
    let gate = batch.gate_of(number).cloned().map(Into::into);
    Ok(Amended { written: PullResult::new(batch, context), gate })
}
