use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::met::{self, Met, read_met};
use super::prove::ProofResult;
use super::worktree::changes::{edited, new_and_edited, require_committed};
use super::worktree::checks::{self, CheckOutcome};
use super::worktree::claims::Claimant;
use super::worktree::host::LocalHost;
use super::{Context, HolderArgs, IssueResult, Output, ReportArgs};
use crate::engine::Report;
use crate::error::{Error, Result};
use crate::markdown;
use crate::model::{IssueStatus, Proposal, ReleaseOutcome, Remarks, Request, Run, Verdict};
use crate::rules::proof::{criteria, verdict};
use crate::rules::section::amend::check_met;
use crate::system::process::Stream;
use crate::work::{Environment, Lease, LocalBranch, after_push};

/// Run the checks, push, open or refresh the pull request, and release the claim
///
/// If a check fails or the proof objects, it exits 3, pushes nothing and keeps the claim.
#[derive(Debug, Default, clap::Args, Deserialize, JsonSchema)]
#[command(
    after_help = "Examples:\n  baton submit --summary \"Adds search by title\" --met 1,2\n  \
    baton submit --met 1=test_finds_by_title"
)]
pub struct Args {
    #[command(flatten)]
    #[serde(flatten)]
    pub holder: HolderArgs,
    /// What the change does
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    pub summary: Option<String>,
    /// What could break
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    pub risk: Option<String>,
    /// An acceptance criterion that is met, counted from 1, and the tests that show it
    #[arg(long, value_name = "N[=TEST]", value_parser = read_met)]
    #[serde(default)]
    pub met: Vec<Met>,
    /// Why a test had to be weakened, or why none can show the change; a person then judges it
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    pub test_changes: Option<String>,
}

#[derive(Debug, Default, Serialize, JsonSchema)]
pub struct SubmitResult {
    /// None if the work did not get as far as the pull request.
    #[serde(flatten)]
    pub issue: Option<IssueResult>,
    pub url: Option<String>,
    pub checks: Vec<CheckOutcome>,
    pub proof: Option<ProofResult>,
}

/// `announce` and `sink` are as for `prove`.
pub async fn run(
    args: Args,
    context: &Context,
    announce: impl Fn(&str),
    sink: impl Fn(Stream, &[u8]),
) -> Result<Output<SubmitResult>> {
    let Args { holder, summary, risk, met, test_changes } = args;
    let (clone, holder) = (context.clone_for("submit")?, holder.open(context)?);
    let Claimant { engine, id, .. } = &holder;
    let (snapshot, plan) = engine.inspect(id).await?;
    let (config, mut status) = (engine.config().await?, plan.status);
    if snapshot.issue.closed.is_some() {
        return Err(Error::refused(format!("issue {id} is closed"))
            .hint("`baton start` takes the next one"));
    }
    let proposal = met::proposal(met);
    check_met(&proposal.met, &markdown::body::parse(&snapshot.issue.body).criteria, id)?;
    // Once it is submitted, the work is nobody's, and anyone may bring its pull request up to date.
    let is_in_review = holder.claims.is_empty()
        && status.holder().is_none()
        && status.pull_request.is_some()
        && status
            .state
            .as_deref()
            .and_then(|it| config.machine.named(it))
            .is_some_and(|it| it.allows_holder());
    if !is_in_review && holder.held(&status).is_none() {
        status = holder.renew().await?.status;
    }

    let environment = Environment::new(config);
    let (clone, masker) = (clone.withholding(&environment.withheld), environment.masker.clone());
    let name = status.claim.branch.as_deref().unwrap_or_default();
    let branch = LocalBranch::new(&clone, engine.github().repo(), name)?;
    let Some(head) = clone.head()?.filter(|_| branch.is_checked_out() == Ok(true)) else {
        return Err(Error::refused(format!("the branch of issue {id} is not checked out here"))
            .hint(format!("`baton start {id}` switches to it")));
    };
    require_committed(edited(&clone)?, "only commits are submitted")?;
    let Some(writer) = context.local_writer() else {
        let checks = config.checks.iter().map(|check| format!("Would run: {}\n", check.run));
        let rest = format!("Would push {name}, and open or refresh its pull request");
        return Ok(Output::new(checks.chain([rest]).collect::<String>(), SubmitResult::default()));
    };
    branch.fetch(&snapshot.base.name).await?;
    branch.require_up_to_date(&head)?;

    // Once it is pushed, new files may be what the checks left.
    if !branch.is_pushed(&head)? {
        require_committed(new_and_edited(&clone, config)?, "only commits are submitted")?;
    }

    let base = branch.fetched(&snapshot.base.name)?;
    let host = LocalHost::new(environment, config, &announce, sink)?;
    let lease = holder.held(&status).map(|claim| Lease::new(engine, config, id.clone(), claim));
    let heartbeat = async {
        match &lease {
            Some(lease) => lease.keep(|warning| tracing::warn!("{warning}")).await,
            None => std::future::pending().await,
        }
    };
    let mut runs = tokio::select! {
        runs = checks::run(&clone, &base, &head, config, &host) => runs?,
        never = heartbeat => match never {},
    };
    if let Some(proof) = runs.iter_mut().find_map(|run| run.proof.as_mut()) {
        let given = test_changes.as_deref().map(str::trim).filter(|text| !text.is_empty());
        proof.explanation = given.map(|text| masker.mask(text)).or(proof.explanation.take());
    }
    writer.save_runs(&clone, &runs)?;
    let mut output = judge(&runs, &head, config.proof.exempts(snapshot.issue.labels.iter()));
    if !output.errors.is_empty() {
        return Ok(output);
    }
    let [summary, risk] = [summary, risk].map(|text| text.map(|text| masker.mask(&text)));
    let proposal = Proposal { summary, risk, ..proposal };
    for named in &proposal.met_tests {
        criteria::confirm(named, runs.iter(), &head)?;
    }

    if !branch.is_pushed(&head)? {
        if !is_in_review {
            holder.renew().await?;
        }
        announce("push");
        branch.push(&head).await?;
    }
    let report = hand_in(&holder, &status, proposal, context).await?;
    output.result.url = report.status.pull_request.as_ref().map(|pull| pull.url.clone());
    let handed_in = IssueResult::output(report, context);
    let text = output.text + &handed_in.text;
    Ok(Output { text, ..handed_in }
        .map(|issue| SubmitResult { issue: Some(issue), ..output.result }))
}

