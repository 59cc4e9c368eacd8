//! Requests to one service, with bounded retries that never repeat a write blindly.

use std::time::Duration;

use chrono::{DateTime, Utc};
use http::StatusCode;
use parking_lot::Mutex;
use tracing::Instrument;
use url::Url;

use super::quota::UsageMeter;
use super::response::{Response, SendError, header};
use crate::error::{Error, Fault, Result};

const ATTEMPTS: u32 = 4;

/// A longer wait would burn runner minutes. The next run takes over instead.
const LONGEST_WAIT: Duration = Duration::from_secs(90);

/// Whether a request may be sent again when nobody knows what became of it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Repeat {
    /// A read, or a write that does no harm twice.
    Safe,
    /// A read that the caller would rather shrink than repeat, should it time out.
    UnlessSlow,
    /// The caller must look before it tries again.
    Never,
}

/// A reply that says "not now". The service did nothing, so even a write can be sent again.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Throttle {
    pub wait: Duration,
    pub reason: String,
}

/// The pause before the try that follows try number `attempt`, counted from 1. It has jitter, so
/// that workers who failed together do not come back together.
pub fn backoff(attempt: u32) -> Duration {
    let least = 100 << attempt.min(5);
    Duration::from_millis(fastrand::u64(least..=least + least / 2))
}

/// Says whether a reply is a throttle, given the service's time.
type FindThrottle = fn(&Response, Option<DateTime<Utc>>) -> Option<Throttle>;

pub struct Service {
    name: &'static str,
    pub meter: UsageMeter,
    find_throttle: FindThrottle,
    clock: Mutex<Option<DateTime<Utc>>>,
}

impl Service {
    pub fn new(name: &'static str, meter: UsageMeter, find_throttle: FindThrottle) -> Self {
        Self { name, meter, find_throttle, clock: Mutex::default() }
    }

    /// The latest `Date` of its replies.
    pub fn now(&self) -> Option<DateTime<Utc>> {
        *self.clock.lock()
    }

    /// Calls `send`, which makes one request to the URL that it is given, until the answer is
    /// neither a throttle, a redirect nor a server error. `name` is for the log.
    pub async fn request<F: Future<Output = Result<Response, SendError>>>(
        &self,
        name: &str,
        url: &str,
        repeat: Repeat,
        send: impl Fn(String) -> F,
    ) -> Result<Response> {
        let span = tracing::info_span!("request", service = self.name, operation = name);
        span.in_scope(|| tracing::debug!("{name}"));
        // Boxed, or every future above would hold a whole request, too deep for the compiler.
        Box::pin(self.retry(url.to_owned(), repeat, send).instrument(span)).await
    }

    async fn retry<F: Future<Output = Result<Response, SendError>>>(
        &self,
        mut url: String,
        repeat: Repeat,
        send: impl Fn(String) -> F,
    ) -> Result<Response> {
        let (service, mut attempt) = (self.name, 0);
        loop {
            attempt += 1;
            let unknown = |cause: String| Error::failed(cause).fault(Fault::Unknown);
            let retry_if = |allowed: bool| allowed.then(|| backoff(attempt));
            self.meter.count_request();
            let (error, wait) = match send(url.clone()).await {
                Err(SendError { maybe_sent, message }) => (
                    unknown(format!("no answer from {service} at {}: {message}", host(&url))).hint(
                        "check the network, the proxy and CA settings, then run the command again",
                    ),
                    retry_if(repeat != Repeat::Never || !maybe_sent),
                ),
                Ok(response) => match (self.observe(&response), response.status()) {
                    (Some(Throttle { wait, reason }), _) => (
                        Error::failed(reason)
                            .hint(format!("try again in {}", humantime::format_duration(wait)))
                            .fault(Fault::RateLimited),
                        (wait <= LONGEST_WAIT).then(|| wait + backoff(1)),
                    ),
                    (None, StatusCode::BAD_GATEWAY | StatusCode::GATEWAY_TIMEOUT)
                        if repeat == Repeat::UnlessSlow =>
                    {
                        (Error::failed(format!("{service} timed out")).fault(Fault::Slow), None)
                    }
                    (None, status) if status.is_server_error() => (
                        unknown(format!("{service} answered {status}"))
                            .hint("run the command again"),
                        retry_if(repeat != Repeat::Never),
                    ),
                    (None, status) if status.is_redirection() => {
                        url = redirect_target(&url, &response).ok_or_else(|| {
                            let host = host(&url);
                            Error::failed(format!(
                                "{service} redirected the request away from {host}"
                            ))
                            .hint("check the API URL: baton sends its token to no other host")
                        })?;
                        (
                            Error::failed(format!("{service} keeps redirecting")),
                            Some(Duration::ZERO),
                        )
                    }
                    (None, _) => return Ok(response),
                },
            };
            let Some(wait) = wait.filter(|_| attempt < ATTEMPTS) else { return Err(error) };
            if error.is(Fault::RateLimited) {
                let seconds = Duration::from_secs(wait.as_secs());
                tracing::info!("{error}; waiting {}", humantime::format_duration(seconds));
            } else {
                tracing::debug!("{error}; trying again");
            }
            tokio::time::sleep(wait).await;
        }
    }

    fn observe(&self, response: &Response) -> Option<Throttle> {
        self.meter.record_quota(response);
        let date = header(response, "date").and_then(|it| DateTime::parse_from_rfc2822(it).ok());
        let mut clock = self.clock.lock();
        *clock = date.map(|date| date.to_utc()).max(*clock);
        (self.find_throttle)(response, *clock)
    }
}

fn host(url: &str) -> String {
    Url::parse(url).ok().and_then(|url| url.host_str().map(str::to_owned)).unwrap_or_default()
}

/// A renamed repository redirects within its server. The method and the body stay as they were.
fn redirect_target(from: &str, response: &Response) -> Option<String> {
    let from = Url::parse(from).ok()?;
    let to = from.join(header(response, "location")?).ok()?;
    (to.origin() == from.origin()).then(|| to.into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pauses_vary_within_their_bounds() {
        fastrand::seed(1);
        for (attempt, least) in [(1, 200), (3, 800), (99, 3200)] {
            let pauses: std::collections::BTreeSet<_> =
                (0..50).map(|_| backoff(attempt).as_millis()).collect();
            assert!(pauses.len() > 25, "{pauses:?}");
            assert!(pauses.iter().all(|pause| (least..=least * 3 / 2).contains(pause)));
        }
    }
}
