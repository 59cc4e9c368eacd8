//! HTTP replies, for any service.

use http::{HeaderValue, Response, StatusCode};
use serde_json::Value;

use crate::faults::NoReply;

pub type Reply = Response<Vec<u8>>;

pub const JSON: &str = "application/json; charset=utf-8";

pub fn reply(status: u16, content_type: &str, body: Vec<u8>) -> Reply {
    let mut reply = Response::new(body);
    *reply.status_mut() = StatusCode::from_u16(status).unwrap_or(StatusCode::BAD_GATEWAY);
    set_header(&mut reply, "content-type", content_type);
    reply
}

pub fn json_reply(status: u16, body: &Value) -> Reply {
    reply(status, JSON, serde_json::to_vec(body).unwrap_or_default())
}

pub fn set_header(reply: &mut Reply, name: &'static str, value: impl ToString) {
    if let Ok(value) = HeaderValue::try_from(value.to_string()) {
        reply.headers_mut().insert(name, value);
    }
}

/// Server errors come from a gateway, which answers in HTML.
pub fn failure(status: u16) -> Reply {
    let reason = StatusCode::from_u16(status).ok().and_then(|status| status.canonical_reason());
    let reason = reason.unwrap_or("Error");
    if status >= 500 {
        reply(status, "text/html", format!("<html><h1>{status} {reason}</h1></html>").into_bytes())
    } else {
        json_reply(status, &serde_json::json!({ "message": reason }))
    }
}

pub fn no_reply(how: NoReply) -> Reply {
    let mut reply = reply(599, "text/plain", Vec::new());
    reply.extensions_mut().insert(how);
    reply
}
