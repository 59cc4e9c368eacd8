//! One baton process: the real engine, on a network that delays, drops and lies.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use baton::engine::Engine;
use baton::github::{Client, Endpoints, GitHub};
use baton::system::http::Response;
use http_body_util::BodyExt;
use octocrab::{AuthState, OctoBody, Octocrab, OctocrabBuilder};
use parking_lot::Mutex;
use serde_json::Value;
use tokio::sync::Notify;
use tokio::time::{Instant, sleep};
use tower::BoxError;

use crate::landing;
use crate::oracle;
use crate::world::{Kind, LEASE, SKEW, World};

pub type Request = http::Request<Vec<u8>>;

/// A defect to plant, to show that the oracle would notice it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Flaw {
    /// The swap goes through whatever the ref holds, as REST's does.
    UncheckedSwap,
    ErrorMeansUnclaimed,
    FencingByName,
}

/// Who is running baton.
#[derive(Clone)]
pub struct Process {
    pub name: String,
    pub token: String,
    /// For a worker: its issue, and a number for its claim that no flaw can confuse.
    pub tenure: Option<(u64, u64)>,
}

pub struct Line {
    pub process: Process,
    pub started: Instant,
    /// It has ended its own claim, so what it writes next is a sync, which anyone may do.
    pub has_let_go: Arc<Mutex<bool>>,
    /// By a pull request's node id: how many remarks had been made when it last read that body.
    /// Not shared, so a request that lands late goes by what was read before it was sent.
    remarks_seen: Mutex<BTreeMap<String, usize>>,
    /// What a lander last read. Not shared either.
    pub reading: Mutex<landing::Reading>,
    world: Arc<World>,
    crash: Arc<Notify>,
    skew: i64,
    /// The lock cannot be read for as long as this process lives.
    has_outage: bool,
}

