//! REST and GraphQL calls with one token, and what the replies say of the clock and the quota.

use std::collections::BTreeMap;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use ::http::{Method, StatusCode};
use octocrab::Octocrab;
use parking_lot::Mutex;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::{Value, json};

use super::documents::{Query, Schema};
use super::endpoints::Endpoints;
use super::page_sizes::PageSizes;
use super::reply::{self, Reply, ReplyError, RestReply, TOO_QUICK};
use crate::error::{Error, Fault, Result};
use crate::model::Time;
use crate::system::Writer;
use crate::system::http::{
    self, Quota, Repeat, Response, SendError, Service, Throttle, UsageMeter, backoff, number_header,
};

/// What GitHub asks for when a secondary limit comes with no `retry-after`.
const SECONDARY_WAIT: Duration = Duration::from_secs(60);

/// Bulk work leaves one part in this many of each hourly quota to events and claims.
const RESERVE_SHARE: u64 = 5;

tokio::task_local! {
    /// Set for bulk work only, so that a claim which runs beside it may still use the reserve.
    static KEEPS_RESERVE: ();
}

/// Octocrab builds, authenticates and sends each request. Its typed calls are not used: they drop
/// GraphQL's partial data, fail on enum values that are new, and hide the headers of a reply.
pub struct Client {
    octocrab: Octocrab,
    service: Service,
    endpoints: Endpoints,
    writes: AtomicU32,
    page_sizes: Mutex<PageSizes>,
    pub(super) schema: Mutex<Schema>,
}

impl Client {
    pub fn new(octocrab: Octocrab, endpoints: Endpoints, meter: UsageMeter) -> Self {
        Self {
            octocrab,
            service: Service::new("GitHub", meter, throttle),
            endpoints,
            writes: AtomicU32::new(0),
            page_sizes: Mutex::default(),
            schema: Mutex::default(),
        }
    }

    /// GitHub's time at its latest reply. Leases are never timed by this machine.
    pub fn now(&self) -> Result<Time> {
        self.service.now().ok_or_else(|| {
            Error::failed("GitHub's replies have no Date header, so leases cannot be timed")
                .hint("let the proxy between here and GitHub pass that header on")
        })
    }

    /// What is left of each quota that was drawn on.
    pub fn remaining(&self) -> BTreeMap<String, u64> {
        self.service.meter.quotas().map(|(name, quota)| (name, quota.remaining)).collect()
    }

    /// How far the scarcer quota is above the reserve.
    pub fn spare_quota(&self) -> u64 {
        let spare = |quota: Quota| quota.remaining.saturating_sub(quota.limit / RESERVE_SHARE);
        self.service.meter.quotas().map(|(_, quota)| spare(quota)).min().unwrap_or(u64::MAX)
    }

    /// Fails like a rate limit unless `cost`, and at least one request, can be spared.
    pub fn check_quota(&self, cost: u64) -> Result<()> {
        if self.spare_quota() >= cost.max(1) {
            return Ok(());
        }
        Err(Error::failed("the token's hourly quota runs low, and events need the rest")
            .fault(Fault::RateLimited))
    }

    /// Runs `work`, whose requests fail rather than draw on the reserve.
    pub async fn keeping_reserve<T>(work: impl Future<Output = T>) -> T {
        KEEPS_RESERVE.scope((), work).await
    }

    /// How many requests so far have asked for a change.
    pub fn writes(&self) -> u32 {
        self.writes.load(Relaxed)
    }

    /// `path` starts with a slash, and its parts are encoded already.
    pub async fn get(&self, path: &str) -> Result<RestReply> {
        self.rest(Method::GET, path, None).await
    }

    /// Where GitHub keeps a download. The link is signed, and must not be sent the token.
    pub async fn link(&self, path: &str, permission: &str) -> Result<String> {
        let send = async |url: String| {
            let mut response = self.exchange(&Method::GET, url, None).await?;
            // This redirect is the answer. That of a renamed repository is still followed.
            if response.status() == StatusCode::FOUND {
                *response.body_mut() =
                    json!(http::header(&response, "location")).to_string().into();
                *response.status_mut() = StatusCode::OK;
            }
            Ok(response)
        };
        let (name, api) = (format!("GET {path}"), &self.endpoints.rest);
        let response =
            self.service.request(&name, &format!("{api}{path}"), Repeat::Safe, send).await?;
        let link: String = RestReply { status: response.status(), body: response.into_body() }
            .decode(permission)?;
        if link.starts_with("https://") || link.starts_with("http://") && api.starts_with("http://")
        {
            return Ok(link);
        }
        Err(Error::failed("GitHub's link to it is not HTTPS"))
    }

    /// Only for a request that does no harm when it is sent twice.
    pub async fn post(&self, _: &Writer, path: &str, body: Value) -> Result<RestReply> {
        self.writes.fetch_add(1, Relaxed);
        self.rest(Method::POST, path, Some(body)).await
    }

