//! A reply that has been read to its end, or why none came.

use http_body_util::{BodyExt, Limited};

const LARGEST_REPLY: usize = 64 << 20;

pub type Response = http::Response<Vec<u8>>;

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

/// Sends a request once, and reads its reply.
pub async fn send(request: reqwest::RequestBuilder) -> Result<Response, SendError> {
    let response = request.send().await.map_err(|error| SendError::from_chain(&error))?;
    buffer(http::Response::<reqwest::Body>::from(response)).await
}
