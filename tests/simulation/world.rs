//! What one schedule's actors share: GitHub, the dice and the clock.

use std::fmt::Write;
use std::ops::Range;
use std::time::Duration;

use baton::config::Config;
use baton::model::Time;
use parking_lot::Mutex;
use sandbox::Sandbox;
use tokio::sync::Notify;
use tokio::time::Instant;

use crate::Counts;
use crate::landing::{self, Records};
use crate::network::Flaw;
use crate::oracle::{Ledger, Remark};

pub const READY: &str = "ai:ready-for-worker";
pub const HOLDS: [&str; 2] = ["ai:blocked", "ai:needs-human"];
pub const LEASE: Duration = Duration::from_secs(600);

/// The most that reads trail writes, and that a server's `Date` is off by.
pub const LAG: Duration = Duration::from_secs(2);
pub const SKEW: i64 = 20;

/// What a schedule is about.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Kind {
    Claims,
    Landing,
}

pub struct World {
    pub kind: Kind,
    pub github: Sandbox,
    pub config: Config,
    pub flaw: Option<Flaw>,
    /// One for each issue. Issue `n` is at index `n - 1`.
    pub ledgers: Vec<Mutex<Ledger>>,
    /// Oldest first.
    pub remarks: Mutex<Vec<Remark>>,
    pub landing: Mutex<Records>,
    /// Told of each request that lands.
    pub traffic: Notify,
    /// Told when a lander starts a test, or reads for a merge.
    pub last_moment: Notify,
    pub is_stormy: Mutex<bool>,
    /// Out of a thousand requests, how many meet a fault.
    fault_rate: u32,
    pub violation: Mutex<Option<String>>,
    pub trace: Mutex<String>,
    pub counts: Mutex<Counts>,
    dice: Mutex<fastrand::Rng>,
    epoch: (Instant, Time),
}

impl World {
    pub fn new(kind: Kind, seed: u64, flaw: Option<Flaw>) -> Self {
        let (github, mut dice) = (Sandbox::in_memory(), fastrand::Rng::with_seed(seed));
        let mut lag = || if dice.bool() { LAG } else { Duration::ZERO };
        let lag = sandbox::Lag { refs: lag(), timeline: lag(), links: lag(), ..Default::default() };
        github.configure(|settings| (settings.rate_limit, settings.lag) = (Some(1_000_000), lag));
        let (issues, config) = match kind {
            Kind::Claims => {
                (dice.usize(1..=2), format!("claim: {{ lease: {}s }}", LEASE.as_secs()))
            }
            Kind::Landing => (0, landing::config(&mut dice)),
        };
        let ledgers = (0..issues).map(|_| {
            let issue = github.maintainer().open_issue("Add search");
            github.maintainer().label(issue, "bug").label(issue, READY);
            Mutex::default()
        });
        Self {
            ledgers: ledgers.collect(),
            config: baton::rules::config::parse(config.as_bytes(), "baton.yml").unwrap(),
            kind,
            landing: Mutex::default(),
            flaw,
            remarks: Mutex::default(),
            traffic: Notify::new(),
            last_moment: Notify::new(),
            is_stormy: Mutex::new(true),
            fault_rate: match kind {
                Kind::Claims => [0, 40, 120][dice.usize(..3)],
                // A landing makes many requests, and should often get as far as a merge.
                Kind::Landing => [0, 10, 40][dice.usize(..3)],
            },
            violation: Mutex::default(),
            trace: Mutex::default(),
            counts: Mutex::default(),
            dice: Mutex::new(dice),
            epoch: (Instant::now(), github.now()),
            github,
        }
    }

    /// GitHub, with its clock brought up to the simulation's.
    pub fn github(&self) -> &Sandbox {
        self.github.set_time(self.epoch.1 + self.epoch.0.elapsed());
        &self.github
    }

    pub fn roll(&self, range: Range<u64>) -> u64 {
        self.dice.lock().u64(range)
    }

    pub fn strikes(&self) -> bool {
        *self.is_stormy.lock() && self.roll(0..1000) < self.fault_rate.into()
    }

    pub fn pick<T: Copy>(&self, choices: &[T]) -> T {
        choices[self.dice.lock().usize(..choices.len())]
    }

    pub fn issues(&self) -> Range<u64> {
        1..self.ledgers.len() as u64 + 1
    }

    pub fn ledger(&self, issue: u64) -> parking_lot::MutexGuard<'_, Ledger> {
        self.ledgers[issue as usize - 1].lock()
    }

    /// Mostly short, so that actors collide; sometimes past a lease, so that they outlive their claims.
    pub async fn dawdle(&self) {
        let most = self.pick(&[300, 300, 3_000, 3_000, 60_000, LEASE.as_millis() as u64 * 2]);
        tokio::time::sleep(Duration::from_millis(self.roll(0..most))).await;
    }

    pub fn note(&self, who: &str, what: impl std::fmt::Display) {
        writeln!(
            self.trace.lock(),
            "{:10.3} {who:12} {what}",
            self.epoch.0.elapsed().as_secs_f64()
        )
        .unwrap();
    }

    pub fn count(&self, what: &'static str) {
        *self.counts.lock().entry(what).or_default() += 1;
    }

    pub fn require(&self, holds: bool, violation: impl FnOnce() -> String) {
        if !holds && self.violation.lock().is_none() {
            let violation = violation();
            self.note("VIOLATION", &violation);
            *self.violation.lock() = Some(violation);
        }
    }
}
