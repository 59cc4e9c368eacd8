use std::path::PathBuf;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::claim::{self, ClaimResult, Won};
use super::worktree::changes::{edited, require_committed};
use super::worktree::claims::SavedClaims;
use super::worktree::current;
use super::{Context, FilterArgs, HolderArgs, IssueArg, IssueResult, Output};
use crate::error::{Error, ErrorKind, Result};
use crate::markdown;
use crate::model::{Brief, ClaimId, Ending, IssueId, IssueRef, ReleaseOutcome, Remarks, Request};
use crate::system::git::Workspace;
use crate::system::text::timestamp;
use crate::work::{Lease, LocalBranch, choose_remote};

const NEXT: &str = "Commit your work, then run `baton submit --summary TEXT --met N`. If only a \
    person can settle something, run `baton ask TEXT`.";

/// Claim an issue, switch to its branch and print its brief
#[derive(Debug, Default, clap::Args, Deserialize, JsonSchema)]
#[command(
    after_help = "Examples:\n  baton start\n  baton start 12 --worktree\n  baton start --label bug"
)]
pub struct Args {
    /// The issue [default: the one that is held here, else the best of the queue]
    #[arg(value_name = "ID", conflicts_with = "filter")]
    pub issue: Option<IssueRef>,
    /// Make a worktree beside this one, and leave this one as it is
    #[arg(long)]
    #[serde(skip)]
    pub worktree: bool,
    /// The name to show as the holder [default: $BATON_WORKER, else the token's login]
    #[arg(long, value_name = "NAME")]
    pub worker: Option<String>,
    #[command(flatten, next_help_heading = "Which issue")]
    #[serde(flatten)]
    pub filter: FilterArgs,
}

#[derive(Debug, Serialize, JsonSchema)]
pub struct StartResult {
    #[serde(flatten)]
    pub claim: ClaimResult,
    /// Where the branch is checked out.
    pub worktree: Option<String>,
    pub brief: Option<Brief>,
}

pub async fn run(args: Args, context: &Context) -> Result<Output<StartResult>> {
    let clone = context.clone_for("start")?;
    let Args { issue, worktree, worker, filter } = args;
    let engine = context.engine_for(issue.as_ref())?;
    let repo = engine.github().repo();
    choose_remote(&clone, repo)?;
    let here = current::issue(context).ok().filter(|_| !worktree);
    let wanted = issue.clone().or_else(|| here.clone().map(Into::into));
    let require_clean = || match worktree {
        true => Ok(()),
        false => require_committed(edited(&clone)?, "they would follow you to the issue's branch"),
    };
    let (held, unfinished) = match wanted {
        Some(wanted) => in_hand(wanted, issue.is_some(), context).await?,
        None => (None, false),
    };
    let is_filtered = filter != FilterArgs::default();
    let issue = issue.or(here.filter(|_| unfinished && !is_filtered).map(Into::into));
    let is_new = held.is_none();
    let mut output = match held {
        Some(output) => output,
        None => {
            require_clean()?;
            let next = issue.is_none();
            claim::run(claim::Args { issue, next, worker, adopt: false, filter }, context).await?
        }
    };
    let ClaimResult { issue: Some(claimed), won: Some(won), .. } = &output.result else {
        let branch = output.result.issue.as_ref().and_then(|it| it.branch.as_ref());
        let is_local =
            branch.is_some_and(|name| clone.commit(&format!("refs/heads/{name}")).is_some());
        for error in
            output.errors.iter_mut().filter(|it| is_local && it.kind == ErrorKind::NotHolder)
        {
            error.hint.get_or_insert(
                "if that is you, `git worktree list` shows where its branch is".into(),
            );
        }
        return Ok(output.map(|claim| StartResult { claim, worktree: None, brief: None }));
    };

    let (id, name) = (&claimed.issue, claimed.branch.as_deref().unwrap_or_default());
    let prepared = async {
        let branch = LocalBranch::new(&clone, repo, name)?;
        if worktree && branch.is_checked_out()? {
            return Err(Error::refused(format!("{name} is checked out here already"))
                .hint("go on here, or switch to another branch first"));
        }
        if !is_new && !branch.is_checked_out()? {
            require_clean()?;
        }
        let brief = Brief { next_step: Some(NEXT.to_owned()), ..engine.brief(id).await? };
        branch.fetch(&brief.base).await?;
        let path = worktree.then(|| free_path(&clone, id));
        let is_whole = branch.check_out(path.as_deref()).await?;
        // The claim goes with the work, so that commands there need no id.
        if let Some(tree) = path.as_deref().map(Workspace::discover).transpose()?.flatten() {
            SavedClaims::of(Some(&tree), context, repo, id).save(&won.claim)?;
            SavedClaims::open(context, repo, id)?.forget(&won.claim);
        }
        let behind = branch.tip()?.filter(|_| !is_whole).map(|tip| branch.require_up_to_date(&tip));
        Ok::<_, Error>((brief, path, behind.and_then(Result::err)))
    };
    let (brief, path, behind) = match prepared.await {
        Ok(prepared) => prepared,
        Err(error) if is_new => return Err(give_back(error, id, &won.claim, context).await),
        Err(error) => return Err(error),
    };

    let until = claimed.expires_at.map(|at| format!(" until {}", timestamp(at)));
    let (issue, until) = (IssueRef::from(id.clone()), until.unwrap_or_default());
    output.notices.push(format!("{issue} is yours{until}; `baton renew` extends that"));
    output.notices.push(match &path {
        Some(path) => format!("go on in the new worktree: cd {}", path.display()),
        None => format!("you are on {}", clone.branch()?.as_deref().unwrap_or(name)),
    });
    output
        .warnings
        .extend(behind.map(|it| format!("{it}; {}", it.hint.as_deref().unwrap_or_default())));
    output.text = markdown::brief::render(&brief);
    let worktree = Some(path.as_deref().unwrap_or(clone.root()).display().to_string());
    Ok(output.map(|claim| StartResult { claim, worktree, brief: Some(brief) }))
}