    pub async fn delete(&self, _: &Writer, path: &str) -> Result<RestReply> {
        self.writes.fetch_add(1, Relaxed);
        self.rest(Method::DELETE, path, None).await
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

    async fn rest(&self, method: Method, path: &str, body: Option<Value>) -> Result<RestReply> {
        let (name, url) = (format!("{method} {path}"), format!("{}{path}", self.endpoints.rest));
        self.send(&name, method, &url, body, Repeat::Safe).await
    }

    /// Runs a query, without those of its newer parts that the server turns out to lack. Typed
    /// errors are left for the caller.
    pub async fn query(
        &self,
        document: impl Fn(&Schema) -> Query,
        variables: Value,
    ) -> Result<Reply> {
        loop {
            let tried = document(&self.schema.lock());
            let reply = self.query_page(&tried, &variables).await?;
            let mut schema = self.schema.lock();
            let unknown = reply.errors.iter().filter_map(ReplyError::unknown_name);
            let unknown: Vec<_> = unknown.map(str::to_owned).collect();
            let is_understood = unknown.is_empty();
            schema.lacks.extend(unknown);
            if is_understood || document(&schema) == tried {
                return Ok(reply);
            }
        }
    }

    /// A variable named `size` is taken for the size of a page, and is halved if GitHub times out.
    async fn query_page(&self, document: &Query, variables: &Value) -> Result<Reply> {
        let size = variables.get("size").and_then(|size| usize::try_from(size.as_u64()?).ok());
        let Some(size) = size else { return self.query_with_retries(document, variables).await };
        let page = |size: usize| {
            let mut variables = variables.clone();
            variables["size"] = size.into();
            (document.clone(), variables)
        };
        Ok(self.query_shrinking(operation(document.text()), size, page).await?.0)
    }

    /// Asks about `items`, up to `most` at a time, and hands each reply to `take` with its items.
    pub async fn in_batches<T>(
        &self,
        listing: &str,
        (mut items, most): (&[T], usize),
        ask: impl Fn(&[T]) -> (Query, Value),
        mut take: impl FnMut(&[T], Reply) -> Result<()>,
    ) -> Result<()> {
        while !items.is_empty() {
            let split = move |size| items.split_at_checked(size).unwrap_or((items, &[]));
            let page = |size| ask(split(size).0);
            let (reply, size) = self.query_shrinking(listing, items.len().min(most), page).await?;
            take(split(size).0, reply)?;
            items = split(size).1;
        }
        Ok(())
    }

    /// Asks for up to `wanted` items with the query that `page` makes for a size. Returns the size
    /// that was answered. Only a page of one is ever sent twice.
    async fn query_shrinking(
        &self,
        listing: &str,
        wanted: usize,
        page: impl Fn(usize) -> (Query, Value),
    ) -> Result<(Reply, usize)> {
        loop {
            let size = self.page_sizes.lock().size(listing, wanted);
            let (document, variables) = page(size);
            let reply = if size > 1 {
                self.graphql(document.text(), &variables, Repeat::UnlessSlow).await
            } else {
                self.query_with_retries(&document, &variables).await
            };
            let is_too_much = reply
                .as_ref()
                .map_or_else(|error| error.is(Fault::Slow), Reply::has_internal_error);
            if size <= 1 || !is_too_much {
                self.page_sizes.lock().answered(listing);
                return Ok((reply?, size));
            }
            tracing::debug!("{listing} timed out on a page of {size}; halving it");
            self.page_sizes.lock().timed_out(listing, size);
            tokio::time::sleep(backoff(0)).await;
        }
    }

    /// Runs a query, again if GitHub fails inside it.
    async fn query_with_retries(&self, document: &Query, variables: &Value) -> Result<Reply> {
        for attempt in 1..3 {
            let reply = self.graphql(document.text(), variables, Repeat::Safe).await?;
            if !reply.has_internal_error() {
                return Ok(reply);
            }
            tokio::time::sleep(backoff(attempt)).await;
        }
        self.graphql(document.text(), variables, Repeat::Safe).await
    }

    async fn graphql(&self, document: &str, variables: &Value, repeat: Repeat) -> Result<Reply> {
        let body = json!({ "query": document, "variables": variables });
        let (name, url) = (operation(document), &self.endpoints.graphql);
        self.send(name, Method::POST, url, Some(body), repeat).await?.decode("contents: read")
    }

    async fn exchange(
        &self,
        method: &Method,
        url: String,
        body: Option<&Value>,
    ) -> Result<Response, SendError> {
        let failed = |error: octocrab::Error| SendError::from_chain(&error);
        let head = ::http::Request::builder().method(method).uri(url);
        let request = self.octocrab.build_request(head, body).map_err(failed)?;
        http::buffer(self.octocrab.execute(request).await.map_err(failed)?).await
    }

    async fn send(
        &self,
        name: &str,
        method: Method,
        url: &str,
        body: Option<Value>,
        repeat: Repeat,
    ) -> Result<RestReply> {
        if KEEPS_RESERVE.try_get().is_ok() {
            self.check_quota(1)?;
        }
        let send = |url| self.exchange(&method, url, body.as_ref());
        let response = self.service.request(name, url, repeat, send).await?;
        if response.status() == StatusCode::UNAUTHORIZED {
            return Err(Error::failed(
                "GitHub rejected the token (401): it is wrong, expired or revoked",
            )
            .hint(
                "set GITHUB_TOKEN, or the action's `token` input, to a valid token for this server",
            )
            .fault(Fault::Denied));
        }
        Ok(RestReply { status: response.status(), body: response.into_body() })
    }
}

/// Encodes a path, keeping its slashes.
pub(super) fn encode(path: &str) -> String {
    const RESERVED: &AsciiSet =
        &NON_ALPHANUMERIC.remove(b'/').remove(b'-').remove(b'_').remove(b'.');
    utf8_percent_encode(path, RESERVED).to_string()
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
