//! The claim ids that a worktree remembers, in its git directory.
//!
//! An id is saved before the swap, so a command that is killed just after winning can still be
//! followed by `renew` or `release`. Racing commands in one worktree each have their own file.

use std::fs;
use std::path::PathBuf;

use super::checkout;
use crate::error::{Error, ErrorKind, Result};
use crate::evidence::CLAIMS;
use crate::model::{Caller, ClaimId, IssueId, Repo, Request};
use crate::ops::args::HolderArgs;
use crate::ops::context::{Context, LocalWriter};
use crate::ops::results::{IssueResult, Output};

impl HolderArgs {
    /// Runs a request on behalf of whoever this worktree or these arguments stand for.
    pub async fn run(
        self,
        context: &Context,
        request: impl FnOnce(Caller) -> Request,
    ) -> Result<Output<IssueResult>> {
        let (engine, id) = self.issue.open(context)?;
        let saved = SavedClaims::open(context, engine.github().repo(), &id)?;
        let given = self.claim.or_else(|| context.env.baton_claim.clone());
        let is_remembered = given.is_none();
        let claims = given.map_or_else(
            || saved.list(),
            |id| Vec::from_iter((!id.is_empty()).then_some(ClaimId(id))),
        );
        let mut request = request(Caller { claims: claims.clone() });
        checkout::check_request(&mut request, &engine, &id, context).await?;
        let mut report = engine.run(&id, &request).await?;

        // A lost id is kept until `release`, so that its worker cannot go on as a mere person.
        let is_lost = report.error.as_ref().is_some_and(|error| error.kind == ErrorKind::NotHolder);
        let is_over = report.error.is_none() && report.status.holder().is_none();
        if is_over || (is_lost && matches!(request, Request::Release { .. })) {
            claims.iter().for_each(|id| saved.forget(id));
        } else if let Some(error) =
            report.error.as_mut().filter(|_| is_lost && is_remembered && !claims.is_empty())
        {
            error.hint = Some(format!(
                "stop work on the issue; `baton release {id} --outcome abandoned` makes this worktree forget the claim"
            ));
        }
        Ok(IssueResult::output(report, context))
    }
}

/// Outside a worktree it has no folder, and remembers nothing.
pub struct SavedClaims {
    folder: Option<PathBuf>,
    writer: Option<LocalWriter>,
}

impl SavedClaims {
    pub fn open(context: &Context, repo: &Repo, issue: &IssueId) -> Result<Self> {
        let name = format!("{CLAIMS}/{repo}/{issue}").to_lowercase();
        let folder = context.workspace()?.map(|workspace| workspace.state_dir().join(name));
        Ok(Self { folder, writer: context.local_writer() })
    }

    pub fn list(&self) -> Vec<ClaimId> {
        let files = self.folder.iter().flat_map(fs::read_dir).flatten().flatten();
        files.filter_map(|file| file.file_name().into_string().ok()).map(ClaimId).collect()
    }

    pub fn save(&self, id: &ClaimId) -> Result<()> {
        let (Some(folder), Some(writer)) = (&self.folder, self.writer) else { return Ok(()) };
        writer.create_empty(folder, &id.0).map_err(|error| {
            Error::failed(format!("cannot remember the claim in {}: {error}", folder.display()))
                .hint("make the git directory writable; nothing was claimed")
        })
    }

    pub fn forget(&self, id: &ClaimId) {
        // Only a name that is there is joined to the path, for an id may be any text.
        if let (Some(folder), Some(writer)) = (&self.folder, self.writer)
            && self.list().contains(id)
        {
            let _ = writer.remove(&folder.join(&id.0));
        }
    }
}

pub fn new_claim_id() -> Result<ClaimId> {
    let mut bytes = [0; 16];
    getrandom::fill(&mut bytes)
        .map_err(|error| Error::failed(format!("cannot get random bytes: {error}")))?;
    Ok(ClaimId(format!("{:032x}", u128::from_be_bytes(bytes))))
}
