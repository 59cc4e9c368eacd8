//! HTTP for every service: one exchange, and the policy for trying it again.

mod download;
mod quota;
mod response;
mod service;
mod tls;

use url::Url;

pub use download::download_tail;
pub use quota::{Quota, Usage, UsageMeter};
pub use response::{Response, SendError, buffer, header, number_header, send};
pub use service::{Repeat, Service, Throttle, backoff};
pub use tls::http_client;

use crate::error::{Error, Result};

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
