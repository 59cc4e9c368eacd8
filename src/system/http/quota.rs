//! What a run has asked of each service, and what their replies say is left.

use std::collections::BTreeMap;
use std::sync::Arc;

use parking_lot::Mutex;
use serde::Serialize;

use super::response::{Response, header, number_header};

/// One hourly allowance of one token.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
pub struct Quota {
    pub remaining: u64,
    pub limit: u64,
}

#[derive(Debug, Clone, Default)]
pub struct Usage {
    /// Retries and requests that got no answer count too.
    pub requests: u64,
    /// By the token's name, then the quota's.
    pub quotas: BTreeMap<(&'static str, String), Quota>,
}

/// Adds up the requests of a run. Clones share the sum.
#[derive(Debug, Clone, Default)]
pub struct UsageMeter {
    usage: Arc<Mutex<Usage>>,
    /// The name under which this one keeps quotas.
    token: &'static str,
}

impl UsageMeter {
    pub fn for_token(&self, token: &'static str) -> Self {
        Self { usage: self.usage.clone(), token }
    }

    pub fn usage(&self) -> Usage {
        self.usage.lock().clone()
    }

    /// This token's, by name.
    pub fn quotas(&self) -> impl Iterator<Item = (String, Quota)> {
        let all = self.usage().quotas.into_iter();
        all.filter_map(|((token, name), quota)| (token == self.token).then_some((name, quota)))
    }

    pub(super) fn count_request(&self) {
        self.usage.lock().requests += 1;
    }

    /// Under the name of the quota that it drew on: GitHub's `core` or `graphql`, or else `requests`.
    pub(super) fn record_quota(&self, response: &Response) {
        let read = |name: &str, prefix: &str| {
            let number = |part| number_header(response, &format!("{prefix}-{part}"));
            let quota = Quota { remaining: number("remaining")?, limit: number("limit")? };
            Some(((self.token, name.to_owned()), quota))
        };
        let resource = header(response, "x-ratelimit-resource").unwrap_or("core");
        let quota =
            read(resource, "x-ratelimit").or_else(|| read("requests", "x-ratelimit-requests"));
        self.usage.lock().quotas.extend(quota);
    }
}
