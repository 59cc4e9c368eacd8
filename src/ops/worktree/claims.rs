//! The claim ids that a worktree remembers, in its git directory.
//!
//! An id is saved before the swap, so a command that is killed just after winning can still be
//! followed by `renew` or `release`. Racing commands in one worktree each have their own file.

use std::fs;
use std::path::PathBuf;

use super::checkout;
use crate::engine::{Engine, Report};
use crate::error::{Error, ErrorKind, Result};
use crate::evidence::CLAIMS;
use crate::model::{Caller, ClaimId, Ending, IssueId, IssueStatus, Repo, Request};
use crate::ops::args::HolderArgs;
use crate::ops::context::{Context, LocalWriter};
use crate::ops::results::{IssueResult, Output};
use crate::system::git::Workspace;

/// An issue, and the claim ids with which this worktree or these arguments act on it.
pub struct Claimant<'a> {
    context: &'a Context,
    pub engine: Engine,
    pub id: IssueId,
    pub claims: Vec<ClaimId>,
    saved: SavedClaims,
    is_remembered: bool,
}

impl HolderArgs {
    pub fn open(self, context: &Context) -> Result<Claimant<'_>> {
        let (engine, id) = self.issue.open(context)?;
        let saved = SavedClaims::open(context, engine.github().repo(), &id)?;
        let given = self.claim.or_else(|| context.env.baton_claim.clone());
        let is_remembered = given.is_none();
        let claims = given.map_or_else(
            || saved.list(),
            |id| Vec::from_iter((!id.is_empty()).then_some(ClaimId(id))),
        );
        Ok(Claimant { context, engine, id, claims, saved, is_remembered })
    }

    pub async fn run(
        self,
        context: &Context,
        request: impl FnOnce(Caller) -> Request,
    ) -> Result<Output<IssueResult>> {
        Ok(IssueResult::output(self.open(context)?.send(request).await?, context))
    }
}

impl Claimant<'_> {
    pub async fn send(&self, request: impl FnOnce(Caller) -> Request) -> Result<Report> {
        let Self { context, engine, id, claims, saved, is_remembered } = self;
        let mut request = request(Caller { claims: claims.clone() });
        checkout::check_request(&mut request, engine, id, context).await?;
        let mut report = engine.run(id, &request).await?;

        // A lost id is kept until `release`, so that its worker cannot go on as a mere person.
        let is_lost = report.error.as_ref().is_some_and(|error| error.kind == ErrorKind::NotHolder);
        let is_over = report.error.is_none() && report.status.holder().is_none();
        if is_over || (is_lost && matches!(request, Request::Release { .. })) {
            claims.iter().for_each(|id| saved.forget(id));
        } else if let Some(error) =
            report.error.as_mut().filter(|_| is_lost && *is_remembered && !claims.is_empty())
        {
            let has_run_out =
                report.status.claim.attempts.last().is_some_and(|it| it.ending == Ending::Expired);
            error.hint = Some(
                match has_run_out && report.status.is_free(&engine.config().await?.machine) {
                    true => format!(
                        "nobody else has taken the issue, so `baton start {id}` takes it again"
                    ),
                    false => format!(
                        "stop work on the issue; `baton release {id} --outcome abandoned` makes this worktree forget the claim"
                    ),
                },
            );
        }
        Ok(report)
    }

    /// Fails unless the claim is still the caller's.
    pub async fn renew(&self) -> Result<Report> {
        self.send(|caller| Request::Renew { caller }).await?.into_result()
    }

    /// The id that holds the issue, if it is one of the caller's.
    pub fn held(&self, status: &IssueStatus) -> Option<ClaimId> {
        self.claims.iter().find(|id| status.is_held_by(id)).cloned()
    }
}

/// Outside a worktree it has no folder, and remembers nothing.
pub struct SavedClaims {
    folder: Option<PathBuf>,
    writer: Option<LocalWriter>,
}

impl SavedClaims {
    pub fn open(context: &Context, repo: &Repo, issue: &IssueId) -> Result<Self> {
        Ok(Self::of(context.workspace()?.as_ref(), context, repo, issue))
    }

    pub fn of(tree: Option<&Workspace>, context: &Context, repo: &Repo, issue: &IssueId) -> Self {
        let name = format!("{CLAIMS}/{repo}/{issue}").to_lowercase();
        Self { folder: tree.map(|it| it.state_dir().join(name)), writer: context.local_writer() }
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
