//! What a run has asked of each service, and what their replies say is left.

use std::collections::BTreeMap;
use std::sync::Arc;

use async_trait::async_trait;
use parking_lot::Mutex;
use serde::Serialize;

use super::{Request, Response, SendError, Transport, header, number_header};

/// One hourly allowance of one token.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
pub struct Quota {
    pub remaining: u64,
    pub limit: u64,
}

impl Quota {
    /// The quota that a reply drew on, and its name: GitHub's `core` or `graphql`, or else `requests`.
    pub fn of(response: &Response) -> Option<(&str, Self)> {
        let read = |prefix: &str| {
            let number = |name| number_header(response, &format!("{prefix}-{name}"));
            Some(Self { remaining: number("remaining")?, limit: number("limit")? })
        };
        match read("x-ratelimit") {
            Some(quota) => {
                Some((header(response, "x-ratelimit-resource").unwrap_or("core"), quota))
            }
            None => Some(("requests", read("x-ratelimit-requests")?)),
        }
    }
}

#[derive(Debug, Clone, Default)]
pub struct Usage {
    /// Retries and requests that got no answer count too.
    pub requests: u64,
    /// By the token's name, then the quota's.
    pub quotas: BTreeMap<(&'static str, String), Quota>,
}

/// Adds up the requests of all the connections that it watches. Clones share the sum.
#[derive(Debug, Clone, Default)]
pub struct Ledger(Arc<Mutex<Usage>>);

impl Ledger {
    pub fn watch(&self, token: &'static str, inner: Box<dyn Transport>) -> Box<dyn Transport> {
        Box::new(Watched { ledger: self.clone(), token, inner })
    }

    pub fn usage(&self) -> Usage {
        self.0.lock().clone()
    }
}

struct Watched {
    ledger: Ledger,
    token: &'static str,
    inner: Box<dyn Transport>,
}

#[async_trait]
impl Transport for Watched {
    async fn send(&self, request: Request) -> Result<Response, SendError> {
        self.ledger.0.lock().requests += 1;
        let response = self.inner.send(request).await?;
        if let Some((name, quota)) = Quota::of(&response) {
            self.ledger.0.lock().quotas.insert((self.token, name.to_owned()), quota);
        }
        Ok(response)
    }
}
