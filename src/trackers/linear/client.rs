//! Requests to Linear, signed with a key or with a token made from an app's client credentials.

use ::http::{HeaderValue, StatusCode};
use serde::Deserialize;
use serde_json::{Value, json};
use tokio::sync::Mutex;
use url::{Url, form_urlencoded};

use super::documents::{self, Call};
use super::reply::{Reply, ReplyError, throttle, unreadable};
use crate::config::tracker::linear::{API_KEY, CLIENT_ID, CLIENT_SECRET, NAME};
use crate::error::{Error, Fault, Result};
use crate::model::Time;
use crate::system::Writer;
use crate::system::http::{self, Repeat, Service};
use crate::trackers::port::Connection;

const URL_VARIABLE: &str = "LINEAR_API_URL";
const URL: &str = "https://api.linear.app/graphql";

const KEY: &str = "LINEAR_API_KEY (the action's `linear-key`)";
const APP: &str = "LINEAR_CLIENT_ID and LINEAR_CLIENT_SECRET (the action's `linear-client-id` and `linear-client-secret`)";

const READS: u32 = 3;

/// How many of an app's tokens one request tries, since a parallel run's token may revoke them.
const TOKENS: u32 = 4;

pub struct Client {
    http: reqwest::Client,
    service: Service,
    url: String,
    auth: Auth,
}

enum Auth {
    Key(HeaderValue),
    App {
        url: Url,
        form: String,
        /// Locked while one is fetched, since a second token may revoke the first.
        token: Mutex<Option<HeaderValue>>,
    },
}

impl Client {
    pub fn connect(connection: &Connection) -> Result<Self> {
        let url = connection.variables.get(URL_VARIABLE).map_or(URL, String::as_str);
        let url = http::checked_url(URL_VARIABLE, url)?;
        let (auth, http) = (Auth::new(connection, &url)?, http::http_client(connection.timeout)?);
        let service = Service::new(NAME, connection.meter.for_token(NAME), throttle);
        Ok(Self { http, service, url, auth })
    }

    /// Linear's time, as of its latest reply.
    pub fn now(&self) -> Option<Time> {
        self.service.now()
    }

    /// Runs a query of the library, again if Linear fails inside it.
    pub async fn query(&self, name: &str, variables: Value) -> Result<Reply> {
        let (document, name) = (documents::query(name), format!("Linear: query {name}"));
        let mut attempt = 1;
        loop {
            let reply = self.send(&name, &document, &variables, Repeat::Safe).await?;
            if attempt == READS || !reply.has(ReplyError::is_internal) {
                return Ok(reply);
            }
            tokio::time::sleep(http::backoff(attempt)).await;
            attempt += 1;
        }
    }

    pub(super) async fn mutate(&self, _: &Writer, calls: Vec<Call>) -> Result<Reply> {
        let (document, variables) = documents::mutation(calls);
        self.send("Linear: mutation Write", &document, &variables, Repeat::Never).await
    }

    async fn send(
        &self,
        name: &str,
        document: &str,
        variables: &Value,
        repeat: Repeat,
    ) -> Result<Reply> {
        let body = json!({ "query": document, "variables": variables }).to_string();
        for attempt in 1..=TOKENS {
            let authorization = self.authorization().await?;
            let send = |url| {
                let request = self.http.post(url).header("content-type", "application/json");
                http::send(request.header("authorization", &authorization).body(body.clone()))
            };
            let response = self.service.request(name, &self.url, repeat, send).await?;
            match (response.status(), serde_json::from_slice(response.body()).map(Reply)) {
                (StatusCode::UNAUTHORIZED, _) => {}
                (_, Ok(reply)) if reply.has(ReplyError::is_unauthenticated) => {}
                // Linear sends the same errors with 200 and with 400.
                (status, Ok(reply)) if status.is_success() || reply.has(|_| true) => {
                    return Ok(reply);
                }
                (status, Err(cause)) if status.is_success() => return Err(unreadable(cause)),
                (status, _) => {
                    return Err(Error::failed(format!("Linear answered {status}"))
                        .hint("check LINEAR_API_URL and the proxy"));
                }
            }
            let Auth::App { token, .. } = &self.auth else { break };
            token.lock().await.take_if(|token| *token == authorization);
            tokio::time::sleep(http::backoff(attempt)).await;
        }
        Err(self.auth.rejected())
    }

