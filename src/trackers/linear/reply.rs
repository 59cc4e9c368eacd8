//! What Linear's replies and errors mean.

use std::time::Duration;

use ::http::StatusCode;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

use crate::error::{Error, Fault, Result};
use crate::model::Time;
use crate::system::graphql::Envelope;
use crate::system::http::{Response, Throttle, number_header};

/// For a rate limit that does not say when it ends.
const USUAL_WAIT: Duration = Duration::from_secs(60);

pub struct Reply(pub Envelope<ReplyError>);

#[derive(Debug, Deserialize)]
pub struct ReplyError {
    #[serde(default)]
    message: String,
    #[serde(default)]
    extensions: Extensions,
}

#[derive(Debug, Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct Extensions {
    code: String,
    user_presentable_message: Option<String>,
}

/// A limit inside a mutation that has begun is no throttle: part of it must not be sent twice.
pub fn throttle(response: &Response, now: Option<Time>) -> Option<Throttle> {
    let is_refusal = |reply: Value| {
        let errors = reply.get("errors").and_then(Value::as_array).into_iter().flatten();
        errors.filter(|error| error.get("path").is_none()).any(|error| {
            error.pointer("/extensions/code").is_some_and(|code| code == "RATELIMITED")
        })
    };
    let is_limited = match response.status() {
        StatusCode::TOO_MANY_REQUESTS => true,
        StatusCode::BAD_REQUEST => serde_json::from_slice(response.body()).is_ok_and(is_refusal),
        _ => false,
    };
    is_limited.then(|| Throttle {
        wait: number_header(response, "retry-after")
            .map(Duration::from_secs)
            .or_else(|| until_reset(response, now?))
            .unwrap_or(USUAL_WAIT),
        reason: "the Linear key's rate limit is used up".to_owned(),
    })
}

/// Resets are in milliseconds, by Linear's own clock.
fn until_reset(response: &Response, now: Time) -> Option<Duration> {
    let quota = |name, part| number_header(response, &format!("x-ratelimit-{name}-{part}"));
    let spent = ["requests", "endpoint-requests", "complexity"].into_iter();
    let spent = spent.filter(|name| {
        // One query may cost up to 10,000 points, so fewer than that can be too few.
        quota(*name, "remaining")
            .is_some_and(|left| left == 0 || (*name == "complexity" && left < 10_000))
    });
    let reset = spent.filter_map(|name| quota(name, "reset")).max()?;
    Some(Duration::from_secs(reset.div_ceil(1000).saturating_sub(now.timestamp().unsigned_abs())))
}

impl ReplyError {
    pub fn is_not_found(&self) -> bool {
        self.says("entity not found")
    }

    pub fn is_too_complex(&self) -> bool {
        self.says("too complex")
    }

    /// What was to be created exists already.
    pub fn is_conflict(&self) -> bool {
        self.says("conflict on insert") || self.says("already exists") || self.says("duplicate")
    }

    /// The request itself is sound, but not for the issue as it is now.
    pub fn is_invalid_input(&self) -> bool {
        matches!(self.extensions.code.as_str(), "INPUT_ERROR" | "INVALID_INPUT")
    }

    /// The key was turned away before any of the request was carried out.
    pub fn is_unauthenticated(&self) -> bool {
        self.extensions.code == "AUTHENTICATION_ERROR"
    }

    pub fn is_internal(&self) -> bool {
        self.extensions.code.starts_with("INTERNAL")
    }

    fn says(&self, words: &str) -> bool {
        let mut texts =
            std::iter::once(&self.message).chain(&self.extensions.user_presentable_message);
        texts.any(|text| text.to_lowercase().contains(words))
    }

    fn to_error(&self) -> Error {
        let said = self.extensions.user_presentable_message.as_ref().unwrap_or(&self.message);
        let error = Error::failed(format!("Linear answered: {said}"));
        match self.extensions.code.as_str() {
            "FORBIDDEN" => {
                error.hint("give the key read and write access to the team").fault(Fault::Denied)
            }
            "RATELIMITED" => error.hint("try again later").fault(Fault::RateLimited),
            _ if self.is_internal() => error.hint("run the command again").fault(Fault::Unknown),
            _ => error,
        }
    }
}

impl Reply {
    pub fn has(&self, is_it: impl Fn(&ReplyError) -> bool) -> bool {
        self.0.errors.iter().any(is_it)
    }

    /// The value at a JSON pointer into the data. Partial data is never taken for the whole.
    pub fn at<T: DeserializeOwned>(&self, pointer: &str) -> Result<T> {
        match (self.0.errors.first(), self.0.data.pointer(pointer)) {
            (Some(error), _) => Err(error.to_error()),
            (None, Some(value)) => T::deserialize(value).map_err(unreadable),
            (None, None) => Err(unreadable(format!("it lacks {pointer}"))),
        }
    }

    /// Fails unless every call of a mutation succeeded.
    pub fn check(&self) -> Result<()> {
        let payloads: serde_json::Map<String, Value> = self.at("")?;
        if payloads.values().all(|payload| payload.get("success") == Some(&Value::Bool(true))) {
            return Ok(());
        }
        Err(Error::failed("Linear did not confirm the write").fault(Fault::Unknown))
    }
}

pub fn unreadable(cause: impl std::fmt::Display) -> Error {
    Error::failed(format!("Linear's reply is not what its API describes: {cause}"))
        .hint("check LINEAR_API_URL and the proxy, then run the command again")
        .fault(Fault::Unknown)
}
