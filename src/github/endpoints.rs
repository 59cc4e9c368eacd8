//! Where a GitHub server takes requests, and the connection to it.

use std::time::Duration;

use octocrab::Octocrab;
use url::Url;

use crate::error::{Error, Result};
use crate::system::http::{self, SendError};

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Endpoints {
    /// Without a trailing slash.
    pub rest: String,
    pub graphql: String,
}

impl Endpoints {
    /// Works out whichever URLs are not given. With none, the server is github.com.
    pub fn new(server: Option<&str>, rest: Option<&str>, graphql: Option<&str>) -> Result<Self> {
        let rest = match (rest, server) {
            (Some(rest), _) => http::checked_url("GITHUB_API_URL", rest)?,
            (None, server) => {
                let server =
                    http::checked_url("GITHUB_SERVER_URL", server.unwrap_or("https://github.com"))?;
                if server.ends_with("://github.com") || server.ends_with(".ghe.com") {
                    server.replacen("://", "://api.", 1)
                } else {
                    format!("{server}/api/v3")
                }
            }
        };
        let graphql = match graphql {
            Some(graphql) => http::checked_url("GITHUB_GRAPHQL_URL", graphql)?,
            None => format!("{}/graphql", rest.strip_suffix("/v3").unwrap_or(&rest)),
        };
        Ok(Self { rest, graphql })
    }

    /// github.com and its data-residency hosts serve the API from a host of its own.
    pub fn is_enterprise_server(&self) -> bool {
        self.rest.ends_with("/api/v3")
    }

    /// Octocrab's `retry` and `follow-redirect` features stay off: they would send a write twice, or
    /// turn it into a read.
    pub fn connect(&self, token: &str, timeout: Duration) -> Result<Octocrab> {
        if !token.bytes().all(|byte| byte.is_ascii_graphic()) {
            return Err(Error::usage("the token holds a space or a character that no token has")
                .hint("set it again, with nothing around it"));
        }
        let http = http::http_client(timeout)?;
        // Octocrab gives the token to the hosts of these two URLs only. It would put a base's path
        // before ours, which is wrong for GraphQL on Enterprise Server, so each is a bare origin.
        let origin = |url| Url::parse(url).map(|url| url.origin().ascii_serialization());
        Octocrab::builder()
            .personal_token(token)
            .add_header(::http::header::ACCEPT, "application/vnd.github+json".to_owned())
            .base_uri(origin(&self.rest).unwrap_or_default())
            .and_then(|builder| builder.upload_uri(origin(&self.graphql).unwrap_or_default()))
            .and_then(|builder| builder.build_with_reqwest(http))
            .map_err(|error| {
                let cause = SendError::from_chain(&error).message;
                Error::usage(format!("cannot use {}: {cause}", self.rest))
            })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn urls(server: Option<&str>, rest: Option<&str>) -> [String; 2] {
        let Endpoints { rest, graphql } = Endpoints::new(server, rest, None).unwrap();
        [rest, graphql]
    }

    #[test]
    fn each_kind_of_server_gets_its_own_paths() {
        assert_eq!(urls(None, None), ["https://api.github.com", "https://api.github.com/graphql"]);
        let enterprise = ["https://git.example/api/v3", "https://git.example/api/graphql"];
        assert_eq!(urls(Some("https://git.example/"), None), enterprise);
        assert_eq!(urls(None, Some("https://git.example/api/v3/")), enterprise);
        assert_eq!(urls(Some("https://acme.ghe.com"), None)[1], "https://api.acme.ghe.com/graphql");
    }

    #[test]
    fn a_url_with_credentials_is_refused_without_being_repeated() {
        let error = Endpoints::new(None, Some("https://x:secret@git.example"), None).unwrap_err();
        assert_eq!(error.message, "GITHUB_API_URL is not a plain http or https URL");
    }
}
