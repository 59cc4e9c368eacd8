//! How a job ends: what GitHub is told, and what becomes of the worktree.

use super::job::{Attempt, EarlyExit, Job};
use super::outcome::{Outcome, OutcomeKind};
use crate::engine::Report;
use crate::error::{Error, ErrorKind, Fault, Result};
use crate::model::claim::{Ending, FailureCause};
use crate::model::machine::{Role, State};
use crate::model::request::{self, Proposal, Remarks, Request};
use crate::model::section::Review;
use crate::model::status::IssueStatus;
use crate::model::work::Account;
use crate::rules::evidence::review;
use crate::system::git::Worktree;
use crate::system::http::backoff;

/// GitHub may take a moment to see the commits that were just pushed.
const PULL_TRIES: u32 = 4;

/// How it went, in a word and in a line, and where that leaves the issue.
type Closed = (OutcomeKind, String, Option<IssueStatus>);

impl Job<'_> {
    pub async fn close(
        self,
        attempt: Option<Attempt>,
        ended: Result<(), EarlyExit>,
        is_saved: bool,
    ) -> Outcome {
        let reported = match self.lease.loss() {
            None => self.report(attempt.as_ref(), ended, is_saved).await,
            Some(why) => Err(Error::not_holder(why)),
        };
        let (kind, detail, status) = match reported {
            Ok(closed) => closed,
            Err(error) if error.kind == ErrorKind::NotHolder => self.lost(error).await,
            Err(error) => {
                let detail = format!("the claim ends only with its lease: {}", error.message);
                (OutcomeKind::Failed, detail, None)
            }
        };
        let kept = match attempt {
            Some(attempt) => attempt.worktree.leave(&self, is_saved).await,
            None => None,
        };
        let detail = self.masker.mask(&detail);
        self.log.heading(&format!("{kind}: {detail}"));
        let (state, pull) = status.map(|it| (it.state, it.pull_request)).unwrap_or_default();
        let machine = &self.worker.config.machine;
        let is_held =
            state.as_deref().and_then(|name| machine.named(name)).is_some_and(State::is_hold);
        Outcome {
            needs_person: is_held
                || matches!(
                    kind,
                    OutcomeKind::Analysed | OutcomeKind::Question | OutcomeKind::Approval
                ),
            issue: self.status.id,
            title: self.status.title,
            url: self.status.url,
            kind,
            detail,
            state,
            branch: self.status.claim.branch,
            pull_request: pull.map(|pull| pull.number),
            seconds: self.started.elapsed().as_secs(),
            log: self.log.path.to_string_lossy().into_owned(),
            kept: kept.map(|path| path.to_string_lossy().into_owned()),
        }
    }

    async fn report(
        &self,
        attempt: Option<&Attempt>,
        ended: Result<(), EarlyExit>,
        is_saved: bool,
    ) -> Result<Closed> {
        let account = attempt.map(|attempt| attempt.flow.account()).unwrap_or_default();
        match (ended, attempt) {
            (Ok(()), Some(attempt)) if !self.claim_request.analysis => {
                self.propose(attempt, account).await
            }
            (Ok(()), _) => match account.notes.clone().or(account.summary.clone()) {
                None => {
                    self.fail(
                        attempt,
                        FailureCause::Other,
                        "the analysis said nothing".into(),
                        is_saved,
                    )
                    .await
                }
                summary => {
                    let remarks =
                        Remarks { summary, ..self.remarks(&account, "Decide what follows") };
                    let status = self.ask(None, Ending::Success, remarks).await?;
                    Ok((OutcomeKind::Analysed, "the findings are in a comment".to_owned(), status))
                }
            },
            (Err(EarlyExit::Question(question)), _) => {
                let next = format!("Answer the question in a comment, then {}", self.resume());
                let remarks =
                    Remarks { summary: Some(question.clone()), ..self.remarks(&account, &next) };
                let status =
                    self.ask(attempt.filter(|_| is_saved), Ending::Abandoned, remarks).await?;
                Ok((OutcomeKind::Question, question, status))
            }
            (Err(EarlyExit::Approval(stage)), _) => {
                let next = format!("To approve the stage `{stage}`, {}", self.resume());
                let finished = attempt.and_then(|attempt| attempt.flow.progress().0.last());
                let said = finished.map(|it| it.account.clone()).unwrap_or_default();
                let remarks = Remarks {
                    summary: said.notes.or(said.summary),
                    ..self.remarks(&account, &next)
                };
                let status = self.ask(attempt, Ending::Success, remarks).await?;
                Ok((OutcomeKind::Approval, format!("{stage} is waiting for approval"), status))
            }
            (Err(EarlyExit::Failed(cause, reason)), _) => {
                self.fail(attempt, cause, reason, is_saved).await
            }
            (Err(EarlyExit::Error(error)), _) if !*self.worker.interrupted.borrow() => {
                self.give_back(OutcomeKind::Failed, &error.message).await
            }
            (Err(EarlyExit::Stopped | EarlyExit::Error(_)), _) => {
                self.give_back(OutcomeKind::Interrupted, "the worker was stopped").await
            }
        }
    }

    async fn propose(&self, attempt: &Attempt, account: Account) -> Result<Closed> {
        self.step("pull request");
        let Account { summary, risk, mut met, open_questions: questions, .. } = account;
        met.retain(|number| (1..=self.status.criteria.total).contains(number));
        let (runs, reviews) = (attempt.runs.clone(), self.reviews(attempt).await?);
        let remarks = Remarks {
            summary: summary.clone(),
            risk: risk.clone(),
            runs: runs.clone(),
            next: Some("Review the pull request.".to_owned()),
        };
        // A new pull request would otherwise quote the claim's last words: a question, or why it failed.
        let has_old_words =
            self.status.pull_request.is_none() && self.status.claim.summary.is_some();
        let summary = summary.or_else(|| has_old_words.then(|| self.status.title.clone()));
        let proposal = Proposal { summary, risk, met, questions, runs, reviews, draft: false };
        let opened = match self.open(proposal).await {
            Ok(opened) => opened,
            Err(error) if self.lease.loss().is_some() => return Err(error),
            Err(error) => {
                let cause = error.clone().context("the pull request could not be opened");
                if error.is(Fault::Denied) {
                    // It would be no different for the next issue.
                    self.worker.close(cause.clone());
                }
                let summary = Some(self.masker.mask(&cause.message));
                let remarks = Remarks { summary, next: error.hint, ..remarks };
                let status = self.ask(None, Ending::Abandoned, remarks).await?;
                return Ok((OutcomeKind::Failed, cause.message, status));
            }
        };
        // A free claim is what lets any worker take up the review. If it stays, the work is still done.
        let status = match self.release(request::Outcome::Success, remarks).await {
            Ok(released) => released.status,
            Err(error) => {
                self.warn(&error.message);
                opened.status
            }
        };
        let url = status.pull_request.as_ref().map(|pull| pull.url.clone());
        Ok((OutcomeKind::Opened, url.unwrap_or_default(), Some(status)))
    }

    async fn open(&self, proposal: Proposal) -> Result<Report> {
        let request = Request::Pull { caller: self.lease.caller(), proposal };
        for tries in 1..PULL_TRIES {
            match self.send_patiently(&request).await {
                Err(error) if error.kind == ErrorKind::Refused => {
                    tokio::time::sleep(backoff(tries + 1)).await
                }
                result => return result,
            }
        }
        self.send_patiently(&request).await
    }

    /// What each review stage found, as `baton findings` would put it.
    async fn reviews(&self, attempt: &Attempt) -> Result<Vec<Review>> {
        let (files, at) =
            (attempt.worktree.blocking(Worktree::changed_files).await?, chrono::Utc::now());
        let reviews = attempt.flow.progress().0.iter().filter_map(|done| {
            let changed = files.iter().map(String::as_str);
            let (scored, unverified) = review::place(done.account.findings.clone()?, changed);
            let (name, commit) = (done.stage.clone(), done.commit.clone());
            Some(Review {
                name,
                commit,
                at,
                scored: scored.into(),
                unverified: unverified.into(),
                problem: None,
            })
        });
        Ok(reviews.collect())
    }

    async fn fail(
        &self,
        attempt: Option<&Attempt>,
        cause: FailureCause,
        reason: String,
        is_saved: bool,
    ) -> Result<Closed> {
        // A stage that was reopened must not pass for finished in the next attempt.
        let staged = attempt.filter(|_| {
            is_saved && !self.claim_request.analysis && !self.worker.config.work.stages.is_empty()
        });
        if let Some(progress) = staged.map(|attempt| attempt.flow.progress().clone()) {
            self.send_patiently(&Request::Advance { caller: self.lease.caller(), progress })
                .await?;
        }
        let runs = attempt.map(|attempt| attempt.runs.clone()).unwrap_or_default();
        let account = attempt.map(|attempt| attempt.flow.account()).unwrap_or_default();
        let summary = Some(self.masker.mask(&reason));
        let remarks = Remarks { summary, runs, ..self.remarks(&account, next_after(cause)) };
        let released = self.release(request::Outcome::Failure(cause), remarks).await?;
        Ok((OutcomeKind::Failed, reason, Some(released.status)))
    }

    async fn give_back(&self, kind: OutcomeKind, reason: &str) -> Result<Closed> {
        let next = "Claim the issue again, and go on from what is on the branch";
        let remarks = Remarks {
            summary: Some(self.masker.mask(reason)),
            ..self.remarks(&Account::default(), next)
        };
        let released = self.release(request::Outcome::Abandoned, remarks).await?;
        Ok((kind, reason.to_owned(), Some(released.status)))
    }

    async fn release(&self, outcome: request::Outcome, remarks: Remarks) -> Result<Report> {
        self.send_patiently(&Request::Release {
            caller: self.lease.caller(),
            outcome,
            force: false,
            remarks,
        })
        .await
    }

    /// Without an attempt whose work is on GitHub, the progress stays as it was at the claim.
    async fn ask(
        &self,
        attempt: Option<&Attempt>,
        ending: Ending,
        remarks: Remarks,
    ) -> Result<Option<IssueStatus>> {
        let progress = attempt
            .filter(|_| !self.claim_request.analysis)
            .map_or(&self.status.claim.progress, |it| it.flow.progress());
        let request = Request::Ask {
            caller: self.lease.caller(),
            progress: progress.clone(),
            ending,
            remarks,
        };
        Ok(Some(self.send_patiently(&request).await?.status))
    }

    /// Where no workflow runs, nothing else would bring the labels in line with a person's hold.
    async fn lost(&self, error: Error) -> Closed {
        let synced = self.worker.engine.run(&self.status.id, &Request::Sync).await;
        let why = self.lease.loss().unwrap_or(error.message);
        let why = why
            .strip_prefix("this claim id does not hold issue ")
            .and_then(|rest| rest.split_once(": "))
            .map_or(why.as_str(), |(_, why)| why);
        (OutcomeKind::Lost, why.to_owned(), synced.ok().map(|report| report.status))
    }

    fn remarks(&self, account: &Account, next: &str) -> Remarks {
        Remarks { risk: account.risk.clone(), next: Some(format!("{next}.")), ..Remarks::default() }
    }

    fn resume(&self) -> String {
        let role = if self.claim_request.analysis { Role::Analysis } else { Role::Ready };
        let label = self.worker.config.machine.with_role(role).and_then(|it| it.label.as_ref());
        label.map_or("make the issue ready again".to_owned(), |label| format!("add `{label}`"))
    }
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
