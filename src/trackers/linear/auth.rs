//! What a request to Linear is signed with: a key, or a token made from an app's client credentials.

use ::http::HeaderValue;
use serde::Deserialize;
use tokio::sync::Mutex;
use url::{Url, form_urlencoded};

use super::reply::unreadable;
use crate::config::tracker::linear::{API_KEY, CLIENT_ID, CLIENT_SECRET};
use crate::error::{Error, Fault, Result};
use crate::system::http::{self, Repeat, Service};
use crate::trackers::port::Connection;

const KEY: &str = "LINEAR_API_KEY (the action's `linear-key`)";
const APP: &str = "LINEAR_CLIENT_ID and LINEAR_CLIENT_SECRET (the action's `linear-client-id` and `linear-client-secret`)";

pub enum Auth {
    Key(HeaderValue),
    App {
        request: TokenRequest,
        /// Locked while one is fetched, since a second token may revoke the first.
        token: Mutex<Option<HeaderValue>>,
    },
}

pub struct TokenRequest {
    url: Url,
    form: String,
}

impl Auth {
    /// A key comes first, since the client credentials in a shell may be those of any app.
    pub fn new(connection: &Connection, api: &str) -> Result<Self> {
        let missing = |what| Error::usage(what).hint(format!("set {KEY} to an API key, or {APP}"));
        let get = |name| connection.variables.get(name);
        match (get(API_KEY), get(CLIENT_ID), get(CLIENT_SECRET)) {
            (Some(key), ..) => Ok(Self::Key(authorization(key)?)),
            (None, Some(id), Some(secret)) => {
                Ok(Self::App { request: token_request(api, id, secret)?, token: Mutex::default() })
            }
            (None, Some(_), None) => Err(missing("the Linear client id comes without its secret")),
            (None, None, Some(_)) => Err(missing("the Linear client secret comes without its id")),
            (None, None, None) => Err(missing("no Linear key")),
        }
    }

    pub async fn header(&self, service: &Service, client: &reqwest::Client) -> Result<HeaderValue> {
        match self {
            Self::Key(key) => Ok(key.clone()),
            Self::App { request, token } => {
                let mut token = token.lock().await;
                match &*token {
                    Some(token) => Ok(token.clone()),
                    None => Ok(token.insert(fetch(service, client, request).await?).clone()),
                }
            }
        }
    }

    /// Drops a header that Linear has rejected. False if there is no other to be had.
    pub async fn discard(&self, rejected: &HeaderValue) -> bool {
        let Self::App { token, .. } = self else { return false };
        token.lock().await.take_if(|token| token == rejected);
        true
    }

    pub fn rejected(&self) -> Error {
        let error = match self {
            Self::Key(key) if key.as_bytes().starts_with(b"Bearer ") => Error::failed(
                "Linear rejected the key: it is an OAuth token that has expired, as most do after a day, or was revoked",
            )
            .hint(format!("set {KEY} to an API key, or replace it with {APP}")),
            Self::Key(_) => Error::failed("Linear rejected the key: it is wrong or revoked")
                .hint(format!("set {KEY} to a valid API key")),
            Self::App { .. } => Error::failed("Linear keeps rejecting the app's new tokens")
                .hint("another user of these client credentials may be revoking them; run the command again, or use an API key"),
        };
        error.fault(Fault::Denied)
    }
}

/// It goes to the API's own server.
fn token_request(api: &str, id: &str, secret: &str) -> Result<TokenRequest> {
    let url = Url::parse(api).and_then(|api| api.join("oauth/token"));
    let url =
        url.map_err(|cause| Error::usage(format!("cannot ask {api} for a token: {cause}")))?;
    let mut form = form_urlencoded::Serializer::new(String::new());
    form.extend_pairs([
        ("grant_type", "client_credentials"),
        ("scope", "read,write"),
        ("client_id", id),
        ("client_secret", secret),
    ]);
    Ok(TokenRequest { url, form: form.finish() })
}

async fn fetch(
    service: &Service,
    client: &reqwest::Client,
    request: &TokenRequest,
) -> Result<HeaderValue> {
    #[derive(Default, Deserialize)]
    struct Grant {
        access_token: Option<String>,
        error_description: Option<String>,
    }
    let send = |url| {
        let post = client.post(url).header("content-type", "application/x-www-form-urlencoded");
        http::send(post.body(request.form.clone()))
    };
    let name = "Linear: fetch the app's token";
    let response = service.request(name, request.url.as_str(), Repeat::Safe, send).await?;
    let grant: Grant = serde_json::from_slice(response.body()).unwrap_or_default();
    match (grant.access_token, response.status()) {
        (Some(token), _) => authorization(&token),
        (None, status) if status.is_success() => Err(unreadable("it holds no token")),
        (None, status) => {
            let said = grant.error_description.unwrap_or_else(|| status.to_string());
            Err(Error::failed(format!("Linear rejected the client credentials: {said}"))
                .hint(format!("check {APP}, and turn on client credentials in the app's settings"))
                .fault(Fault::Denied))
        }
    }
}

/// An API key goes as it is, and an OAuth token after `Bearer`.
fn authorization(key: &str) -> Result<HeaderValue> {
    let token = key.strip_prefix("Bearer ").unwrap_or(key);
    let is_api_key = token.starts_with("lin_") && !token.starts_with("lin_oauth_");
    let value =
        HeaderValue::try_from(format!("{}{token}", if is_api_key { "" } else { "Bearer " }));
    let mut value = value
        .ok()
        .filter(|_| token.bytes().all(|byte| byte.is_ascii_graphic()))
        .ok_or_else(|| {
            Error::usage("the Linear key holds a space or a character that no key has")
                .hint("set it again, with nothing around it")
        })?;
    value.set_sensitive(true);
    Ok(value)
}