impl Process {
    /// Runs one command in a fresh engine. None if the process was killed on the way.
    pub async fn run<T>(
        &self,
        world: &Arc<World>,
        command: impl AsyncFnOnce(&Engine) -> T,
    ) -> Option<T> {
        let skew = if *world.is_stormy.lock() { world.pick(&[0, 0, -SKEW, SKEW]) } else { 0 };
        let line = Line {
            process: self.clone(),
            started: Instant::now(),
            has_let_go: Arc::default(),
            remarks_seen: Mutex::default(),
            reading: Mutex::default(),
            world: world.clone(),
            crash: Arc::default(),
            skew,
            has_outage: world.strikes(),
        };
        let crash = line.crash.clone();
        let endpoints = Endpoints::new(None, Some("http://sandbox.invalid"), None).unwrap();
        let client = Client::new(line.into_octocrab(), endpoints, Default::default());
        let github = GitHub::new(client, "acme/widgets".parse().unwrap());
        let engine = Engine::new(github, Some(world.config.clone()), false);
        tokio::select! {
            biased;
            () = crash.notified() => None,
            result = command(&engine) => Some(result),
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Fault {
    BadGateway,
    BadGatewayAfter,
    LostReply,
    /// The client gives up, and the request lands later all the same.
    LandsLate,
    /// One call of a mutation fails, and the others go through.
    PartlyApplied,
    Crash,
    CrashAfter,
    /// The process is suspended.
    Freeze,
}

impl Line {
    fn into_octocrab(self) -> Octocrab {
        let line = Arc::new(self);
        let service = tower::service_fn(move |request: http::Request<OctoBody>| {
            let (line, (head, body)) = (line.clone(), request.into_parts());
            async move {
                let request = Request::from_parts(head, body.collect().await?.to_bytes().into());
                line.send(request).await.map(|reply| reply.map(OctoBody::from))
            }
        });
        let builder = OctocrabBuilder::new_empty().with_service(service);
        builder.with_auth(AuthState::None).build().unwrap()
    }

    async fn send(&self, request: Request) -> Result<Response, BoxError> {
        use Fault::*;
        let world = &self.world;

        let faults = [
            BadGateway,
            BadGateway,
            BadGatewayAfter,
            LostReply,
            LandsLate,
            PartlyApplied,
            Crash,
            CrashAfter,
            Freeze,
        ];
        let reads_lock = request.uri().path().contains("/git/ref/baton/");
        let outage = (self.has_outage && reads_lock).then_some(BadGateway);
        // Merge calls are few and matter most, so they meet more than their share.
        let merges = String::from_utf8_lossy(request.body()).contains("mergePullRequest");
        let strikes =
            || world.strikes() || merges && *world.is_stormy.lock() && world.roll(0..4) == 0;
        let fault = outage.or_else(|| strikes().then(|| world.pick(&faults)));
        if let Some(fault) = fault {
            world.note(&self.process.name, format_args!("meets {fault:?}"));
            if merges && fault != Freeze {
                landing::note_unanswered(world, self);
            }
        }

        sleep(Duration::from_millis(world.roll(5..400))).await;
        let lost = || Err("connection reset".into());
        let reply = match fault {
            Some(BadGateway) => Ok(bare(502)),
            Some(BadGatewayAfter) => Ok(self.land(request)).map(|_| bare(502)),
            Some(LostReply) => Ok(self.land(request)).and_then(|_| lost()),
            Some(LandsLate) => {
                let (line, delay) = (self.fork(), world.roll(1..10));
                tokio::spawn(async move {
                    sleep(Duration::from_secs(delay)).await;
                    line.land(request);
                });
                lost()
            }
            Some(PartlyApplied) => {
                let field = format!("m{}", world.roll(0..3));
                world.github.inject(sandbox::When::request(1), sandbox::Fault::Field(field));
                let reply = self.land(request);
                world.github.clear_faults();
                Ok(reply)
            }
            Some(Crash | CrashAfter) => {
                if fault == Some(CrashAfter) {
                    self.land(request);
                }
                self.crash.notify_one();
                std::future::pending().await
            }
            Some(Freeze) => {
                // Labels cannot be fenced, and baton promises to know its own for five minutes only.
                let writes_labels = String::from_utf8_lossy(request.body()).contains("Labelable");
                sleep(Duration::from_secs(
                    world.roll(1..if writes_labels { 120 } else { LEASE.as_secs() * 2 }),
                ))
                .await;
                Ok(self.land(request))
            }
            None => Ok(self.land(request)),
        };
        sleep(Duration::from_millis(world.roll(5..100))).await;

        let has_failed = reply.as_ref().map_or(true, |reply| reply.status().is_server_error());
        if world.flaw == Some(Flaw::ErrorMeansUnclaimed) && reads_lock && has_failed {
            Ok(bare(404))
        } else {
            reply
        }
    }

    /// For a request that lands after its sender has moved on.
    fn fork(&self) -> Self {
        Self {
            process: self.process.clone(),
            has_let_go: self.has_let_go.clone(),
            remarks_seen: self.remarks_seen.lock().clone().into(),
            reading: self.reading.lock().clone().into(),
            world: self.world.clone(),
            crash: self.crash.clone(),
            ..*self
        }
    }

    /// The moment at which GitHub handles the request.
    fn land(&self, mut request: Request) -> Response {
        let (world, github) = (&self.world, self.world.github());
        request
            .headers_mut()
            .insert("authorization", format!("Bearer {}", self.process.token).parse().unwrap());
        let mut reply = match world.kind {
            Kind::Claims => self.watch_claims(request),
            Kind::Landing => landing::watch(world, self, request),
        };
        github.take_requests();
        world.traffic.notify_waiters();
        let date = github.now() + chrono::TimeDelta::seconds(self.skew);
        reply.headers_mut().insert("date", date.to_rfc2822().parse().unwrap());
        reply
    }

    fn watch_claims(&self, mut request: Request) -> Response {
        let (world, github) = (&self.world, &self.world.github);
        let mut body: Value = serde_json::from_slice(request.body()).unwrap_or_default();
        let is_mutation = body["query"].as_str().is_some_and(|query| query.starts_with("mutation"));
        if is_mutation {
            oracle::before_write(world, self, &body["variables"]);
        }
        if let Some(lock) = body
            .pointer_mut("/variables/m0/refUpdates/0")
            .filter(|_| world.flaw == Some(Flaw::UncheckedSwap))
        {
            let name = lock["name"].as_str().unwrap().to_owned();
            if let Some(tip) = github.refs(&name).remove(&name) {
                (lock["beforeOid"], lock["force"]) = (tip.into(), true.into());
                *request.body_mut() = body.to_string().into_bytes();
            }
        }
        let edits_body = body["query"].as_str().is_some_and(|it| it.contains("updatePullRequest"));
        let pulls = if edits_body { github.pulls() } else { Vec::new() };
        let reply = github.handle(request);
        if is_mutation {
            oracle::after_write(world, self);
        }
        self.watch_bodies(&body, &pulls);
        reply
    }

    /// Notes a read of a body, or judges a write that changed one of the pull requests in `before`.
    fn watch_bodies(&self, request: &Value, before: &[sandbox::PullView]) {
        let (world, variables) = (&self.world, &request["variables"]);
        let mut seen = self.remarks_seen.lock();
        if request["query"].as_str().is_some_and(|query| query.contains("query PullBody")) {
            seen.insert(variables["id"].as_str().unwrap().to_owned(), world.remarks.lock().len());
        }
        if let Some(&seen) = variables["m0"]["pullRequestId"].as_str().and_then(|id| seen.get(id)) {
            for pull in before.iter().filter(|pull| world.github.body(pull.number) != pull.body) {
                oracle::after_body_write(world, pull.number, seen);
            }
        }
    }
}

fn bare(status: u16) -> Response {
    http::Response::builder().status(status).body(Vec::new()).unwrap()
}
