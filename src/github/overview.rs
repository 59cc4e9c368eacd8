//! What is read once a run: the repository, the viewer and the config.

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use serde::Deserialize;
use serde_json::json;

use super::access::access;
use super::labels::LabelNode;
use super::nodes::{Name, Oid};
use super::reply::{Page, Reply, unreadable};
use super::{GitHub, encode};
use crate::config::{self, Config};
use crate::error::Result;
use crate::markdown::section::template;
use crate::model::actor::Actor;
use crate::model::id::Repo;

pub struct Overview {
    pub key: String,
    pub repo: Repo,
    pub viewer: Actor,
    /// Empty while the repository has no commit.
    pub default_branch: String,
    /// The section's template, if the default branch has one.
    pub template: Option<Result<String>>,
    config: Option<(&'static str, File)>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct RepositoryNode {
    id: String,
    name_with_owner: String,
    viewer_permission: Option<String>,
    default_branch_ref: Option<Name>,
    yml: Option<File>,
    yaml: Option<File>,
    /// The tree of every lock commit, once any claim has created it.
    lock_tree: Option<Oid>,
    template: Option<File>,
    labels: Page<LabelNode>,
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct File {
    oid: String,
    text: Option<String>,
    byte_size: usize,
    is_truncated: bool,
}

impl File {
    fn into_template(self) -> Result<String> {
        let is_whole =
            |text: &String| text.len() == self.byte_size && text.len() <= template::MAX_BYTES;
        let text = self.text.filter(is_whole).ok_or_else(template::unreadable)?;
        Ok(text.trim_start_matches('\u{feff}').to_owned())
    }
}

impl GitHub {
    pub async fn overview(&self) -> Result<&Overview> {
        if self.overview.get().is_none() {
            self.query("Repository", json!({})).await?.check("contents: read")?;
        }
        self.overview.get().ok_or_else(|| self.not_found())
    }

    pub(super) fn keep_overview(&self, reply: &Reply) -> Result<()> {
        // A config that could not be read must not pass for a missing one.
        if let Some(error) =
            reply.errors.iter().find(|error| error.under("overview") || error.under("viewer"))
        {
            return Err(error.clone().into_error(if error.under("labels") {
                "issues: write"
            } else {
                "contents: read"
            }));
        }
        let Some(node) = reply.data.get("overview").filter(|_| self.overview.get().is_none())
        else {
            return Ok(());
        };
        let node = RepositoryNode::deserialize(node).map_err(unreadable)?;
        let login = reply.data.pointer("/viewer/login").and_then(|login| login.as_str());
        let mut viewer = Actor::from_login(login.ok_or_else(|| unreadable("it names no viewer"))?);
        // GitHub does not say what an App may write. If it may not, the write is refused.
        let permission =
            if viewer.is_bot { Some("write") } else { node.viewer_permission.as_deref() };
        viewer.access = permission.map(access);
        self.labels.lock().start(node.labels);
        if let Some(tree) = node.lock_tree {
            self.lock_tree.get_or_init(|| tree.oid);
        }
        let overview = Overview {
            key: node.id,
            repo: node.name_with_owner.parse().map_err(unreadable)?,
            viewer,
            default_branch: node.default_branch_ref.map(|branch| branch.name).unwrap_or_default(),
            template: node.template.map(File::into_template),
            config: config::PATHS
                .into_iter()
                .zip([node.yml, node.yaml])
                .find_map(|(path, file)| Some((path, file?))),
        };
        self.overview.get_or_init(|| overview);
        Ok(())
    }

    pub async fn config(&self) -> Result<&Config> {
        if let Some(config) = self.config.get() {
            return Ok(config);
        }
        let config = self.read_config().await?;
        Ok(self.config.get_or_init(|| config))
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
        let path = self.path(&format!("git/blobs/{}", encode(oid)));
        let Blob { content } = self.client.get(&path).await?.decode("contents: read")?;
        BASE64_STANDARD.decode(content.replace('\n', "")).map_err(unreadable)
    }
}
