//! The connection to one repository, and what is read of it only once.

use std::collections::BTreeMap;
use std::sync::OnceLock;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use parking_lot::Mutex;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use super::client::{Client, encode};
use super::documents::{self, Mutation, Query, Schema};
use super::job::Job;
use super::label_cache::LabelCache;
use super::overview::Overview;
use super::reply::{Page, Reply, ReplyError, RestReply, unreadable};
use crate::config::{self, Config};
use crate::error::{Error, Result};
use crate::model::{Access, Repo, Time};
use crate::system::Writer;
use crate::system::http::Repeat;

pub struct GitHub {
    pub client: Client,
    /// Set when this job is there to run baton, so that its own check is known.
    pub job: Mutex<Option<Job>>,
    /// Once it has been read from the default branch, or given in place of that.
    pub config: OnceLock<Config>,
    repo: Repo,
    /// Comes with the first query, whichever that is.
    overview: OnceLock<Overview>,
    pub(crate) labels: Mutex<LabelCache>,
    /// Who has what access, and when that was read.
    pub(super) people: Mutex<BTreeMap<String, (Access, Time)>>,
    /// All lock commits have the same tree, so it is created only if the overview lacks it.
    pub(super) lock_tree: OnceLock<String>,
    /// By commit, its parents if it is their clean merge.
    pub(super) merges: Mutex<BTreeMap<String, Option<[String; 2]>>>,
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
            people: Mutex::default(),
            lock_tree: OnceLock::new(),
            merges: Mutex::default(),
        }
    }

    /// The repository's present name, which after a renaming is not the one that was asked for.
    pub fn repo(&self) -> &Repo {
        self.overview.get().map_or(&self.repo, |overview| &overview.repo)
    }

    pub(super) fn path(&self, rest: &str) -> String {
        format!("/repos/{}/{rest}", encode(&self.repo().to_string()))
    }

    /// `route` lies below the repository, and its parts are encoded already.
    pub(super) async fn get(&self, route: &str) -> Result<RestReply> {
        self.client.get(&self.path(route)).await
    }

    /// Adds the variables that most queries take. GraphQL ignores those that one does not declare.
    pub(super) fn variables(&self, mut variables: Value) -> Value {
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
        let reply = self.client.query(document, self.variables(variables)).await?;
        let is_root = |error: &&ReplyError| error.path.as_ref().is_some_and(|path| path.len() == 1);
        let mut missing = reply.errors.iter().filter(is_root).filter(|error| error.is("NOT_FOUND"));
        if missing.any(|error| error.is_under("repository") || error.is_under("overview")) {
            return Err(self.not_found());
        }
        if self.overview.get().is_none()
            && let Some((overview, labels)) = Overview::read(&reply)?
        {
            self.labels.lock().start(labels);
            self.overview.get_or_init(|| overview);
        }
        Ok(reply)
    }

    fn not_found(&self) -> Error {
        Error::failed(format!("there is no repository {}, or the token cannot see it", self.repo))
            .hint("check --repo or GITHUB_REPOSITORY, and which repositories the token may access")
    }

    /// Every node of the connection at `pointer` in the query `name`, which takes `$after`.
    pub(crate) async fn query_all<T: DeserializeOwned>(
        &self,
        name: &str,
        variables: &Value,
        pointer: &str,
        permission: &str,
    ) -> Result<Vec<T>> {
        Page::all(async |after| {
            let mut variables = variables.clone();
            variables["after"] = json!(after);
            self.query(name, variables).await?.at(pointer, permission)
        })
        .await
    }

    /// Completes a connection of the node `key`. `read` takes each reply of the query `name` apart,
    /// and ignores the same errors as on the first page.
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

    pub async fn overview(&self) -> Result<&Overview> {
        if self.overview.get().is_none() {
            self.query("Repository", json!({})).await?.check("contents: read")?;
        }
        self.overview.get().ok_or_else(|| self.not_found())
    }

    pub async fn config(&self) -> Result<&Config> {
        if let Some(config) = self.config.get() {
            return Ok(config);
        }
        let config = self.read_config().await?;
        Ok(self.config.get_or_init(|| config))
    }

    /// Whether the default branch has another config file than when this run first looked.
    pub async fn has_config_changed(&self) -> Result<bool> {
        let reply = self.query("ConfigFiles", json!({})).await?;
        let id =
            |name| reply.at::<Option<String>>(&format!("/repository/{name}/oid"), "contents: read");
        let known = self.overview().await?.config.as_ref().map(|(_, file)| &file.oid);
        Ok(id("yml")?.or(id("yaml")?).as_ref() != known)
    }

    /// The config on the default branch, where no outsider can change it.
    async fn read_config(&self) -> Result<Config> {
        let Some((path, file)) = &self.overview().await?.config else {
            return Ok(Config::default());
        };
        config::check_size(file.byte_size, path)?;
        // GraphQL gives no text, or a lossy one, for a file that is not UTF-8.
        match file.text.as_ref().filter(|text| !file.is_truncated && text.len() == file.byte_size) {
            Some(text) => crate::rules::config::parse(text.as_bytes(), path),
            None => crate::rules::config::parse(&self.blob(&file.oid).await?, path),
        }
    }

    pub(super) async fn blob(&self, oid: &str) -> Result<Vec<u8>> {
        #[derive(Deserialize)]
        struct Blob {
            content: String,
        }
        let route = format!("git/blobs/{}", encode(oid));
        let Blob { content } = self.get(&route).await?.decode("contents: read")?;
        BASE64_STANDARD.decode(content.replace('\n', "")).map_err(unreadable)
    }
}
