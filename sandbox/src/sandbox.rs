//! The handle that tests hold, and the switches that all services share.

use std::net::TcpListener;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use chrono::{DateTime, TimeDelta};
use http::{Request, Response};

use crate::clock::{self, Clock, Time};
use crate::faults::{Fault, Faults, NoReply, When};
use crate::github::{self, GitHub};
use crate::linear::{self, Linear};
use crate::log::{self, Logged};
use crate::reply::{Reply, failure, no_reply, set_header};
use crate::server::Server;

pub struct World {
    pub clock: Clock,
    pub latency: Duration,
    pub github: GitHub,
    pub linear: Linear,
    faults: Faults,
    log: Vec<Logged>,
}

/// A world and one repository in it. Clones share the world.
///
/// Methods that set up, act or look are for tests: they panic when told of something that does
/// not exist.
#[derive(Clone)]
pub struct Sandbox {
    world: Arc<Mutex<World>>,
    _server: Option<Arc<Server>>,
    pub(crate) repo: usize,
}

impl Sandbox {
    /// Serves on a free loopback port, with git on disk and a clock that follows real time.
    pub fn start() -> Self {
        Self::start_on(0).expect("the sandbox starts")
    }

    pub fn start_on(port: u16) -> std::io::Result<Self> {
        let listener = TcpListener::bind(("127.0.0.1", port))?;
        let url = format!("http://{}", listener.local_addr()?);
        let clock = Clock::Running(TimeDelta::zero());
        let sandbox = Self::new(clock, GitHub::new(url, Some(tempfile::tempdir()?), clock.now()));
        let server = Server::start(listener, sandbox.world.clone())?;
        Ok(Self { _server: Some(Arc::new(server)), ..sandbox })
    }

    /// No socket, no disk, and a clock frozen at 2026-01-01. Send requests to [`Self::handle`].
    pub fn in_memory() -> Self {
        let now = DateTime::UNIX_EPOCH + TimeDelta::seconds(1_767_225_600);
        Self::new(Clock::Frozen(now), GitHub::new("http://sandbox.invalid".into(), None, now))
    }

    fn new(clock: Clock, github: GitHub) -> Self {
        let (latency, faults) = (Duration::ZERO, Faults::default());
        let world =
            World { clock, latency, github, linear: Linear::default(), faults, log: Vec::new() };
        let sandbox = Self { world: Arc::new(Mutex::new(world)), _server: None, repo: 0 };
        sandbox.create_repository("acme/widgets")
    }

    pub(crate) fn world(&self) -> MutexGuard<'_, World> {
        lock(&self.world)
    }

    pub(crate) fn at(&self, repo: usize) -> Self {
        Self { repo, ..self.clone() }
    }

    /// Serves one request in process. Only the path and query of its URI matter.
    pub fn handle(&self, request: Request<Vec<u8>>) -> Response<Vec<u8>> {
        exchange(&self.world, &request, Instant::now())
    }

    pub fn now(&self) -> Time {
        self.world().clock.now()
    }

    /// Stops the clock, so that only `advance` and `set_time` move it.
    pub fn freeze(&self) {
        let mut world = self.world();
        world.clock = Clock::Frozen(world.clock.now());
    }

    pub fn advance(&self, by: Duration) {
        let mut world = self.world();
        let later = world.clock.now() + by;
        world.clock.set(later);
    }

    pub fn set_time(&self, time: Time) {
        self.world().clock.set(time);
    }

    /// Delays every request that comes over the socket. Concurrent requests overlap.
    pub fn set_latency(&self, latency: Duration) {
        self.world().latency = latency;
    }

    pub fn inject(&self, when: When, fault: Fault) {
        self.world().faults.armed.push((when, fault));
    }

    /// Runs `act` just before a request is served, to put it between a read and a write.
    pub fn before(&self, when: When, act: impl Fn(&Sandbox) + Send + Sync + 'static) {
        // Weak, or the world would own itself and never be dropped.
        let (world, repo) = (Arc::downgrade(&self.world), self.repo);
        let hook = move || {
            if let Some(world) = world.upgrade() {
                act(&Self { world, _server: None, repo });
            }
        };
        self.inject(when, Fault::Run(Arc::new(hook)));
    }

    /// Disarms every fault and hook. Returns how often they struck.
    pub fn clear_faults(&self) -> usize {
        std::mem::take(&mut self.world().faults).struck
    }

    pub fn requests(&self) -> Vec<Logged> {
        self.world().log.clone()
    }

    pub fn writes(&self) -> Vec<Logged> {
        self.world().log.iter().filter(|request| request.is_write).cloned().collect()
    }

    /// Returns the log and empties it.
    pub fn take_requests(&self) -> Vec<Logged> {
        std::mem::take(&mut self.world().log)
    }

    pub fn round_trips(&self) -> usize {
        log::round_trips(&self.world().log)
    }
}

/// Locks the world and tells its services the time.
pub fn lock(world: &Mutex<World>) -> MutexGuard<'_, World> {
    let mut world = world.lock().unwrap_or_else(PoisonError::into_inner);
    world.github.now = world.clock.now();
    world.linear.now = world.github.now;
    world
}

pub fn exchange(world: &Arc<Mutex<World>>, request: &Request<Vec<u8>>, start: Instant) -> Reply {
    if let Some(command) = request.uri().path().strip_prefix("/_sandbox/") {
        let sandbox = Sandbox { world: world.clone(), _server: None, repo: 0 };
        return github::control(&sandbox, command, request);
    }
    let is_linear = request.uri().path().starts_with(linear::PREFIX);
    let mut entry = match lock(world) {
        world if is_linear => world.linear.describe(request, start),
        world => world.github.describe(request, start),
    };
    let faults = lock(world).faults.striking(&entry);
    for fault in &faults {
        if let Fault::Run(hook) = fault {
            hook();
        }
    }
    let mut world = lock(world);
    let instead = faults.iter().find_map(|fault| match fault {
        Fault::Status(status) => Some(failure(*status)),
        Fault::Drop => Some(no_reply(NoReply::Dropped)),
        Fault::Hang => Some(no_reply(NoReply::Hung)),
        _ => None,
    });
    let mut reply = instead.unwrap_or_else(|| {
        let served = if is_linear {
            world.linear.serve(request, &mut entry, &faults)
        } else {
            world.github.serve(request, &mut entry, &faults)
        };
        let lost = faults.iter().find_map(|fault| match fault {
            Fault::StatusAfter(status) => Some(failure(*status)),
            Fault::DropAfter => Some(no_reply(NoReply::Dropped)),
            Fault::HangAfter => Some(no_reply(NoReply::Hung)),
            _ => None,
        });
        lost.unwrap_or(served)
    });
    if !reply.headers().contains_key("date") {
        set_header(&mut reply, "date", clock::http_date(world.clock.now()));
    }
    world.log.push(Logged { status: reply.status().as_u16(), end: Instant::now(), ..entry });
    reply
}
