//! The front door: authentication, rate limits, and the choice between the two APIs.

use std::time::Instant;

use http::{Method, Request};

use super::GitHub;
use super::access::{Budget, Caller};
use super::refusal::{Refusal, error_body};
use super::rest::STORAGE;
use crate::faults::Fault;
use crate::log::Logged;
use crate::reply::{Reply, json_reply, set_header};

/// One token's budget for one API, while a request draws on it.
pub struct Meter {
    pub limit: u64,
    pub budget: Budget,
    pub spent: u64,
}

impl Meter {
    pub fn remaining(&self) -> u64 {
        self.limit.saturating_sub(self.budget.used)
    }

    /// False when nothing was left.
    pub fn spend(&mut self, points: u64) -> bool {
        if self.remaining() == 0 {
            return false;
        }
        self.budget.used += points;
        self.spent += points;
        true
    }
}

pub fn exhausted(caller: &Caller) -> String {
    let whom = if caller.is_user() { "user" } else { "installation" };
    format!("API rate limit exceeded for {whom} ID 1.")
}

pub fn header<'a>(request: &'a Request<Vec<u8>>, name: &str) -> Option<&'a str> {
    request.headers().get(name)?.to_str().ok()
}

fn token(request: &Request<Vec<u8>>) -> Option<&str> {
    let (scheme, token) = header(request, "authorization")?.split_once(' ')?;
    ["bearer", "token"].contains(&scheme.to_lowercase().as_str()).then_some(token)
}

fn is_graphql(request: &Request<Vec<u8>>) -> bool {
    request.method() == Method::POST && ["/graphql", "/api/graphql"].contains(&request.uri().path())
}

fn error(status: u16, message: &str) -> Reply {
    json_reply(status, &error_body(status, message))
}

impl GitHub {
    /// The log's entry for a request that is yet to be served.
    pub fn describe(&self, request: &Request<Vec<u8>>, start: Instant) -> Logged {
        let token = token(request).and_then(|token| self.tokens.get(token));
        let mut entry = Logged::of(request, token.map(|token| token.caller.login.clone()), start);
        if is_graphql(request) {
            self.api().describe(&mut entry);
        }
        entry
    }

    pub fn serve(
        &mut self,
        request: &Request<Vec<u8>>,
        entry: &mut Logged,
        faults: &[Fault],
    ) -> Reply {
        if let Some(id) = request.uri().path().strip_prefix(STORAGE) {
            return self.serve_log(id, request);
        }
        let Some(secret) = token(request) else { return error(401, "Requires authentication") };
        let Some(token) = self.tokens.get(secret).filter(|token| !token.is_revoked) else {
            return error(401, "Bad credentials");
        };
        let caller = token.caller.clone();
        let is_graphql = is_graphql(request);
        let mut meter = self.meter(&caller, if is_graphql { token.graphql } else { token.core });
        let (mut throttled, mut too_quick) = (None, None);
        for fault in faults {
            match fault {
                Fault::RateLimit(seconds) => {
                    let reset = self.now.timestamp() + i64::from(*seconds);
                    meter.budget = Budget { used: meter.limit, reset };
                }
                Fault::SecondaryRateLimit(seconds) => throttled = Some(secondary_limit(*seconds)),
                Fault::TooQuick(seconds) => too_quick = Some(*seconds),
                _ => {}
            }
        }
        let version = header(request, "x-github-api-version");
        let mut reply = if let Some(reply) = throttled {
            reply
        } else if !request.body().is_empty()
            && serde_json::from_slice::<serde::de::IgnoredAny>(request.body()).is_err()
        {
            error(400, "Problems parsing JSON")
        } else if is_graphql {
            self.graphql(&caller, entry, faults, &mut meter)
        } else if version.is_some_and(|version| !["2022-11-28", "2026-03-10"].contains(&version)) {
            error(400, "The version in X-GitHub-Api-Version is not a supported version.")
        } else if too_quick.is_some() && request.uri().path().ends_with("/pulls") {
            Refusal::too_quick().rest()
        } else if meter.spend(1) {
            self.rest(&caller, request, &entry.input).unwrap_or_else(|refusal| refusal.rest())
        } else {
            error(403, &exhausted(&caller))
        };
        if let Some(token) = self.tokens.get_mut(secret) {
            *(if is_graphql { &mut token.graphql } else { &mut token.core }) = meter.budget;
        }
        entry.points = meter.spent;
        if let Some(seconds) = too_quick.flatten() {
            set_header(&mut reply, "retry-after", seconds);
        }
        set_header(&mut reply, "x-ratelimit-limit", meter.limit);
        set_header(&mut reply, "x-ratelimit-remaining", meter.remaining());
        set_header(&mut reply, "x-ratelimit-used", meter.budget.used);
        set_header(&mut reply, "x-ratelimit-reset", meter.budget.reset);
        set_header(&mut reply, "x-ratelimit-resource", if is_graphql { "graphql" } else { "core" });
        if let super::access::Grant::User { project_scope } = caller.grant {
            let scopes = if project_scope { "project, repo, workflow" } else { "repo, workflow" };
            set_header(&mut reply, "x-oauth-scopes", scopes);
        }
        reply
    }

    fn meter(&self, caller: &Caller, mut budget: Budget) -> Meter {
        let now = self.now.timestamp();
        if budget.reset <= now {
            budget = Budget { used: 0, reset: now + 3600 };
        }
        let usual = if caller.is_actions() { 1000 } else { 5000 };
        Meter { limit: self.settings.rate_limit.unwrap_or(usual), budget, spent: 0 }
    }
}

fn secondary_limit(retry_after: Option<u32>) -> Reply {
    let message = "You have exceeded a secondary rate limit. \
                   Please wait a few minutes before you try again.";
    let mut reply = error(403, message);
    if let Some(seconds) = retry_after {
        set_header(&mut reply, "retry-after", seconds);
    }
    reply
}
