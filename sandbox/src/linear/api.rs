//! The front door: authentication, the rate limit and the complexity limit.

use std::sync::LazyLock;
use std::time::Instant;

use chrono::TimeDelta;
use http::Request;
use serde_json::{Value, json};

use super::graph::{Node, Resolver};
use super::{Linear, complexity, error, text};
use crate::clock::{Time, http_date};
use crate::faults::Fault;
use crate::graphql::Api;
use crate::log::Logged;
use crate::reply::{Reply, json_reply, set_header};

pub const PREFIX: &str = "/linear/";
pub const PATH: &str = "/linear/graphql";

pub static API: LazyLock<Api> = LazyLock::new(|| Api::new(include_str!("schema.graphql")));

#[derive(Clone, Copy)]
pub struct Budget {
    used: u64,
    reset: Time,
}

impl Linear {
    fn caller(&self, request: &Request<Vec<u8>>) -> Option<&String> {
        let (user, end) = self.keys.get(request.headers().get("authorization")?.to_str().ok()?)?;
        end.is_none_or(|end| self.time() < end).then_some(user)
    }

    pub fn describe(&self, request: &Request<Vec<u8>>, start: Instant) -> Logged {
        let login = self.caller(request).map(|user| text(&self.get(user)["displayName"]));
        let mut entry = Logged::of(request, login, start);
        if entry.path == PATH {
            API.describe(&mut entry);
        } else {
            // Asking for a token changes nothing in the workspace.
            entry.is_write = false;
        }
        entry
    }

    pub fn serve(
        &mut self,
        request: &Request<Vec<u8>>,
        entry: &mut Logged,
        faults: &[Fault],
    ) -> Reply {
        if entry.path != PATH {
            return self.grant(request);
        }
        let Some(user) = self.caller(request).cloned() else {
            let kind = ("authentication error", "AUTHENTICATION_ERROR");
            let message = "Authentication required, not authenticated";
            return json_reply(401, &json!({ "errors": [error(message, kind, message)] }));
        };
        let (now, limit) = (self.time(), self.settings.rate_limit);
        let fresh = Budget { used: 0, reset: now + TimeDelta::hours(1) };
        let mut budget =
            self.budgets.get(&user).copied().filter(|budget| budget.reset > now).unwrap_or(fresh);
        for fault in faults {
            if let Fault::RateLimit(seconds) = fault {
                budget = Budget { used: limit, reset: now + TimeDelta::seconds((*seconds).into()) };
            }
        }
        let served = if budget.used < limit {
            budget.used += 1;
            self.run(&user, entry, faults)
        } else {
            let message = "Rate limit exceeded";
            Err(vec![error(message, ("ratelimited", "RATELIMITED"), message)])
        };
        self.budgets.insert(user, budget);
        let mut reply =
            served.unwrap_or_else(|errors| json_reply(400, &json!({ "errors": errors })));
        set_header(&mut reply, "x-ratelimit-requests-limit", limit);
        set_header(&mut reply, "x-ratelimit-requests-remaining", limit.saturating_sub(budget.used));
        set_header(&mut reply, "x-ratelimit-requests-reset", budget.reset.timestamp_millis());
        set_header(&mut reply, "x-complexity", entry.points);
        set_header(&mut reply, "date", http_date(now));
        reply
    }

    /// A failure is a list of errors with no data.
    fn run(&mut self, by: &str, entry: &mut Logged, faults: &[Fault]) -> Result<Reply, Vec<Value>> {
        let malformed =
            |message: &str| error(message, ("graphql error", "GRAPHQL_VALIDATION_FAILED"), message);
        let document = API.document(entry.query.as_deref().unwrap_or_default());
        let document = (*document).as_ref().map_err(|errors| {
            errors.iter().map(|error| malformed(&error.message)).collect::<Vec<_>>()
        })?;
        let call = API.call(document, entry).map_err(|message| vec![malformed(&message)])?;
        let points = complexity::of(document, &call.operation.selection_set, &call.variables);
        let most = self.settings.most_complexity;
        if points > most {
            let details = format!(
                "The query is too complex. Complexity: {points}. Maximum allowed complexity: {most}."
            );
            let kind = ("invalid input", "INPUT_ERROR");
            return Err(vec![error("Query too complex", kind, &details)]);
        }
        entry.points = points;
        let root = if call.operation.is_mutation() { Node::Mutation } else { Node::Query };
        Ok(call.execute(Resolver { linear: self, by }, root, faults))
    }
}
