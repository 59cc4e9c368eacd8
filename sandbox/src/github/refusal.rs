//! The ways in which GitHub says no, in the words of each API.

use serde_json::{Value, json};

use crate::reply::{Reply, json_reply, set_header};

pub type Outcome<T = ()> = Result<T, Refusal>;

#[derive(Clone, Debug)]
pub enum Refusal {
    NotFound(String),
    Forbidden(String),
    /// An installation token lacks this permission, such as `issues=write`.
    Permission(String),
    Scopes(String),
    Unprocessable(String),
    /// REST's `Validation Failed`, with its one entry in `errors`.
    Invalid {
        resource: &'static str,
        field: &'static str,
        code: &'static str,
        message: String,
    },
    /// Looks exactly like an outage.
    Opaque,
}

impl Refusal {
    pub fn not_found() -> Self {
        Self::NotFound("Not Found".into())
    }

    pub fn unprocessable(message: impl Into<String>) -> Self {
        Self::Unprocessable(message.into())
    }

    pub fn too_quick() -> Self {
        Self::custom("Issue", "", "was submitted too quickly")
    }

    pub fn lacks_project_scope() -> Self {
        let message = "Your token has not been granted the required scopes to execute this query. \
                       The 'id' field requires one of the following scopes: ['read:project'], \
                       but your token has only been granted the: ['repo', 'workflow'] scopes.";
        Self::Scopes(message.into())
    }

    pub fn custom(resource: &'static str, field: &'static str, message: impl Into<String>) -> Self {
        Self::Invalid { resource, field, code: "custom", message: message.into() }
    }

    pub fn message(&self) -> &str {
        match self {
            Self::NotFound(message)
            | Self::Forbidden(message)
            | Self::Scopes(message)
            | Self::Unprocessable(message)
            | Self::Invalid { message, .. } => message,
            Self::Permission(_) => "Resource not accessible by integration",
            Self::Opaque => {
                "Something went wrong while executing your query. \
                 Please include `0000:0000:0000000` when reporting this issue."
            }
        }
    }

    pub fn rest(&self) -> Reply {
        let status = match self {
            Self::NotFound(_) => 404,
            Self::Forbidden(_) | Self::Permission(_) | Self::Scopes(_) => 403,
            Self::Unprocessable(_) | Self::Invalid { .. } => 422,
            Self::Opaque => 500,
        };
        let mut body = error_body(status, self.message());
        if let Self::Invalid { resource, field, code, message } = self {
            let mut error = json!({ "resource": resource, "code": code });
            if !field.is_empty() {
                error["field"] = json!(field);
            }
            if *code == "custom" {
                error["message"] = json!(message);
            }
            body["message"] = json!("Validation Failed");
            body["errors"] = json!([error]);
        }
        let mut reply = json_reply(status, &body);
        if let Self::Permission(needed) = self {
            set_header(&mut reply, "x-accepted-github-permissions", needed);
        }
        reply
    }
}

pub fn error_body(status: u16, message: &str) -> Value {
    json!({
        "message": message,
        "documentation_url": "https://docs.github.com/rest",
        "status": status.to_string(),
    })
}

/// The GraphQL error.
impl From<Refusal> for Value {
    fn from(refusal: Refusal) -> Self {
        let kind = match refusal {
            Refusal::NotFound(_) => "NOT_FOUND",
            Refusal::Forbidden(_) | Refusal::Permission(_) => "FORBIDDEN",
            Refusal::Scopes(_) => "INSUFFICIENT_SCOPES",
            Refusal::Unprocessable(_) | Refusal::Invalid { .. } => "UNPROCESSABLE",
            Refusal::Opaque => return json!({ "message": refusal.message() }),
        };
        json!({ "type": kind, "message": refusal.message() })
    }
}

impl From<git2::Error> for Refusal {
    fn from(_: git2::Error) -> Self {
        Self::Opaque
    }
}
