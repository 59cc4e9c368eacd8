//! Read, plan, apply. Nothing else in baton writes to GitHub.

mod apply;
mod attach;
mod batch;
mod boards;
mod brief;
mod checkup;
mod decide;
mod findings;
mod flow;
mod listing;
mod pulls;
mod queue;
mod read;
mod relations;
mod report;
mod section;
mod span;
mod survey;
mod sweep;

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::sync::{Arc, OnceLock};

use apply::Next;
pub use batch::Batch;
pub use findings::{Filing, Filings};
pub use read::Hint;
use read::Read;
pub use report::Report;
use span::in_span;

use parking_lot::Mutex;

use crate::config::Config;
use crate::error::{Error, ErrorKind, Fault, Result};
use crate::github::{GitHub, Job};
use crate::model::Time;
use crate::model::actor::Access;
use crate::model::claim::{ClaimId, Lock};
use crate::model::id::IssueId;
use crate::model::plan::Plan;
use crate::model::request::{ClaimRequest, Outcome, Remarks, Request};
use crate::model::snapshot::Snapshot;
use crate::rules;
use crate::system::Writer;
use crate::system::http::backoff;
use crate::trackers::github::GitHubIssues;
use crate::trackers::port::{Connection, Tracker};
use crate::trackers::registry;

/// How often one command starts over, as when it loses a swap.
const ROUNDS: u32 = 6;

/// How often it may go on to check what it wrote, which the jobs of a matrix can overwrite.
const FOLLOW_UPS: u32 = 20;

pub struct Engine {
    github: Arc<GitHub>,
    github_issues: GitHubIssues,
    tracker_connection: Connection,
    /// None while the issues are on GitHub.
    external_tracker: OnceLock<Option<Box<dyn Tracker>>>,
    /// None in a dry run.
    writer: Option<Writer>,
    /// GitHub has refused this token a status, and is not asked again.
    statuses_denied: Mutex<bool>,
    boards: boards::BoardAccess,
    /// Who has what access, and when that was read.
    people: Mutex<BTreeMap<String, (Access, Time)>>,
}

impl Engine {
    /// Without a config, the one on the default branch is used.
    #[allow(clippy::disallowed_methods, reason = "this is the engine's writer")]
    pub fn new(github: GitHub, config: Option<Config>, dry_run: bool) -> Self {
        if let Some(config) = config {
            github.config.get_or_init(|| config);
        }
        let github = Arc::new(github);
        Self {
            github_issues: GitHubIssues::new(github.clone()),
            github,
            tracker_connection: Connection::default(),
            external_tracker: OnceLock::new(),
            writer: Writer::unless_dry_run(dry_run),
            statuses_denied: Mutex::new(false),
            boards: boards::BoardAccess::default(),
            people: Mutex::default(),
        }
    }

    /// It is used only if the config puts the issues outside GitHub.
    pub fn with_tracker(self, tracker_connection: Connection) -> Self {
        Self { tracker_connection, ..self }
    }

    /// Says which Actions job runs baton, so that the gate does not wait for that job's own check.
    pub fn set_job(&mut self, job: Option<Job>) {
        *self.github.job.lock() = job;
    }

    /// For reading. A write takes a [`Writer`], which the engine never hands out.
    pub fn github(&self) -> &GitHub {
        &self.github
    }

    pub async fn config(&self) -> Result<&Config> {
        self.github.config().await
    }

    /// GitHub, until the config has been read and says otherwise.
    pub fn tracker(&self) -> &dyn Tracker {
        let connect = |config| registry::connect(config, &self.tracker_connection);
        let external =
            self.github.config.get().map(|it| self.external_tracker.get_or_init(|| connect(it)));
        external.and_then(Option::as_deref).unwrap_or(&self.github_issues)
    }

    /// What is wrong with the tracker's credentials, or with what the config names in it.
    pub async fn check_tracker(&self) -> Vec<Error> {
        match self.config().await {
            Ok(_) => self.tracker().check().await,
            Err(error) => vec![error],
        }
    }

    /// What a sync would leave, with nothing written.
    pub async fn inspect(&self, id: &IssueId) -> Result<(Snapshot, Plan)> {
        match in_span(id, self.plan(id, &Request::Sync, &Hint::default())).await? {
            Read::Found(planned) => Ok(*planned),
            Read::Absent(absent) => Err(absent.error),
        }
    }

    /// Brings an issue in order and carries out the request.
    ///
    /// A refusal, or a failure once writing has begun, is in the report, beside what was done.
    pub async fn run(&self, id: &IssueId, request: &Request) -> Result<Report> {
        in_span(id, self.carry_out(id, request)).await
    }

    async fn carry_out(&self, id: &IssueId, request: &Request) -> Result<Report> {
        let mut report = match self.converge(id, request, Hint::default()).await? {
            Read::Found(report) => *report,
            Read::Absent(absent) => return Err(absent.into_error(request)),
        };
        let mut report = match request {
            Request::Claim(claim_request) if report.holds(&claim_request.id) => {
                if report.error.is_none() {
                    report.error = self.confirm_room(id, claim_request).await.err();
                }
                if report.error.is_some() {
                    self.roll_back(id, claim_request, report).await
                } else {
                    report
                }
            }
            _ => self.pass_on(report).await,
        };
        self.spare_the_worker(request, &mut report);
        Ok(report)
    }