/// Renews the claim until it is released or lost.
pub async fn keep(id: IssueId, claim: ClaimId, context: Context) -> Result<()> {
    let engine = context.engine()?;
    let lease = Lease::new(&engine, engine.config().await?, id, claim);
    tokio::select! {
        _ = lease.until_lost() => Ok(()),
        never = lease.keep(|warning| tracing::warn!("{warning}")) => match never {},
    }
}

/// The claim, if this worktree holds it, so that a second `start` leaves none behind. Work that is
/// in review is over, unless it `is_named`. Else says whether the work was cut short, and is ready.
async fn in_hand(
    issue: IssueRef,
    is_named: bool,
    context: &Context,
) -> Result<(Option<Output<ClaimResult>>, bool)> {
    let holder =
        HolderArgs { issue: IssueArg { issue: Some(issue) }, claim: None }.open(context)?;
    if holder.claims.is_empty() && is_named {
        return Ok((None, false));
    }
    let status = match holder.engine.inspect(&holder.id).await {
        // The branch may be that of an issue which is gone.
        Err(error) if !is_named && error.kind != ErrorKind::Failed => return Ok((None, false)),
        read => read?.1.status,
    };
    let Some(claim) = holder.held(&status).filter(|_| is_named || !status.held_by_pull) else {
        let last = status.claim.attempts.last();
        let is_cut_short = last.is_some_and(|it| it.ending == Ending::Expired || it.is_question());
        return Ok((None, is_cut_short && status.is_free(&holder.engine.config().await?.machine)));
    };
    let output = IssueResult::output(holder.renew().await?, context);
    let worker = output.result.holder.clone().filter(|_| !context.options.dry_run);
    let won = worker.map(|worker| Won { claim, worker, last_summary: status.claim.summary });
    let output =
        output.map(|issue| ClaimResult { issue: Some(issue), claimed: won.is_some(), won });
    Ok((Some(output), false))
}

/// Beside the clone, where no tool takes it for a part of the project.
fn free_path(clone: &Workspace, id: &IssueId) -> PathBuf {
    let name = format!("{}-{id}", clone.root().file_name().unwrap_or_default().display());
    let spares = (2..1000).map(|number| format!("{name}.{number}"));
    let mut paths =
        [name.clone()].into_iter().chain(spares).map(|it| clone.root().with_file_name(it));
    paths.find(|path| !path.exists()).unwrap_or_else(|| clone.root().with_file_name(&name))
}

/// A worker that is told "failed" will not work, so it must not go on holding the issue.
async fn give_back(error: Error, id: &IssueId, claim: &ClaimId, context: &Context) -> Error {
    let issue = IssueArg { issue: Some(id.clone().into()) };
    let summary = Some("The branch could not be checked out.".to_owned());
    let (outcome, remarks) = (ReleaseOutcome::Abandoned, Remarks { summary, ..Remarks::default() });
    let released = HolderArgs { issue, claim: Some(claim.0.clone()) }
        .run(context, |caller| Request::Release { caller, outcome, force: false, remarks });
    let fate = match released.await {
        Ok(output) if output.result.holder.is_none() => "the claim was given back",
        _ => "the claim could not be given back, and ends with its lease",
    };
    Error { message: format!("{}\n{fate}", error.message), ..error }
}
