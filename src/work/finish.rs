//! How a job ends: what GitHub is told, and what becomes of the worktree.

use super::attempt::Attempt;
use super::job::{EarlyExit, Job};
use super::outcome::{Outcome, OutcomeKind};
use super::remote::after_push;
use super::spending;
use crate::error::{Error, ErrorKind, Fault, Result};
use crate::model::usage::Usage;
use crate::model::{
    Ending, FailureCause, IssueStatus, Progress, Proposal, ReleaseOutcome, Remarks, Request,
    Review, Role, StageReport, State,
};
use crate::rules::agent_scope::SPLIT;
use crate::rules::budget::ISSUE_SPENT;
use crate::rules::evidence::review;
use crate::rules::proof::criteria;
use crate::system::git::Worktree;

/// How it went, in a word and in a line, and where that leaves the issue.
type Reported = (OutcomeKind, String, Option<IssueStatus>);

pub async fn finish(
    job: &Job<'_>,
    attempt: Option<Attempt<'_>>,
    ended: Result<(), EarlyExit>,
) -> Outcome {
    let is_over_budget = spending::issue_is_spent(job).is_some();
    let reported = match job.lease.loss() {
        None => report(job, attempt.as_ref(), ended).await,
        Some(why) => Err(Error::not_holder(why)),
    };
    let (kind, detail, status) = match reported {
        Ok(reported) => reported,
        Err(error) if error.kind == ErrorKind::NotHolder => lost(job, error).await,
        Err(Error { message, .. }) => {
            (OutcomeKind::Failed, format!("the claim ends only with its lease: {message}"), None)
        }
    };
    let kept = match attempt {
        Some(it) => it.worktree.close(job, it.is_pushed || job.is_analysis).await,
        None => None,
    };
    let detail = job.masker.mask(&detail);
    job.log.heading(&format!("{kind}: {detail}"));
    let (state, pull) = status.map(|it| (it.state, it.pull_request)).unwrap_or_default();
    let machine = &job.context.config.machine;
    let is_held = state.as_deref().and_then(|name| machine.named(name)).is_some_and(State::is_hold);
    let is_asking = matches!(
        kind,
        OutcomeKind::Analysed | OutcomeKind::Question | OutcomeKind::Approval | OutcomeKind::Split
    ) || (kind == OutcomeKind::OverBudget && is_over_budget);
    Outcome {
        needs_person: is_held || is_asking,
        issue: job.status.id.clone(),
        title: job.status.title.clone(),
        url: job.status.url.clone(),
        kind,
        detail,
        state,
        branch: job.status.claim.branch.clone(),
        pull_request: pull.map(|pull| pull.number),
        seconds: job.line.started.elapsed().as_secs(),
        usage: Usage::sum(job.ledger.lock().own.iter().filter_map(|run| run.usage)),
        log: job.log.path.to_string_lossy().into_owned(),
        kept: kept.map(|path| path.to_string_lossy().into_owned()),
    }
}

