//! GitHub's replies: GraphQL's partial data and typed errors, and REST's statuses.

use http::StatusCode;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

use crate::error::{Error, Fault, Result};
use crate::system::graphql::Envelope;
pub use crate::system::graphql::Page;

/// The limit on new issues, comments and pull requests is worded like bad input.
pub(super) const TOO_QUICK: &str = "was submitted too quickly";

pub type Reply = Envelope<ReplyError>;

#[derive(Debug, Clone, Deserialize)]
pub struct ReplyError {
    #[serde(rename = "type")]
    pub kind: Option<String>,
    #[serde(default)]
    pub message: String,
    pub path: Option<Vec<Value>>,
}

impl ReplyError {
    pub fn is(&self, kind: &str) -> bool {
        self.kind.as_deref() == Some(kind)
    }

    /// Whether the error lies in or below a field of this name or alias.
    pub fn is_under(&self, field: &str) -> bool {
        self.path.iter().flatten().any(|step| step == field)
    }

    /// Whether the error is that of this very field.
    pub fn is_at(&self, field: &str) -> bool {
        self.path.iter().flatten().last().is_some_and(|step| step == field)
    }

    /// The field, type or argument that the server is too old for.
    pub fn unknown_name(&self) -> Option<&str> {
        let message = self.message.as_str();
        let field =
            message.strip_prefix("Field '").filter(|it| it.contains("doesn't exist on type"));
        let rest = field
            .or_else(|| message.strip_prefix("No such type "))
            .or_else(|| Some(message.split_once("doesn't accept argument '")?.1))?;
        rest.split(['\'', ',', ' ']).next()
    }

    pub fn is_too_quick(&self) -> bool {
        self.message.contains(TOO_QUICK)
    }

    pub fn is_locked(&self) -> bool {
        self.message.contains("because issue is locked")
    }

    /// The thing is not there, or not for this token.
    pub fn is_inaccessible(&self) -> bool {
        self.is("NOT_FOUND") || self.is("FORBIDDEN")
    }

    /// GitHub broke down while it worked, so a mutation may or may not have applied.
    pub fn is_internal(&self) -> bool {
        self.message.starts_with("Something went wrong")
            || ["INTERNAL", "SERVICE_UNAVAILABLE", "RESOURCE_LIMITS_EXCEEDED"]
                .iter()
                .any(|kind| self.is(kind))
    }

    pub fn into_error(self, permission: &str) -> Error {
        if self.is("FORBIDDEN") || self.is("INSUFFICIENT_SCOPES") {
            let reads_pulls = permission.ends_with("read")
                && (self.is_under("pullRequests") || self.is_under("pullRequest"));
            return denied(
                &self.message,
                if reads_pulls { "pull-requests: read" } else { permission },
            );
        }
        let error = Error::failed(format!("GitHub answered: {}", self.message));
        if self.is_too_quick() {
            error.hint("try again in a minute").fault(Fault::RateLimited)
        } else if self.is_locked() {
            error.hint("unlock the issue, or use the token of a person with write access")
        } else if self.is_internal() {
            error.hint("run the command again").fault(Fault::Unknown)
        } else {
            error
        }
    }
}

impl Reply {
    pub(super) fn has_internal_error(&self) -> bool {
        self.errors.iter().any(ReplyError::is_internal)
    }

    /// Some tokens cannot read checks at all. That costs the evidence, not the whole run. A check
    /// that only hides where it came from, as a private App's does, still counts.
    pub fn ignore_hidden_checks(&mut self) -> bool {
        self.ignore_errors(|error| {
            error.is("FORBIDDEN") && (error.is_under("workflowRun") || error.is_under("app"))
        });
        self.ignore_errors(|error| error.is("FORBIDDEN") && error.is_under("statusCheckRollup"))
    }

    /// Fails on the first error. A refusal names `permission`, a line of a workflow's `permissions:`.
    pub fn check(&self, permission: &str) -> Result<()> {
        match self.errors.first() {
            Some(error) => Err(error.clone().into_error(permission)),
            None if self.data.is_object() => Ok(()),
            None => Err(unreadable("it has neither data nor errors")),
        }
    }

