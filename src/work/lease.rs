//! Watches over a claim while the work goes on.

use std::convert::Infallible;
use std::time::{Duration, SystemTime};

use chrono::TimeDelta;
use tokio::sync::watch;

use crate::config::Config;
use crate::engine::{Engine, Report};
use crate::error::{ErrorKind, Result};
use crate::model::{Caller, ClaimId, IssueId, Request};
use crate::system::process::Signal;

const LONGEST_INTERVAL: Duration = Duration::from_secs(60);

pub struct Lease<'a> {
    engine: &'a Engine,
    issue: IssueId,
    pub claim: ClaimId,
    length: Duration,
    /// Between two heartbeats.
    pub interval: Duration,
    /// By the wall clock, which unlike the monotonic one runs on while a laptop sleeps.
    renewed: watch::Sender<SystemTime>,
    /// Why the claim no longer holds.
    lost: watch::Sender<Option<String>>,
}

pub fn duration(diff: TimeDelta) -> Duration {
    diff.to_std().unwrap_or_default()
}

impl<'a> Lease<'a> {
    pub fn new(engine: &'a Engine, config: &Config, issue: IssueId, claim: ClaimId) -> Self {
        let lease = duration(config.claim.lease);
        Self {
            engine,
            issue,
            claim,
            length: lease,
            interval: (lease / 3).min(LONGEST_INTERVAL).min(duration(config.work.poll)),
            renewed: watch::Sender::new(SystemTime::now()),
            lost: watch::Sender::new(None),
        }
    }

    pub fn loss(&self) -> Option<String> {
        self.lost.borrow().clone()
    }

    pub async fn until_lost(&self) -> Signal {
        let _ = self.lost.subscribe().wait_for(Option::is_some).await;
        Signal::TERM
    }

    pub fn caller(&self) -> Caller {
        self.claim.clone().into()
    }

    /// Runs a request of the holder's, and takes note if it shows the claim to be lost.
    pub async fn send(&self, request: &Request) -> Result<Report> {
        let asked = SystemTime::now();
        let result = self.engine.run(&self.issue, request).await.and_then(Report::into_result);
        match &result {
            Ok(report) if report.holds(&self.claim) => _ = self.renewed.send_replace(asked),
            Err(error) if error.kind == ErrorKind::NotHolder => self.lose(&error.message),
            Err(error) if self.age() >= self.length => {
                let cause = error.message.lines().next().unwrap_or_default();
                self.lose(&format!("the lease ran out and could not be renewed: {cause}"));
            }
            _ => {}
        }
        result
    }

    /// Checks the claim at every heartbeat, for as long as it is polled.
    pub async fn keep(&self, warn: impl Fn(&str)) -> Infallible {
        let mut pause = self.interval;
        while self.loss().is_none() {
            tokio::time::sleep(pause).await;
            let began = tokio::time::Instant::now();
            // A look writes nothing. Only a renewal has the last word, since it revives an overdue lease.
            if (self.age() >= self.length / 3 || !self.looks_held().await)
                && let Err(error) = self.send(&Request::Renew { caller: self.caller() }).await
                && self.loss().is_none()
            {
                warn(&format!("cannot renew the claim: {}", error.message));
            }
            pause = self.interval.saturating_sub(began.elapsed()).max(self.interval / 4);
        }
        std::future::pending().await
    }

    async fn looks_held(&self) -> bool {
        self.engine.inspect(&self.issue).await.is_ok_and(|(_, plan)| {
            plan.status.holder().is_some_and(|holder| holder.has_id(&self.claim))
        })
    }

    /// A clock that was set back makes the lease look due, never fresh.
    fn age(&self) -> Duration {
        self.renewed.borrow().elapsed().unwrap_or(self.length / 3)
    }

    fn lose(&self, why: &str) {
        self.lost.send_modify(|lost| {
            lost.get_or_insert_with(|| why.to_owned());
        });
    }
}
