//! Tokens for an app's client credentials.

use std::collections::HashMap;

use chrono::TimeDelta;
use http::Request;
use serde_json::json;

use super::{Linear, text};
use crate::reply::{Reply, json_reply};

const PATH: &str = "/linear/oauth/token";
const LIFE: TimeDelta = TimeDelta::days(30);

impl Linear {
    /// A new token revokes the app's last one, as the stricter version of Linear's manual has it.
    pub(super) fn grant(&mut self, request: &Request<Vec<u8>>) -> Reply {
        let refusal = |status, error: &str, description: &str| {
            json_reply(status, &json!({ "error": error, "error_description": description }))
        };
        if request.uri().path() != PATH || request.method() != "POST" {
            return refusal(404, "not_found", "Not found");
        }
        let form: HashMap<_, _> = url::form_urlencoded::parse(request.body()).collect();
        let field = |name: &str| form.get(name).map_or("", |value| value.as_ref());
        let kind = request.headers().get("content-type");
        if kind.is_none_or(|kind| kind != "application/x-www-form-urlencoded")
            || field("grant_type") != "client_credentials"
            || !field("scope").split(',').all(|scope| ["read", "write"].contains(&scope))
        {
            return refusal(400, "invalid_request", "Invalid request");
        }
        let app = self.all("User").find(|user| {
            user["clientId"] == field("client_id") && user["clientSecret"] == field("client_secret")
        });
        let Some(app) = app.map(|app| text(&app["id"])) else {
            return refusal(401, "invalid_client", "Client authentication failed");
        };
        let (now, token) = (self.time(), format!("granted{:057}", self.keys.len()));
        let last = std::mem::replace(&mut self.edit(&app)["token"], json!(token));
        self.keys.entry(format!("Bearer {}", text(&last))).and_modify(|key| key.1 = Some(now));
        self.keys.insert(format!("Bearer {token}"), (app, Some(now + LIFE)));
        let seconds = LIFE.num_seconds();
        json_reply(
            200,
            &json!({ "access_token": token, "token_type": "Bearer", "expires_in": seconds }),
        )
    }
}
