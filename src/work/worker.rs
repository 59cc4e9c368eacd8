//! The loop: claim, work, and go on until the queue is empty or something says stop.

use std::cell::{Cell, RefCell};
use std::ffi::OsString;
use std::path::PathBuf;
use std::rc::Rc;
use std::time::Duration;

use chrono::TimeDelta;
use futures_util::future::join_all;
use tokio::sync::{Mutex, watch};

use super::display::Display;
use super::environment::Environment;
use super::job::{self, Job};
use super::notify::Notifier;
use super::orphans::Orphans;
use super::outcome::{Outcome, OutcomeKind};
use super::remote::Remote;
use super::{agent, lease, worktree};
use crate::config::Config;
use crate::config::work::Stage;
use crate::engine::{Engine, Report};
use crate::error::{Error, ErrorKind, Fault, Result};
use crate::model::claim::ClaimId;
use crate::model::id::IssueId;
use crate::model::machine::Role;
use crate::model::queue::QueueFilter;
use crate::model::request::{ClaimRequest, Request};
use crate::system::git::Workspace;
use crate::system::process::{Interrupts, Signal};

/// What the command line asks for.
pub struct Options {
    /// A program and its arguments, or nothing if the config names the agent.
    pub agent: Vec<OsString>,
    pub issue: Option<IssueId>,
    pub filter: QueueFilter,
    pub worker: Option<String>,
    pub new_claim_id: fn() -> Result<ClaimId>,
    pub max: Option<usize>,
    pub jobs: usize,
    pub timeout: Option<TimeDelta>,
    pub stop_on_error: bool,
    pub watch: bool,
    /// Where worktrees and logs go.
    pub dir: PathBuf,
}

#[derive(Default)]
pub struct Summary {
    /// In the order in which they ended.
    pub outcomes: Vec<Outcome>,
    /// Worktrees with work that is not pushed, from this run or an earlier one.
    pub kept: Vec<PathBuf>,
    /// What ended the run early.
    pub error: Option<Error>,
    pub signal: Option<Signal>,
}

/// One run of `baton work`, and all that its jobs share.
pub struct Worker<'a> {
    pub(super) engine: &'a Engine,
    pub(super) config: &'a Config,
    pub(super) options: Options,
    pub(super) clone: Workspace,
    pub(super) remote: Remote,
    pub(super) environment: Environment,
    pub(super) display: Rc<Display>,
    pub(super) orphans: Orphans,
    pub(super) agent_has_run: Cell<bool>,
    notifier: Option<Notifier>,
    /// Set by the first signal. Running jobs save their work and end.
    pub(super) interrupted: watch::Sender<bool>,
    /// Set when no more issues are to be claimed.
    closed: watch::Sender<bool>,
    turn: Mutex<Turn>,
    summary: RefCell<Summary>,
}

/// Held by the one job that is claiming, or waiting for the queue to fill.
#[derive(Default)]
struct Turn {
    started: usize,
    /// An issue that comes back is left to other workers, or to the next look at the queue.
    tried: Vec<IssueId>,
    is_waiting: bool,
}

impl<'a> Worker<'a> {
    pub async fn new(
        engine: &'a Engine,
        clone: Workspace,
        options: Options,
        display: Display,
    ) -> Result<Self> {
        let config = engine.config().await?;
        let (environment, display) = (Environment::new(config), Rc::new(display));
        let worker = Self {
            remote: Remote::of(&clone, engine.github().repo())?,
            notifier: Notifier::new(&config.notify, engine.github().repo()).unwrap_or_else(
                |error| {
                    display.warn(&error.message);
                    None
                },
            ),
            interrupted: watch::Sender::new(false),
            closed: watch::Sender::new(false),
            orphans: Orphans::new(display.clone()),
            agent_has_run: Cell::new(false),
            turn: Mutex::default(),
            summary: RefCell::default(),
            engine,
            config,
            options,
            clone: clone.withholding(&environment.withheld),
            environment,
            display,
        };
        let stages = &config.work.stages;
        if stages.is_empty() || stages.iter().any(|stage| stage.run.is_none()) {
            agent::command(&worker, &Stage::default(), worker.clone.root())?;
        }
        Ok(worker)
    }

    /// For `--dry-run`, whose engine writes nothing: the claim, and the stages that would follow.
    pub async fn dry_run(&self) -> Result<(Report, Vec<String>)> {
        let (report, claim_request) = self.claim(&[]).await?;
        let flow = job::flow(self, &report.status, &claim_request).await?;
        Ok((report, flow.remaining().map(|stage| stage.name.clone()).collect()))
    }

    pub async fn run(self) -> Result<Summary> {
        let _alive = worktree::sign_in(&self).await?;
        let mut interrupts = Interrupts::catch()?;
        let signals = async {
            let signal = interrupts.next().await;
            self.summary.borrow_mut().signal = Some(signal);
            self.display.warn("saving the work; press Ctrl-C again to quit at once");
            self.interrupted.send_replace(true);
            self.closed.send_replace(true);
            // A terminal that closes sends its hang-up more than once.
            while interrupts.next().await == Signal::HUP {}
            let dir = self.options.dir.display();
            let error = Error::failed("quit before the work was saved");
            self.close(error.hint(format!("the worktrees are in {dir}; the claims run out")));
        };
        let jobs = async {
            self.tidy().await;
            match self.remote.probe(self.until_interrupted()).await {
                Ok(()) => drop(join_all((0..self.options.jobs).map(|_| self.lane())).await),
                Err(_) if *self.interrupted.borrow() => {}
                Err(error) => self.close(error),
            }
            self.tidy().await;
        };
        tokio::select! { () = signals => {}, () = jobs => {} }
        self.display.waiting(false);
        Ok(self.summary.take())
    }

