//! GitHub: one repository, read and written through its GraphQL and REST APIs.

mod access;
mod boards;
mod brief;
mod client;
pub mod documents;
mod endpoints;
pub mod event;
pub(crate) mod labels;
mod lock;
pub(crate) mod nodes;
mod overview;
pub(crate) mod paging;
pub(crate) mod pulls;
pub(crate) mod reply;
mod settings;
mod work;

use std::sync::OnceLock;

use parking_lot::Mutex;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::{Value, json};

pub use boards::{BoardClient, Listed};
pub use client::Client;
pub use endpoints::Endpoints;
pub use lock::{StoredBookmark, Swap};
pub use overview::Overview;
pub use pulls::Job;
pub use work::{Wanted, Work};

use crate::config::Config;
use crate::error::{Error, Result};
use crate::model::id::Repo;
use crate::system::Writer;
use crate::system::http::Repeat;
use documents::{Mutation, Query, Schema};
use reply::{Page, Reply, ReplyError};

pub struct GitHub {
    pub client: Client,
    /// Set when this job is there to run baton, so that its own check is known.
    pub job: Mutex<Option<Job>>,
    /// Once it has been read from the default branch, or given in place of that.
    pub config: OnceLock<Config>,
    repo: Repo,
    /// Comes with the first query, whichever that is.
    overview: OnceLock<Overview>,
    pub(crate) labels: Mutex<labels::Known>,
    schema: Mutex<Schema>,
    /// All lock commits have the same tree, so it is created only if the overview lacks it.
    lock_tree: OnceLock<String>,
}

impl GitHub {
    pub fn new(client: Client, repo: Repo) -> Self {
        Self {
            client,
            job: Mutex::default(),
            config: OnceLock::new(),
            repo,
            overview: OnceLock::new(),
            labels: Mutex::default(),
            schema: Mutex::default(),
            lock_tree: OnceLock::new(),
        }
    }

    /// The repository's present name, which after a renaming is not the one that was asked for.
    pub fn repo(&self) -> &Repo {
        self.overview.get().map_or(&self.repo, |overview| &overview.repo)
    }

    fn path(&self, rest: &str) -> String {
        format!("/repos/{}/{rest}", encode(&self.repo().to_string()))
    }

    /// Adds the variables that most queries take. GraphQL ignores those that one does not declare.
    pub(crate) fn variables(&self, mut variables: Value) -> Value {
        let common = json!({ "owner": self.repo.owner, "name": self.repo.name, "overview": self.overview.get().is_none() });
        if let (Some(variables), Value::Object(common)) = (variables.as_object_mut(), common) {
            variables.extend(common);
        }
        variables
    }

    /// Runs a query of the library.
    pub(crate) async fn query(&self, name: &str, variables: Value) -> Result<Reply> {
        self.query_with(|schema| documents::query(name, schema), variables).await
    }

    pub(crate) async fn query_with(
        &self,
        document: impl Fn(&Schema) -> Query,
        variables: Value,
    ) -> Result<Reply> {
        let reply =
            self.client.query_adapting(&self.schema, document, self.variables(variables)).await?;
        let is_root = |error: &ReplyError| error.path.as_ref().is_some_and(|path| path.len() == 1);
        if reply.errors.iter().any(|error| {
            error.is("NOT_FOUND")
                && is_root(error)
                && (error.under("repository") || error.under("overview"))
        }) {
            return Err(self.not_found());
        }
        self.keep_overview(&reply)?;
        Ok(reply)
    }

    fn not_found(&self) -> Error {
        Error::failed(format!("there is no repository {}, or the token cannot see it", self.repo))
            .hint("check --repo or GITHUB_REPOSITORY, and which repositories the token may access")
    }

    /// Completes a connection of the node `key`. `read` takes each reply of the query `name` apart,
    /// and forgives what was forgiven on the first page.
    pub(crate) async fn rest_of<T>(
        &self,
        page: Page<T>,
        name: &str,
        key: &str,
        read: impl Fn(Reply) -> Result<Page<T>>,
    ) -> Result<Vec<T>> {
        page.and_rest(async |after| {
            read(self.query(name, json!({ "id": key, "after": after })).await?)
        })
        .await
    }

    pub(crate) async fn mutate(
        &self,
        writer: &Writer,
        calls: Vec<(Mutation, Value)>,
        repeat: Repeat,
    ) -> Result<Reply> {
        let (document, variables) = documents::mutation(calls);
        self.client.mutate(writer, &document, &variables, repeat).await
    }
}

/// Encodes a path, keeping its slashes.
fn encode(path: &str) -> String {
    const RESERVED: &AsciiSet =
        &NON_ALPHANUMERIC.remove(b'/').remove(b'-').remove(b'_').remove(b'.');
    utf8_percent_encode(path, RESERVED).to_string()
}
