//! Bounded retries that never repeat a write blindly.

use std::time::Duration;

use http::StatusCode;

use super::{Request, Response, Transport, header};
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

/// Sends `request` until `service` gives an answer that is neither a throttle nor a server error.
///
/// `inspect` sees every reply, and says whether it is a throttle.
pub async fn exchange(
    service: &str,
    transport: &dyn Transport,
    mut request: Request,
    repeat: Repeat,
    inspect: impl Fn(&Response) -> Option<Throttle>,
) -> Result<Response> {
    let mut attempt = 0;
    loop {
        attempt += 1;
        let unknown = |cause: String| Error::failed(cause).fault(Fault::Unknown);
        let retry_if = |allowed: bool| allowed.then(|| backoff(attempt));
        let (error, wait) = match transport.send(request.clone()).await {
            Err(error) => (
                unknown(format!(
                    "no answer from {service} at {}: {}",
                    host(&request),
                    error.message
                ))
                .hint("check the network, the proxy and CA settings, then run the command again"),
                retry_if(repeat != Repeat::Never || !error.maybe_sent),
            ),
            Ok(response) => match (inspect(&response), response.status()) {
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
                    unknown(format!("{service} answered {status}")).hint("run the command again"),
                    retry_if(repeat != Repeat::Never),
                ),
                (None, status) if status.is_redirection() => {
                    *request.uri_mut() = redirect_target(&request, &response).ok_or_else(|| {
                        Error::failed(format!(
                            "{service} redirected the request away from {}",
                            host(&request)
                        ))
                        .hint("check the API URL: baton sends its token to no other host")
                    })?;
                    (Error::failed(format!("{service} keeps redirecting")), Some(Duration::ZERO))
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

fn host(request: &Request) -> &str {
    request.uri().host().unwrap_or_default()
}

/// A renamed repository redirects within its server. The method and the body stay as they were.
fn redirect_target(request: &Request, response: &Response) -> Option<http::Uri> {
    let from = url::Url::parse(&request.uri().to_string()).ok()?;
    let to = from.join(header(response, "location")?).ok()?;
    (to.origin() == from.origin()).then(|| to.as_str().parse().ok()).flatten()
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