    /// Like a sync, for an issue that nobody named by hand. One that is gone only loses its claim.
    pub async fn follow(
        &self,
        id: &IssueId,
        request: &Request,
        hint: Hint,
    ) -> Result<Option<Report>> {
        let follow = async {
            match self.converge(id, request, hint).await? {
                Read::Found(report) => Ok(Some(self.pass_on(*report).await)),
                Read::Absent(absent) => self.free_orphan(id, absent).await,
            }
        };
        in_span(id, follow).await
    }

    async fn converge(
        &self,
        id: &IssueId,
        request: &Request,
        mut hint: Hint,
    ) -> Result<Read<Report>> {
        let mut so_far: Option<Report> = None;
        let (claims, mut holder) = (request.claims(), None);
        let (mut request, mut round, mut follow_ups) = (Cow::Borrowed(request), 0, 0);
        while round < ROUNDS && follow_ups < FOLLOW_UPS {
            let (snapshot, plan) = match self.plan_as(id, &request, &hint, holder.as_ref()).await {
                Ok(Read::Found(planned)) => *planned,
                Ok(Read::Absent(absent)) => return Ok(Read::Absent(absent)),
                Err(error) => {
                    return so_far
                        .map(|report| report.failed(error.clone(), &[]).into())
                        .ok_or(error);
                }
            };
            let mut report = Report::of(&plan, so_far.as_ref());
            match self.apply_with_cards(&snapshot, &plan, &mut report).await? {
                Next::Stop => return Ok(report.into()),
                Next::Fail(error, undone) => return Ok(report.failed(error, &undone).into()),
                // Writes with a workflow's token start no run, so their consequences are this run's job.
                Next::Follow(next) => {
                    follow_ups += 1;
                    holder = claims.iter().find(|id| plan.status.is_held_by(id)).cloned();
                    if next.is_contended {
                        tokio::time::sleep(backoff(follow_ups.min(3))).await;
                    }
                    request = Cow::Owned(next.request(&plan, &request));
                    hint.pull = next.opened.or(hint.pull);
                    so_far = Some(report);
                }
                Next::Retry(winner) => {
                    if let Some(refused) = self.refusal_after(snapshot, winner, &request).await? {
                        return Ok(refused.into());
                    }
                    tokio::time::sleep(backoff(round)).await;
                    round += 1;
                }
            }
        }
        let error = Error::failed(format!("issue {id} kept changing while baton worked on it"));
        Err(error.hint("run the command again").fault(Fault::Unknown))
    }

    /// Plans a round. One that follows up for a `holder` is refused once that has lost the claim,
    /// as when the process was suspended between two rounds.
    async fn plan_as(
        &self,
        id: &IssueId,
        request: &Request,
        hint: &Hint,
        holder: Option<&ClaimId>,
    ) -> Result<Read<(Snapshot, Plan)>> {
        let mut read = self.plan(id, request, hint).await?;
        if let (Read::Found(planned), Some(holder)) = (&mut read, holder)
            && let (snapshot, plan) = &mut **planned
            && !plan.status.is_held_by(holder)
        {
            let renew = Request::Renew { caller: holder.clone().into() };
            let (fenced, _) = self.decide(snapshot, &renew).await?;
            // A lock that was only read too early loses its swap, and is read again.
            if fenced.refusal.as_ref().is_none_or(|refusal| refusal.fault.is_none()) {
                *plan = fenced;
            }
        }
        Ok(read)
    }

    /// The loser of a race has the winner's record in hand, and need not read the issue again.
    async fn refusal_after(
        &self,
        snapshot: Snapshot,
        winner: Option<Box<Lock>>,
        request: &Request,
    ) -> Result<Option<Report>> {
        let Some(winner) = winner.filter(|winner| winner.record.claim.holder.is_some()) else {
            return Ok(None);
        };
        let snapshot = Snapshot { lock: Some(*winner), ..snapshot };
        let decision = rules::decide(&snapshot, request, self.config().await?);
        let is_lost = |plan: &Plan| {
            let is_refused =
                plan.refusal.as_ref().is_some_and(|error| error.kind == ErrorKind::NotHolder);
            is_refused && plan.is_empty() && plan.status.holder().is_some()
        };
        Ok(decision.result.ok().filter(is_lost).map(|plan| Report::of(&plan, None)))
    }

    /// A worker that is told "failed" will not work, so it must not go on holding the issue.
    async fn roll_back(
        &self,
        id: &IssueId,
        claim_request: &ClaimRequest,
        mut report: Report,
    ) -> Report {
        let remarks = Remarks {
            summary: Some("The claim could not be completed.".to_owned()),
            ..Remarks::default()
        };
        let release = Request::Release {
            caller: claim_request.id.clone().into(),
            outcome: Outcome::Abandoned,
            force: false,
            remarks,
        };
        let fate = match self.converge(id, &release, Hint::default()).await {
            Ok(Read::Found(released)) if released.has_swapped => {
                report.status = released.status;
                "the claim was given back"
            }
            Err(_) if self.free_unseen(&report.lock_name, &claim_request.id).await == Ok(true) => {
                report.status.claim.holder = None;
                "the claim was given back"
            }
            _ => "the claim could not be given back, and ends with its lease",
        };
        if let Some(error) = &mut report.error {
            error.message += &format!("\n{fate}");
        }
        report
    }
}
