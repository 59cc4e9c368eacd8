//! REST and GraphQL calls with one token, and what the replies say of the clock and the quota.

use std::collections::BTreeMap;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use ::http::{Method, StatusCode};
use parking_lot::Mutex;
use serde_json::{Value, json};

use super::Endpoints;
use super::documents::{Query, Schema};
use super::paging::Shrunk;
use super::reply::{self, Reply, ReplyError, RestReply, TOO_QUICK};
use crate::error::{Error, Fault, Result};
use crate::model::Time;
use crate::system::Writer;
use crate::system::http::{self, Quota, Repeat, Response, Throttle, Transport, number_header};

const API_VERSION: &str = "2022-11-28";

/// What GitHub asks for when a secondary limit comes with no `retry-after`.
const SECONDARY_WAIT: Duration = Duration::from_secs(60);

/// Bulk work leaves one part in this many of each hourly quota to events and claims.
const RESERVE_SHARE: u64 = 5;

tokio::task_local! {
    /// Set for bulk work only, so that a claim which runs beside it may still use the reserve.
    static KEEPS_RESERVE: ();
}

pub struct Client {
    transport: Box<dyn Transport>,
    endpoints: Endpoints,
    clock: http::Clock,
    quotas: Mutex<BTreeMap<String, Quota>>,
    writes: AtomicU32,
    pub(super) shrunk: Mutex<Shrunk>,
}

impl Client {
    pub fn new(transport: Box<dyn Transport>, endpoints: Endpoints) -> Self {
        Self {
            transport,
            endpoints,
            clock: http::Clock::default(),
            quotas: Mutex::default(),
            writes: AtomicU32::new(0),
            shrunk: Mutex::default(),
        }
    }

    /// GitHub's time at its latest reply. Leases are never timed by this machine.
    pub fn now(&self) -> Result<Time> {
        self.clock.now().ok_or_else(|| {
            Error::failed("GitHub's replies have no Date header, so leases cannot be timed")
                .hint("let the proxy between here and GitHub pass that header on")
        })
    }

    /// What is left of each quota that was drawn on.
    pub fn remaining(&self) -> BTreeMap<String, u64> {
        self.quotas.lock().iter().map(|(name, quota)| (name.clone(), quota.remaining)).collect()
    }

    /// How far the scarcer quota is above the reserve.
    pub fn spare(&self) -> u64 {
        let quotas = self.quotas.lock();
        let spare = |quota: &Quota| quota.remaining.saturating_sub(quota.limit / RESERVE_SHARE);
        quotas.values().map(spare).min().unwrap_or(u64::MAX)
    }

    /// Fails like a rate limit unless `cost`, and at least one request, can be spared.
    pub fn afford(&self, cost: u64) -> Result<()> {
        if self.spare() >= cost.max(1) {
            return Ok(());
        }
        Err(Error::failed("the token's hourly quota runs low, and events need the rest")
            .fault(Fault::RateLimited))
    }

    /// Runs `work`, whose requests fail rather than draw on the reserve.
    pub async fn sparing<T>(&self, work: impl Future<Output = T>) -> T {
        KEEPS_RESERVE.scope((), work).await
    }

    /// How many requests so far have asked for a change.
    pub fn writes(&self) -> u32 {
        self.writes.load(Relaxed)
    }

    /// `path` starts with a slash, and its parts are encoded already.
    pub async fn get(&self, path: &str) -> Result<RestReply> {
        self.rest(Method::GET, path, None, Repeat::Safe).await
    }

    pub async fn post(
        &self,
        _: &Writer,
        path: &str,
        body: Value,
        repeat: Repeat,
    ) -> Result<RestReply> {
        self.writes.fetch_add(1, Relaxed);
        self.rest(Method::POST, path, Some(body), repeat).await
    }

    pub async fn delete(&self, _: &Writer, path: &str) -> Result<RestReply> {
        self.writes.fetch_add(1, Relaxed);
        self.rest(Method::DELETE, path, None, Repeat::Safe).await
    }

    /// Sends a mutation once, unless `repeat` allows more.
    pub async fn mutate(
        &self,
        _: &Writer,
        document: &str,
        variables: &Value,
        repeat: Repeat,
    ) -> Result<Reply> {
        self.writes.fetch_add(1, Relaxed);
        self.graphql(document, variables, repeat).await
    }

    async fn rest(
        &self,
        method: Method,
        path: &str,
        body: Option<Value>,
        repeat: Repeat,
    ) -> Result<RestReply> {
        tracing::debug!("{method} {path}");
        let response =
            self.send(method, format!("{}{path}", self.endpoints.rest), body, repeat).await?;
        Ok(RestReply { status: response.status(), body: response.into_body() })
    }

    /// Runs a query. Typed errors are left for the caller.
    ///
    /// A variable named `size` is taken for the size of a page, and is halved if GitHub times out.
    pub async fn query(&self, document: &Query, variables: Value) -> Result<Reply> {
        let size = variables.get("size").and_then(|size| usize::try_from(size.as_u64()?).ok());
        let Some(size) = size else { return self.insist(document, &variables).await };
        let page = |size: usize| {
            let mut variables = variables.clone();
            variables["size"] = size.into();
            (document.to_owned(), variables)
        };
        Ok(self.shrinking(operation(document.text()), size, page).await?.0)
    }