async fn report(
    job: &Job<'_>,
    attempt: Option<&Attempt<'_>>,
    mut ended: Result<(), EarlyExit>,
) -> Result<Reported> {
    let account = attempt.map(|attempt| attempt.flow.account()).unwrap_or_default();
    let notes = |account: &StageReport| account.notes.clone().or(account.summary.clone());
    if job.is_analysis && ended.is_ok() && notes(&account).is_none() {
        ended = Err(EarlyExit::Failed(FailureCause::Other, "the analysis said nothing".into()));
    }
    let remarks = |summary, next: &str| Remarks {
        summary,
        risk: account.risk.clone(),
        next: Some(format!("{next}.")),
        runs: Vec::new(),
    };
    let pushed = attempt.filter(|it| it.is_pushed).map(|it| it.flow.progress());
    let give_back = |kind, why: String| {
        let next = "Claim the issue again, and go on from what is on the branch";
        let remarks = Remarks { risk: None, ..remarks(Some(job.masker.mask(&why)), next) };
        (kind, why, release(job, ReleaseOutcome::Abandoned, remarks))
    };
    let over_budget = |why: String, ending| {
        let next = if why.starts_with(ISSUE_SPENT) {
            "Finish it by hand, or raise `work.budget`"
        } else {
            "Check the agent's bill, and make the issue ready to go on"
        };
        let remarks = remarks(Some(why.clone()), next);
        (OutcomeKind::OverBudget, why, ask(job, pushed, ending, remarks))
    };
    if matches!(ended, Err(EarlyExit::RunBudget(_) | EarlyExit::Unavailable(_))) {
        save_progress(job, pushed).await?;
    }
    let (kind, detail, request) = match ended {
        Ok(()) => {
            if let Some(attempt) = attempt.filter(|_| !job.is_analysis) {
                return propose(job, attempt).await;
            }
            let remarks = remarks(notes(&account), "Decide what follows");
            let detail = "the findings are in a comment".to_owned();
            (OutcomeKind::Analysed, detail, ask(job, None, Ending::Success, remarks))
        }
        Err(EarlyExit::Question(question)) => {
            let remarks = Remarks { risk: account.risk.clone(), ..Remarks::question(&question) };
            (OutcomeKind::Question, question, ask(job, pushed, Ending::Abandoned, remarks))
        }
        Err(EarlyExit::Approval(stage)) => {
            let next = format!("To approve the stage `{stage}`, {}", how_to_resume(job));
            let finished = attempt.and_then(|attempt| attempt.flow.progress().0.last());
            let remarks = remarks(finished.and_then(|it| notes(&it.account)), &next);
            let detail = format!("{stage} is waiting for approval");
            (OutcomeKind::Approval, detail, ask(job, pushed, Ending::Success, remarks))
        }
        Err(EarlyExit::Split(parts)) => {
            let detail = format!("{SPLIT} into {parts}");
            let summary = account.summary.as_ref().map(|said| format!("{detail}: {said}"));
            let remarks = remarks(
                summary.or(Some(detail.clone())),
                "Make the parts ready, and then this issue",
            );
            (OutcomeKind::Split, detail, ask(job, None, Ending::Abandoned, remarks))
        }
        Err(EarlyExit::IssueBudget(why)) => over_budget(why, Ending::Abandoned),
        // The next attempt would have nothing to spend.
        Err(EarlyExit::Failed(_, why)) if let Some(spent) = spending::issue_is_spent(job) => {
            over_budget(format!("{spent}, and {}", job.masker.mask(&why)), Ending::Failure)
        }
        Err(EarlyExit::RunBudget(why)) => give_back(OutcomeKind::OverBudget, why),
        Err(EarlyExit::Unavailable(why)) => give_back(OutcomeKind::Unavailable, why),
        Err(EarlyExit::Failed(cause, why)) => {
            save_progress(job, pushed).await?;
            let runs = attempt.map(|attempt| attempt.runs.clone()).unwrap_or_default();
            let remarks =
                Remarks { runs, ..remarks(Some(job.masker.mask(&why)), next_after(cause)) };
            (OutcomeKind::Failed, why, release(job, ReleaseOutcome::Failure(cause), remarks))
        }
        Err(EarlyExit::RedBase(why)) => {
            save_progress(job, pushed).await?;
            let next = "Fix the base. The issue is offered again once that has moved";
            let remarks = remarks(Some(why.clone()), next);
            (OutcomeKind::RedBase, why, release(job, ReleaseOutcome::Abandoned, remarks))
        }
        Err(EarlyExit::Error(error)) if !job.context.is_interrupted() => {
            give_back(OutcomeKind::Failed, error.message)
        }
        Err(_) => give_back(OutcomeKind::Interrupted, "the worker was stopped".to_owned()),
    };
    Ok((kind, detail, Some(job.send(request).await?.status)))
}

/// A stage that was reopened must not pass for finished in the next attempt.
async fn save_progress(job: &Job<'_>, pushed: Option<&Progress>) -> Result<()> {
    let has_stages = !job.context.config.work.stages.is_empty();
    let Some(progress) = pushed.filter(|_| has_stages).cloned() else { return Ok(()) };
    job.send(Request::Advance { caller: job.lease.caller(), progress }).await.map(drop)
}

