//! HTTP for every service: one exchange, and the policy for trying it again.

mod clock;
mod quota;
mod retry;
mod tls;

use async_trait::async_trait;
use http_body_util::{BodyExt, Limited};
use url::Url;

pub use clock::{Clock, date};
pub use quota::{Ledger, Quota, Usage};
pub use retry::{Repeat, Throttle, backoff, exchange};
pub use tls::http_client;

use crate::error::{Error, Result};

const LARGEST_REPLY: usize = 64 << 20;

pub type Request = http::Request<Vec<u8>>;
pub type Response = http::Response<Vec<u8>>;

/// An authenticated connection that sends each request exactly once.
#[async_trait]
pub trait Transport: Send + Sync {
    async fn send(&self, request: Request) -> Result<Response, SendError>;
}

#[derive(Debug, Clone)]
pub struct SendError {
    /// False only when the request certainly never left, as when the connection was refused.
    pub maybe_sent: bool,
    pub message: String,
}

impl SendError {
    /// Keeps the innermost cause: the layers above it only repeat the URL.
    pub fn from_chain(error: &(dyn std::error::Error + 'static)) -> Self {
        let chain = || std::iter::successors(Some(error), |error| error.source());
        let http = || chain().filter_map(|error| error.downcast_ref::<reqwest::Error>());
        let message = match chain().last() {
            Some(cause) if !http().any(reqwest::Error::is_timeout) => cause.to_string(),
            _ => "the request timed out".to_owned(),
        };
        Self { maybe_sent: !http().any(reqwest::Error::is_connect), message }
    }
}

pub fn header<'a>(response: &'a Response, name: &str) -> Option<&'a str> {
    response.headers().get(name)?.to_str().ok()
}

pub fn number_header(response: &Response, name: &str) -> Option<u64> {
    header(response, name)?.trim().parse().ok()
}

/// Reads a reply to its end.
pub async fn buffer<B>(response: http::Response<B>) -> Result<Response, SendError>
where
    B: BodyExt<Error: std::error::Error + Send + Sync + 'static>,
{
    let (head, body) = response.into_parts();
    let body = Limited::new(body, LARGEST_REPLY).collect().await;
    let body = body.map_err(|error| SendError::from_chain(error.as_ref()))?;
    Ok(Response::from_parts(head, body.to_bytes().into()))
}

/// The URL that `variable` holds, without a trailing slash.
pub fn checked_url(variable: &str, text: &str) -> Result<String> {
    match Url::parse(text) {
        Ok(url)
            if matches!(url.scheme(), "http" | "https")
                && url.username().is_empty()
                && url.password().is_none() =>
        {
            Ok(url.as_str().trim_end_matches('/').to_owned())
        }
        _ => Err(Error::usage(format!("{variable} is not a plain http or https URL"))
            .hint("write it like https://host.example.com, with no user name or password")),
    }
}
