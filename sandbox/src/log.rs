//! The request log.

use std::time::Instant;

use http::Request;
use serde_json::Value;

/// One request. Fault predicates see it before `status`, `points` and `end` are known.
#[derive(Clone, Debug)]
pub struct Logged {
    pub method: String,
    /// As sent, with the query string.
    pub path: String,
    /// The GraphQL operation's name.
    pub operation: Option<String>,
    /// The GraphQL document.
    pub query: Option<String>,
    /// The GraphQL variables, or the JSON body of a REST request.
    pub input: Value,
    pub is_write: bool,
    /// Whose token it carried.
    pub login: Option<String>,
    pub status: u16,
    /// On GitHub, what it took from the token's hourly budget. On Linear, its complexity.
    pub points: u64,
    pub start: Instant,
    pub end: Instant,
}

impl Logged {
    /// The entry of a request that is yet to be served.
    pub(crate) fn of(request: &Request<Vec<u8>>, login: Option<String>, start: Instant) -> Self {
        Self {
            method: request.method().to_string(),
            path: request.uri().path_and_query().map(ToString::to_string).unwrap_or_default(),
            operation: None,
            query: None,
            input: serde_json::from_slice(request.body()).unwrap_or_default(),
            is_write: !request.method().is_safe(),
            login,
            status: 0,
            points: 0,
            start,
            end: start,
        }
    }

    /// Whether the path or the GraphQL document contains `text`.
    pub fn mentions(&self, text: &str) -> bool {
        self.path.contains(text) || self.query.as_ref().is_some_and(|query| query.contains(text))
    }
}

/// The longest chain of requests in which each starts after the one before it ended.
///
/// Add latency first: without it, requests sent together may not overlap.
pub fn round_trips(requests: &[Logged]) -> usize {
    let mut spans: Vec<_> = requests.iter().map(|request| (request.end, request.start)).collect();
    spans.sort();
    let mut free_at = None;
    let mut chain = 0;
    for (end, start) in spans {
        if free_at.is_none_or(|free_at| start >= free_at) {
            free_at = Some(end);
            chain += 1;
        }
    }
    chain
}