    /// Runs a query, without those of its newer parts that the server turns out to lack.
    pub async fn query_adapting(
        &self,
        schema: &Mutex<Schema>,
        document: impl Fn(&Schema) -> Query,
        variables: Value,
    ) -> Result<Reply> {
        loop {
            let tried = document(&schema.lock());
            let reply = self.query(&tried, variables.clone()).await?;
            let mut unknown = reply.errors.iter().filter_map(ReplyError::unknown_name).peekable();
            if unknown.peek().is_none() {
                return Ok(reply);
            }
            schema.lock().lacks.extend(unknown.map(str::to_owned));
            if document(&schema.lock()) == tried {
                return Ok(reply);
            }
        }
    }

    /// Runs a query, again if GitHub fails inside it.
    pub(super) async fn insist(&self, document: &Query, variables: &Value) -> Result<Reply> {
        let mut attempt = 1;
        loop {
            let reply = self.graphql(document.text(), variables, Repeat::Safe).await;
            match reply {
                Ok(reply) if attempt < 3 && reply.failed_inside() => {
                    tokio::time::sleep(http::backoff(attempt)).await
                }
                reply => return reply,
            }
            attempt += 1;
        }
    }

    /// Runs a query that the caller would rather shrink than repeat, should it time out.
    pub(super) async fn try_page(&self, document: &Query, variables: &Value) -> Result<Reply> {
        self.graphql(document.text(), variables, Repeat::UnlessSlow).await
    }

    async fn graphql(&self, document: &str, variables: &Value, repeat: Repeat) -> Result<Reply> {
        tracing::debug!("{}", operation(document));
        let body = json!({ "query": document, "variables": variables });
        let response =
            self.send(Method::POST, self.endpoints.graphql.clone(), Some(body), repeat).await?;
        RestReply { status: response.status(), body: response.into_body() }.decode("contents: read")
    }

    async fn send(
        &self,
        method: Method,
        url: String,
        body: Option<Value>,
        repeat: Repeat,
    ) -> Result<Response> {
        if KEEPS_RESERVE.try_get().is_ok() {
            self.afford(1)?;
        }
        let request = ::http::Request::builder()
            .method(method)
            .uri(&url)
            .header("accept", "application/vnd.github+json")
            .header("content-type", "application/json")
            .header("x-github-api-version", API_VERSION)
            .body(body.map(|body| body.to_string().into_bytes()).unwrap_or_default())
            .map_err(|error| Error::usage(format!("cannot request {url}: {error}")))?;
        let response =
            http::exchange("GitHub", self.transport.as_ref(), request, repeat, |response| {
                self.observe(response);
                throttle(response, self.clock.now())
            })
            .await?;
        if response.status() == StatusCode::UNAUTHORIZED {
            return Err(Error::failed(
                "GitHub rejected the token (401): it is wrong, expired or revoked",
            )
            .hint(
                "set GITHUB_TOKEN, or the action's `token` input, to a valid token for this server",
            )
            .fault(Fault::Denied));
        }
        Ok(response)
    }

    fn observe(&self, response: &Response) {
        self.clock.advance(response);
        if let Some((name, quota)) = Quota::of(response) {
            self.quotas.lock().insert(name.to_owned(), quota);
        }
    }
}

/// A document's kind and name, such as `query Issue`.
fn operation(document: &str) -> &str {
    document.split(['(', '{']).next().unwrap_or_default().trim()
}

/// Recognises both kinds of rate limit. GraphQL reports them with status 200.
fn throttle(response: &Response, now: Option<Time>) -> Option<Throttle> {
    let retry_after = number_header(response, "retry-after").map(Duration::from_secs);
    let exhausted = number_header(response, "x-ratelimit-remaining") == Some(0);
    let says = |words| String::from_utf8_lossy(response.body()).contains(words);
    let limited = match response.status() {
        StatusCode::TOO_MANY_REQUESTS => true,
        StatusCode::FORBIDDEN => retry_after.is_some() || says("rate limit") || says(TOO_QUICK),
        StatusCode::UNPROCESSABLE_ENTITY => says(TOO_QUICK),
        StatusCode::OK => reply::is_rate_limit(response.body()),
        _ => false,
    };
    if !limited {
        return None;
    }
    let reset = number_header(response, "x-ratelimit-reset").filter(|_| exhausted);
    let until_reset = reset.zip(now).map(|(reset, now)| {
        Duration::from_secs(reset.saturating_sub(now.timestamp().unsigned_abs()).saturating_add(1))
    });
    let reason = if exhausted {
        "the token's hourly rate limit is used up"
    } else {
        "GitHub's secondary rate limit was hit"
    };
    Some(Throttle {
        wait: retry_after.or(until_reset).unwrap_or(SECONDARY_WAIT),
        reason: reason.to_owned(),
    })
}