/// What the runs found. It has an error if they keep the work from being handed in.
fn judge(runs: &[Run], head: &str, is_exempt: bool) -> Output<SubmitResult> {
    let checks = runs.iter().filter(|run| !run.is_proof());
    let checks = Vec::from_iter(checks.map(|run| CheckOutcome::of(run, head)));
    let mut text: String = checks.iter().map(ToString::to_string).collect();
    let failed = checks.iter().filter(|it| it.verdict != Verdict::Pass);
    let failed = Vec::from_iter(failed.map(|it| format!("`{}`", it.name))).join(", ");
    let again = "commit, and run `baton submit` again";
    let mut error = (!failed.is_empty()).then(|| {
        Error::refused(format!("{failed} did not pass, so nothing was pushed"))
            .hint(format!("fix that, {again}"))
    });
    let proof = runs.iter().find_map(|run| run.proof.as_deref()).filter(|_| error.is_none());
    let proof = proof.map(|proof| {
        error = verdict::for_the_agent(proof, is_exempt).first().map(|objection| {
            Error::refused(format!("the proof objects, so nothing was pushed: {objection}")).hint(format!(
                "put that right, {again}; if a test had to change, or none can show this, say why with --test-changes"
            ))
        });
        let output = ProofResult::output(proof.clone(), head.to_owned(), is_exempt);
        text += &format!("{}\n", output.text);
        output.result
    });
    let result = SubmitResult { checks, proof, ..SubmitResult::default() };
    Output { errors: Vec::from_iter(error), ..Output::new(text, result) }
}

/// The pull request, and then the release, as one report.
async fn hand_in(
    holder: &Claimant<'_>,
    status: &IssueStatus,
    proposal: Proposal,
    context: &Context,
) -> Result<Report> {
    let runs = ReportArgs::default().with_recorded(context)?;
    let remarks = Remarks {
        summary: proposal.summary.clone(),
        risk: proposal.risk.clone(),
        next: Some("Review the pull request.".to_owned()),
        runs: runs.clone(),
    };
    let proposal =
        Proposal { summary: status.summary_for_pull(proposal.summary), runs, ..proposal };
    let pull = |caller| Request::Pull { caller, proposal: proposal.clone() };
    let opened = after_push(|| async { holder.send(pull).await?.into_result() }).await?;
    if opened.status.holder().is_none() {
        return Ok(opened);
    }
    let outcome = ReleaseOutcome::Success;
    let mut released =
        holder.send(|caller| Request::Release { caller, outcome, force: false, remarks }).await?;
    released.status.previous_state = opened.status.previous_state;
    released.steps.splice(..0, opened.steps);
    Ok(released)
}