    async fn authorization(&self) -> Result<HeaderValue> {
        #[derive(Default, Deserialize)]
        struct Grant {
            access_token: Option<String>,
            error_description: Option<String>,
        }
        let (url, form, mut token) = match &self.auth {
            Auth::Key(key) => return Ok(key.clone()),
            Auth::App { url, form, token } => (url, form, token.lock().await),
        };
        if let Some(token) = &*token {
            return Ok(token.clone());
        }
        let send = |url| {
            let post =
                self.http.post(url).header("content-type", "application/x-www-form-urlencoded");
            http::send(post.body(form.clone()))
        };
        let name = "Linear: fetch the app's token";
        let response = self.service.request(name, url.as_str(), Repeat::Safe, send).await?;
        let grant: Grant = serde_json::from_slice(response.body()).unwrap_or_default();
        match (grant.access_token, response.status()) {
            (Some(granted), _) => Ok(token.insert(header_for(&granted)?).clone()),
            (None, status) if status.is_success() => Err(unreadable("it holds no token")),
            (None, status) => {
                let said = grant.error_description.unwrap_or_else(|| status.to_string());
                Err(Error::failed(format!("Linear rejected the client credentials: {said}"))
                    .hint(format!(
                        "check {APP}, and turn on client credentials in the app's settings"
                    ))
                    .fault(Fault::Denied))
            }
        }
    }
}

impl Auth {
    /// A key comes first, since the client credentials in a shell may be those of any app.
    fn new(connection: &Connection, api: &str) -> Result<Self> {
        let missing = |what| Error::usage(what).hint(format!("set {KEY} to an API key, or {APP}"));
        let get = |name| connection.variables.get(name);
        match (get(API_KEY), get(CLIENT_ID), get(CLIENT_SECRET)) {
            (Some(key), ..) => Ok(Self::Key(header_for(key)?)),
            (None, Some(id), Some(secret)) => {
                // The request goes to the API's own server.
                let url = Url::parse(api).and_then(|api| api.join("oauth/token"));
                let url = url.map_err(|cause| {
                    Error::usage(format!("cannot ask {api} for a token: {cause}"))
                })?;
                let mut form = form_urlencoded::Serializer::new(String::new());
                form.extend_pairs([
                    ("grant_type", "client_credentials"),
                    ("scope", "read,write"),
                    ("client_id", id),
                    ("client_secret", secret),
                ]);
                Ok(Self::App { url, form: form.finish(), token: Mutex::default() })
            }
            (None, Some(_), None) => Err(missing("the Linear client id comes without its secret")),
            (None, None, Some(_)) => Err(missing("the Linear client secret comes without its id")),
            (None, None, None) => Err(missing("no Linear key")),
        }
    }

    fn rejected(&self) -> Error {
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

/// An API key goes as it is, and an OAuth token after `Bearer`.
fn header_for(key: &str) -> Result<HeaderValue> {
    let token = key.strip_prefix("Bearer ").unwrap_or(key);
    let is_api_key = token.starts_with("lin_") && !token.starts_with("lin_oauth_");
    let value = format!("{}{token}", if is_api_key { "" } else { "Bearer " });
    let is_plain = token.bytes().all(|byte| byte.is_ascii_graphic());
    let Some(mut value) = HeaderValue::try_from(value).ok().filter(|_| is_plain) else {
        return Err(Error::usage("the Linear key holds a space or a character that no key has")
            .hint("set it again, with nothing around it"));
    };
    value.set_sensitive(true);
    Ok(value)
}
