//! Requests to Linear.

use ::http::StatusCode;
use serde_json::{Value, json};

use super::auth::Auth;
use super::documents::{self, Call};
use super::reply::{Reply, ReplyError, throttle, unreadable};
use crate::config::tracker::linear::NAME;
use crate::error::{Error, Result};
use crate::model::Time;
use crate::system::Writer;
use crate::system::http::{self, Repeat, Service};
use crate::trackers::port::Connection;

const URL_VARIABLE: &str = "LINEAR_API_URL";
const URL: &str = "https://api.linear.app/graphql";

const READS: u32 = 3;

/// How many of an app's tokens one request tries, since a parallel run's token may revoke them.
const TOKENS: u32 = 4;

pub struct Client {
    http: reqwest::Client,
    service: Service,
    url: String,
    auth: Auth,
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
            let authorization = self.auth.header(&self.service, &self.http).await?;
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
            if !self.auth.discard(&authorization).await {
                break;
            }
            tokio::time::sleep(http::backoff(attempt)).await;
        }
        Err(self.auth.rejected())
    }
}
