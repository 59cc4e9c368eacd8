//! One claimed issue: its lease, its log and its line on the screen.

use parking_lot::Mutex;

use super::context::Context;
use super::display::Line;
use super::lease::Lease;
use super::log::Log;
use crate::engine::Report;
use crate::error::{Error, Fault, Result};
use crate::evidence::Masker;
use crate::model::usage::{UsageEntry, UsageRecord};
use crate::model::{ClaimRequest, FailureCause, IssueStatus, Request};
use crate::rules::agent_scope::AgentScope;
use crate::system::process::Signal;

pub struct Job<'a> {
    pub context: &'a Context<'a>,
    /// As the claim left the issue.
    pub status: IssueStatus,
    pub is_analysis: bool,
    pub lease: Lease<'a>,
    pub masker: Masker,
    pub line: Line<'a>,
    pub log: Log,
    pub scope: Mutex<AgentScope>,
    /// It names the issue's refs, and stays the same if the issue's id changes.
    pub lock_name: String,
    pub ledger: Mutex<Ledger>,
}

#[derive(Default)]
pub struct Ledger {
    /// The issue's usage as it was last read or written.
    pub stored: Option<UsageRecord>,
    /// This job's runs, stored or not.
    pub own: Vec<UsageEntry>,
}

/// Why the work ended before it was ready for a pull request.
#[derive(Debug)]
pub enum EarlyExit {
    /// The claim was lost, or the user interrupted.
    Stopped,
    Question(String),
    /// This stage waits for approval.
    Approval(String),
    /// The agent changed nothing, and filed these issues as parts of its own.
    Split(String),
    /// It counts as an attempt.
    Failed(FailureCause, String),
    /// The checks fail on the base too, so no attempt is counted.
    RedBase(String),
    /// The agent has no login or no quota, so no attempt is counted.
    Unavailable(String),
    /// The issue goes to a person.
    IssueBudget(String),
    /// The issue goes back to the queue.
    RunBudget(String),
    /// The fault of the machine or the network, which is not held against the issue.
    Error(Error),
}

impl From<Error> for EarlyExit {
    fn from(error: Error) -> Self {
        Self::Error(error)
    }
}

impl<'a> Job<'a> {
    pub fn new(context: &'a Context<'a>, claimed: Report, claim: ClaimRequest) -> Self {
        let Report { status, lock_name, .. } = claimed;
        let mut masker = context.environment.masker.clone();
        masker.learn(&claim.id.0);
        Self {
            lease: Lease::new(context.engine, context.config, status.id.clone(), claim.id),
            line: context.display.line(&status.id.clone().into(), &status.title),
            log: Log::open(context.options.dir.join(format!("{}.log", status.id)), masker.clone()),
            scope: AgentScope::new(context.engine.github().repo().clone(), status.id.clone())
                .into(),
            is_analysis: claim.analysis,
            ledger: Mutex::default(),
            lock_name,
            context,
            status,
            masker,
        }
    }

    /// An analysis has none.
    pub fn branch(&self) -> Option<&str> {
        self.status.claim.branch.as_deref().filter(|_| !self.is_analysis)
    }

    /// Counted from 1.
    pub fn attempt(&self) -> u32 {
        self.status.holder().map_or(1, |holder| holder.attempt)
    }

    /// All that is known to have been used on the issue.
    pub fn usage_record(&self) -> UsageRecord {
        let Ledger { stored, own } = &*self.ledger.lock();
        let mut record =
            stored.clone().unwrap_or_else(|| UsageRecord::blank(self.status.id.clone()));
        record.add(own);
        record
    }

    /// Tries a request again for as long as GitHub is away and the lease lasts.
    pub async fn send(&self, request: Request) -> Result<Report> {
        loop {
            if let Some(why) = self.lease.loss() {
                return Err(Error::not_holder(why));
            }
            match self.lease.send(&request).await {
                Err(error) if is_transient(&error) && !self.context.is_interrupted() => {
                    self.warn(&error.message);
                }
                result => return result,
            }
            let _ =
                tokio::time::timeout(self.lease.interval, self.context.until_interrupted()).await;
        }
    }

    /// Completes when the running command must end.
    pub async fn until_stopped(&self) -> Signal {
        tokio::select! {
            signal = self.lease.until_lost() => signal,
            signal = self.context.until_interrupted() => signal,
        }
    }

    pub fn check_not_stopped(&self) -> Result<(), EarlyExit> {
        let is_stopped = self.lease.loss().is_some() || self.context.is_interrupted();
        if is_stopped { Err(EarlyExit::Stopped) } else { Ok(()) }
    }

    pub fn step(&self, name: &str) {
        self.log.heading(name);
        self.line.step(name);
    }

    /// What the agent is doing, for the live line only.
    pub fn activity(&self, text: &str) {
        self.line.activity(&self.masker.mask(text));
    }

    pub fn say(&self, text: &str) {
        self.log.heading(text);
        self.line.say(&self.masker.mask(text));
    }

    pub fn warn(&self, text: &str) {
        self.say(&format!("warning: {text}"));
    }
}

/// Whether waiting may cure it.
pub fn is_transient(error: &Error) -> bool {
    error.is(Fault::Unknown) || error.is(Fault::RateLimited)
}