    /// The value at a JSON pointer into the data. Partial data is never taken for the whole.
    pub fn at<T: DeserializeOwned>(&self, pointer: &str, permission: &str) -> Result<T> {
        self.check(permission)?;
        T::deserialize(self.data.pointer(pointer).unwrap_or(&Value::Null)).map_err(unreadable)
    }

    /// Like [`Self::at`], for a connection that counts as empty if it is absent.
    pub fn page_at<T: DeserializeOwned>(&self, pointer: &str, permission: &str) -> Result<Page<T>> {
        self.at(pointer, permission).map(Option::unwrap_or_default)
    }
}

/// Only a reply in which nothing was done counts: part of a mutation must not be sent twice.
pub(super) fn is_rate_limit(body: &[u8]) -> bool {
    let limited = |error: &ReplyError| {
        error.is("RATE_LIMIT")
            || error.is("RATE_LIMITED")
            || error.message.contains("secondary rate limit")
    };
    let is_refusal = |Reply { data, errors }: Reply| match data.as_object() {
        None => errors.iter().any(|error| limited(error) || error.is_too_quick()),
        Some(calls) => {
            !errors.is_empty()
                && errors.iter().all(ReplyError::is_too_quick)
                && calls.values().all(Value::is_null)
        }
    };
    // Real pages are large, and need not be parsed twice.
    body.len() < 4096 && serde_json::from_slice(body).is_ok_and(is_refusal)
}

pub(super) fn unreadable(cause: impl std::fmt::Display) -> Error {
    Error::failed(format!("GitHub's reply is not what its API describes: {cause}"))
        .hint("check GITHUB_API_URL and the proxy, then run the command again")
        .fault(Fault::Unknown)
}

pub(super) fn denied(message: &str, permission: &str) -> Error {
    Error::failed(format!("GitHub refused the token: {message}"))
        .hint(format!(
            "add `{permission}` under `permissions:` in the workflow; outside Actions, give the token that access"
        ))
        .fault(Fault::Denied)
}

/// A REST reply below 500. The caller knows which statuses mean what.
pub struct RestReply {
    pub status: StatusCode,
    pub body: Vec<u8>,
}

impl RestReply {
    /// The body of a success. Any other status is an error, and a 403 names `permission`.
    pub fn decode<T: DeserializeOwned>(&self, permission: &str) -> Result<T> {
        match self.status {
            status if status.is_success() => serde_json::from_slice(&self.body).map_err(unreadable),
            StatusCode::FORBIDDEN => Err(denied(&self.message(), permission)),
            status => Err(Error::failed(format!("GitHub answered {status}: {}", self.message()))),
        }
    }

    /// Like [`Self::decode`], but a 404 is an answer.
    pub fn found<T: DeserializeOwned>(&self, permission: &str) -> Result<Option<T>> {
        if self.status == StatusCode::NOT_FOUND {
            Ok(None)
        } else {
            self.decode(permission).map(Some)
        }
    }

    /// GitHub's explanation of a refusal, with its details.
    pub fn message(&self) -> String {
        #[derive(Deserialize)]
        struct Refusal {
            message: String,
            #[serde(default)]
            errors: Vec<Value>,
        }
        let Ok(Refusal { message, errors }) = serde_json::from_slice(&self.body) else {
            return "no explanation".to_owned();
        };
        let details = errors.iter().filter_map(|error| {
            error.get("message").or_else(|| error.get("code")).unwrap_or(error).as_str()
        });
        std::iter::once(message.as_str()).chain(details).collect::<Vec<_>>().join(": ")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_an_older_server_lacks_is_read_from_its_words() {
        for (message, name) in [
            ("Field 'parent' doesn't exist on type 'Issue'", Some("parent")),
            ("No such type IssueFields, so it can't be a fragment condition", Some("IssueFields")),
            ("Field 'items' doesn't accept argument 'archivedStates'", Some("archivedStates")),
            ("Field 'items' is missing required arguments: first", None),
        ] {
            let error = ReplyError { kind: None, message: message.to_owned(), path: None };
            assert_eq!(error.unknown_name(), name);
        }
    }
}
