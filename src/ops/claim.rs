use serde_json::json;

use crate::cli::output::Output;
use crate::engine::Report;
use crate::error::{Fault, Result};
use crate::model::id::{IssueId, IssueRef};
use crate::model::request::{ClaimRequest, Request};
use crate::ops::args::{FilterArgs, worker_name};
use crate::ops::context::Context;
use crate::ops::results::issue as show;
use crate::ops::worktree::claims::{Memory, new_claim_id};
use crate::system::text::timestamp;

/// Take an issue and its branch; of all who try, exactly one succeeds
#[derive(Debug, clap::Args)]
#[command(
    after_help = "Examples:\n  baton claim 12 --worker laptop\n  baton claim acme/widgets#12 --json\n  baton claim --next --label bug"
)]
#[command(group = clap::ArgGroup::new("which").required(true).args(["issue", "next"]))]
pub struct Args {
    /// The issue: 12, #12, owner/repo#12, ENG-12 or its URL
    #[arg(value_name = "ID", conflicts_with = "filter")]
    issue: Option<IssueRef>,
    /// Take the best issue of the queue; exit 5 if there is none
    #[arg(long)]
    next: bool,
    /// The name to show as the holder [default: $BATON_WORKER, else the token's login]
    #[arg(long, value_name = "NAME")]
    worker: Option<String>,
    /// Take a branch that fits the pattern although baton did not create it
    #[arg(long, conflicts_with = "next")]
    adopt: bool,
    #[command(flatten, next_help_heading = "With --next")]
    filter: FilterArgs,
}

impl Args {
    pub async fn run(self, context: &Context) -> Result<Output> {
        let (engine, id) = match &self.issue {
            Some(issue) => context.engine_for(issue).map(|(engine, id)| (engine, Some(id)))?,
            None => (context.engine()?, None),
        };
        let claim_request = ClaimRequest {
            id: new_claim_id()?,
            worker: worker_name(self.worker, context)?,
            adopt: self.adopt,
            analysis: false,
        };
        // As it was asked for, since that is the name that later commands will look under.
        let repo = engine.github().repo().clone();
        let mut noted: Option<Memory> = None;
        let mut note = |id: &IssueId| {
            noted.iter().for_each(|lost| lost.forget(&claim_request.id));
            noted.insert(Memory::open(context, &repo, id)?).note(&claim_request.id)
        };
        let mut result = match id {
            Some(id) => {
                note(&id)?;
                engine.run(&id, &Request::Claim(claim_request.clone())).await
            }
            None => engine.claim_next_noting(&self.filter.into(), &claim_request, note).await,
        };

        if let (Ok(report), Some(memory)) = (&mut result, &noted)
            && let (Some(error), Some(holder)) = (&mut report.error, &report.status.claim.holder)
            && memory.recall().iter().any(|id| *id != claim_request.id && holder.has_id(id))
        {
            let branch = report.status.claim.branch.as_deref().unwrap_or("its branch");
            error.hint = Some(format!("that is this worktree's own claim: go on in {branch}"));
        }
        let error = result.as_ref().map_or_else(Some, |report| report.error.as_ref());
        let may_hold = result.as_ref().is_ok_and(|report| {
            report.status.holder().is_some_and(|holder| holder.has_id(&claim_request.id))
        });
        if !error.is_none_or(|error| may_hold && error.is(Fault::Unknown)) {
            noted.iter().for_each(|lost| lost.forget(&claim_request.id));
        }
        match result {
            Ok(report) => Ok(show(report, &claim_request, context.options.dry_run)),
            Err(error) => Ok(Output { json: json!({ "claimed": false }), ..error.into() }),
        }
    }
}

fn show(report: Report, claim_request: &ClaimRequest, dry_run: bool) -> Output {
    let claim = report.status.claim.clone();
    let won = claim.holder.as_ref().filter(|_| report.error.is_none() && !dry_run);
    let mut output = show::report(report, dry_run);
    output.json["claimed"] = json!(won.is_some());
    output.outputs.insert("claimed", won.is_some().to_string());
    let Some(holder) = won else {
        // A loser that took the branch from the output would push to the winner's.
        output.outputs.remove("branch");
        return output;
    };
    output.json["claim"] = json!(claim_request.id);
    output.json["worker"] = json!(holder.worker);
    output.json["last_summary"] = json!(claim.summary);
    output.outputs.insert("claim", claim_request.id.0.clone());
    let start = claim.branch.as_ref().map(|branch| format!("git fetch && git switch {branch}"));
    output.text += &show::fields([
        ("Branch", claim.branch),
        ("Claim", Some(claim_request.id.0.clone())),
        ("Expires", Some(timestamp(holder.expires_at))),
        ("Last summary", claim.summary),
        ("Start with", start),
    ]);
    output
}