async fn propose(job: &Job<'_>, attempt: &Attempt<'_>) -> Result<Reported> {
    job.step("pull request");
    let StageReport { summary, risk, mut met, mut met_tests, open_questions: questions, .. } =
        attempt.flow.account();
    // A criterion whose tests did not pass stays open.
    let head = attempt.worktree.git.head()?;
    let is_refused = |named: &mut _| criteria::confirm(named, attempt.runs.iter(), &head).is_err();
    let refused = Vec::from_iter(met_tests.extract_if(.., is_refused).map(|it| it.criterion));
    met.retain(|it| (1..=job.status.criteria.total).contains(it) && !refused.contains(it));
    let (runs, reviews) = (attempt.runs.clone(), reviews(attempt).await?);
    let remarks = Remarks {
        summary: summary.clone(),
        risk: risk.clone(),
        runs: runs.clone(),
        next: Some("Review the pull request.".to_owned()),
    };
    let summary = job.status.summary_for_pull(summary);
    let proposal = Proposal {
        summary,
        risk,
        met,
        met_tests,
        questions,
        runs,
        reviews,
        usage: job.usage_record().total(),
        ..Proposal::default()
    };
    let request = Request::Pull { caller: job.lease.caller(), proposal };
    let opened = match after_push(|| job.send(request.clone())).await {
        Ok(opened) => opened,
        Err(error) if job.lease.loss().is_some() => return Err(error),
        Err(error) => {
            let cause = error.clone().context("the pull request could not be opened");
            if error.is(Fault::Denied) {
                // It would be no different for the next issue.
                job.context.stop_claiming(Some(cause.clone()));
            }
            let summary = Some(job.masker.mask(&cause.message));
            let remarks = Remarks { summary, next: error.hint, ..remarks };
            let asked = job.send(ask(job, None, Ending::Abandoned, remarks)).await?;
            return Ok((OutcomeKind::Failed, cause.message, Some(asked.status)));
        }
    };
    super::memory::keep(job, &attempt.flow.account().remember, &opened.status).await;
    // A free claim is what lets any worker take up the review. If it stays, the work is still done.
    let released = job.send(release(job, ReleaseOutcome::Success, remarks)).await;
    let status = released.inspect_err(|error| job.warn(&error.message)).unwrap_or(opened).status;
    let url = status.pull_request.as_ref().map(|pull| pull.url.clone());
    Ok((OutcomeKind::Opened, url.unwrap_or_default(), Some(status)))
}

/// What each review stage found, as `baton findings` would put it.
async fn reviews(attempt: &Attempt<'_>) -> Result<Vec<Review>> {
    let files = attempt.worktree.blocking(Worktree::changed_files).await?;
    let at = chrono::Utc::now();
    let reviews = attempt.flow.progress().0.iter().filter_map(|done| {
        let changed = files.iter().map(String::as_str);
        let (scored, unverified) = review::place(done.account.findings.clone()?, changed);
        let (name, commit) = (done.stage.clone(), done.commit.clone());
        let (scored, unverified) = (scored.into(), unverified.into());
        Some(Review { name, commit, at, scored, unverified, problem: None })
    });
    Ok(reviews.collect())
}

fn release(job: &Job<'_>, outcome: ReleaseOutcome, remarks: Remarks) -> Request {
    Request::Release { caller: job.lease.caller(), outcome, force: false, remarks }
}

/// Unless the work was `pushed`, the progress stays as it was at the claim.
fn ask(job: &Job<'_>, pushed: Option<&Progress>, ending: Ending, remarks: Remarks) -> Request {
    let progress = pushed.unwrap_or(&job.status.claim.progress).clone();
    Request::Ask { caller: job.lease.caller(), progress, ending, remarks }
}

/// Where no workflow runs, nothing else would bring the labels in line with a person's hold.
async fn lost(job: &Job<'_>, error: Error) -> Reported {
    let synced = job.context.engine.run(&job.status.id, &Request::Sync).await;
    let why = job.lease.loss().unwrap_or(error.message);
    let why = why
        .strip_prefix("this claim id does not hold issue ")
        .and_then(|rest| rest.split_once(": "))
        .map_or(why.as_str(), |(_, why)| why);
    (OutcomeKind::Lost, why.to_owned(), synced.ok().map(|report| report.status))
}

fn how_to_resume(job: &Job<'_>) -> String {
    let role = if job.is_analysis { Role::Analysis } else { Role::Ready };
    let label = job.context.config.machine.with_role(role).and_then(|it| it.label.as_ref());
    label.map_or("make the issue ready again".to_owned(), |label| format!("add `{label}`"))
}

fn next_after(cause: FailureCause) -> &'static str {
    match cause {
        FailureCause::Tests => "Run the failing check on the branch, and make it pass",
        FailureCause::Unclear => "Say in the issue what must change, or ask what is meant",
        FailureCause::Environment => "Repair what got in the way, then try again",
        FailureCause::Timeout => "Go on from the branch, or split the issue if it is too large",
        FailureCause::Other => "Go on from the branch, starting with what the summary names",
    }
}
