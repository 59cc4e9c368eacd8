use schemars::JsonSchema;
use serde::Serialize;

use super::worktree::claims::{SavedClaims, new_claim_id};
use super::{Context, FilterArgs, IssueResult, Output, fields, worker_name};
use crate::error::{Error, Fault, Result};
use crate::model::{ClaimId, ClaimRequest, IssueId, IssueRef, Request};
use crate::system::text::timestamp;

/// Take an issue and its branch; of all who try, exactly one succeeds
#[derive(Debug, Default, clap::Args)]
#[command(
    after_help = "Examples:\n  baton claim 12 --worker laptop\n  baton claim acme/widgets#12 --json\n  baton claim --next --label bug"
)]
#[command(group = clap::ArgGroup::new("which").required(true).args(["issue", "next"]))]
pub struct Args {
    /// The issue: 12, #12, owner/repo#12, ENG-12 or its URL
    #[arg(value_name = "ID", conflicts_with = "filter")]
    pub issue: Option<IssueRef>,
    /// Take the best issue of the queue; exit 5 if there is none
    #[arg(long)]
    pub next: bool,
    /// The name to show as the holder [default: $BATON_WORKER, else the token's login]
    #[arg(long, value_name = "NAME")]
    pub worker: Option<String>,
    /// Take a branch that fits the pattern although baton did not create it
    #[arg(long, conflicts_with = "next")]
    pub adopt: bool,
    #[command(flatten, next_help_heading = "With --next")]
    pub filter: FilterArgs,
}

#[derive(Debug, Default, Serialize, JsonSchema)]
pub struct ClaimResult {
    /// None if an error came before any issue could be tried.
    #[serde(flatten)]
    pub issue: Option<IssueResult>,
    pub claimed: bool,
    #[serde(flatten)]
    pub won: Option<Won>,
}

#[derive(Debug, Serialize, JsonSchema)]
pub struct Won {
    #[schemars(skip)]
    pub claim: ClaimId,
    pub worker: String,
    pub last_summary: Option<String>,
}

pub async fn run(args: Args, context: &Context) -> Result<Output<ClaimResult>> {
    let Args { issue, next, worker, adopt, filter } = args;
    let is_from_queue = issue.is_none() || next || filter != FilterArgs::default();
    if is_from_queue && (issue.is_some() || adopt) {
        return Err(Error::usage("--next and its filters go with neither an issue nor --adopt"));
    }
    let engine = context.engine_for(issue.as_ref())?;
    let (id, worker) = (new_claim_id()?, worker_name(worker, context)?);
    let request =
        ClaimRequest { id: id.clone(), worker, adopt, analysis: false, is_from_queue: false };
    // As it was asked for, since that is the name that later commands will look under.
    let repo = engine.github().repo().clone();
    let mut saved: Option<SavedClaims> = None;
    let mut save = |issue: &IssueId| {
        saved.iter().for_each(|lost| lost.forget(&id));
        saved.insert(SavedClaims::open(context, &repo, issue)?).save(&id)
    };
    let result = match issue {
        Some(issue) => {
            save(&issue.id)?;
            engine.run(&issue.id, &Request::Claim(request)).await
        }
        None => engine.claim_next_noting(&filter.into(), &request, save).await,
    };
    let may_hold = result.as_ref().is_ok_and(|report| {
        let is_unsure = |error: &Error| error.is(Fault::Unknown) && report.status.is_held_by(&id);
        report.error.as_ref().is_none_or(is_unsure)
    });
    saved.iter().filter(|_| !may_hold).for_each(|lost| lost.forget(&id));
    let mut report = match result {
        Ok(report) => report,
        Err(error) => return Ok(Output { errors: vec![error], ..Output::default() }),
    };

    let mut earlier = saved.iter().flat_map(SavedClaims::list).filter(|other| *other != id);
    if let Some(error) = &mut report.error
        && earlier.any(|other| report.status.is_held_by(&other))
    {
        let branch = report.status.claim.branch.as_deref().unwrap_or("its branch");
        error.hint = Some(format!("that is this worktree's own claim: go on in {branch}"));
    }
    let (last_summary, succeeded) = (report.status.claim.summary.clone(), report.error.is_none());
    let mut output = IssueResult::output(report, context);
    let issue = &output.result;
    let worker = issue.holder.clone().filter(|_| succeeded && !issue.dry_run);
    let won = worker.map(|worker| Won { claim: id, worker, last_summary });
    if let Some(Won { claim, last_summary, .. }) = &won {
        output.text += &fields([
            ("Branch", issue.branch.clone()),
            ("Claim", Some(claim.0.clone())),
            ("Expires", issue.expires_at.map(timestamp)),
            ("Last summary", last_summary.clone()),
            ("Start with", issue.branch.as_ref().map(|it| format!("git fetch && git switch {it}"))),
        ]);
        output.outputs.insert("claim", claim.0.clone());
    } else {
        // A loser that took the branch from the output would push to the winner's.
        output.outputs.remove("branch");
    }
    output.outputs.insert("claimed", won.is_some().to_string());
    Ok(output.map(|issue| ClaimResult { issue: Some(issue), claimed: won.is_some(), won }))
}