    async fn tidy(&self) {
        match worktree::tidy(self).await {
            Ok(kept) => self.summary.borrow_mut().kept = kept,
            Err(error) => self.display.warn(&error.message),
        }
    }

    pub(super) async fn until_interrupted(&self) -> Signal {
        let _ = self.interrupted.subscribe().wait_for(|is| *is).await;
        Signal::TERM
    }

    pub(super) fn timeout(&self) -> Duration {
        lease::length(self.options.timeout.unwrap_or(self.config.work.timeout))
    }

    /// Running jobs go on to their end.
    pub(super) fn close(&self, error: Error) {
        self.summary.borrow_mut().error.get_or_insert(error);
        self.closed.send_replace(true);
    }

    async fn lane(&self) {
        while let Some((report, claim_request)) = self.next().await {
            let outcome =
                self.orphans.during(Job::new(self, report.status, claim_request).run()).await;
            self.display.outcome(&outcome);
            self.count(outcome.clone());
            if let Some(notifier) = &self.notifier
                && let Err(error) = notifier.send(&outcome).await
            {
                self.display.warn(&error.message);
            }
        }
    }

    fn count(&self, outcome: Outcome) {
        let mut summary = self.summary.borrow_mut();
        summary.outcomes.push(outcome);
        let failed =
            summary.outcomes.iter().rev().take_while(|it| it.kind == OutcomeKind::Failed).count();
        drop(summary);
        if failed > 0 && self.options.stop_on_error {
            self.closed.send_replace(true);
        } else if failed > 0 && failed == self.config.work.max_failures as usize {
            // An agent whose key has run out would otherwise fail its way through the whole queue.
            let error = Error::failed(format!("stopped after {failed} failures in a row"));
            self.close(error.hint("read the logs; `work.max_failures` sets this limit"));
        }
    }

    async fn next(&self) -> Option<(Report, ClaimRequest)> {
        let mut turn = self.turn.lock().await;
        let max = if self.options.issue.is_some() { Some(1) } else { self.options.max };
        while !*self.closed.borrow() && max.is_none_or(|max| turn.started < max) {
            let error = match self.claim(&turn.tried).await {
                Ok((report, claim_request)) => {
                    turn.started += 1;
                    turn.tried.push(report.status.id.clone());
                    turn.is_waiting = false;
                    self.display.waiting(false);
                    return Some((report, claim_request));
                }
                Err(error) => error,
            };
            let is_empty = error.kind == ErrorKind::NothingReady;
            if !self.options.watch || !(is_empty || is_transient(&error)) {
                if !is_empty || turn.started == 0 {
                    self.close(error);
                }
                return None;
            }
            if !is_empty {
                self.display.warn(&error.message);
            } else if !std::mem::replace(&mut turn.is_waiting, true) {
                self.display.waiting(true);
            }
            let mut closed = self.closed.subscribe();
            let pause = lease::length(self.config.work.poll);
            let _ = tokio::time::timeout(pause, closed.wait_for(|is| *is)).await;
            turn.tried.clear();
        }
        None
    }

    /// Analyses come after the issues that are ready.
    async fn claim(&self, skip: &[IssueId]) -> Result<(Report, ClaimRequest)> {
        let (engine, worker) = (self.engine, self.options.worker.clone());
        let mut claim_request = ClaimRequest {
            id: (self.options.new_claim_id)()?,
            worker,
            adopt: false,
            analysis: false,
        };
        let filter = QueueFilter { skip: skip.to_vec(), ..self.options.filter.clone() };
        let report = match &self.options.issue {
            Some(id) => {
                let state = engine.inspect(id).await?.1.status.state;
                let analysis = self.config.machine.with_role(Role::Analysis);
                claim_request.analysis =
                    analysis.is_some_and(|it| Some(&it.name) == state.as_ref());
                engine.run(id, &Request::Claim(claim_request.clone())).await?
            }
            None => match engine.claim_next(&filter, &claim_request).await {
                Err(empty) if empty.kind == ErrorKind::NothingReady && self.can_analyse() => {
                    claim_request.analysis = true;
                    engine
                        .claim_next(&filter, &claim_request)
                        .await
                        .map_err(|error| if error.kind == empty.kind { empty } else { error })?
                }
                claimed => claimed?,
            },
        };
        Ok((report.into_result()?, claim_request))
    }

    fn can_analyse(&self) -> bool {
        self.config.machine.with_role(Role::Analysis).is_some()
            && agent::command(self, &self.config.work.analysis.stage(), self.clone.root()).is_ok()
    }
}

/// Whether waiting may cure it.
pub(super) fn is_transient(error: &Error) -> bool {
    error.is(Fault::Unknown) || error.is(Fault::RateLimited)
}
