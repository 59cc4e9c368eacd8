//! What is read once a run: the repository, the viewer and the config.

use serde::Deserialize;

use super::nodes::{LabelNode, Name, Oid, access};
use super::reply::{Page, Reply, ReplyError, unreadable};
use crate::config;
use crate::error::Result;
use crate::markdown::section::template;
use crate::model::{Actor, Repo};

pub struct Overview {
    pub key: String,
    pub repo: Repo,
    pub viewer: Actor,
    /// Empty while the repository has no commit.
    pub default_branch: String,
    /// The section's template, if the default branch has one.
    pub template: Option<Result<String>>,
    pub(super) config: Option<(&'static str, File)>,
    /// The tree of every lock commit, once any claim has created it.
    pub(super) lock_tree: Option<String>,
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
    lock_tree: Option<Oid>,
    template: Option<File>,
    labels: Page<LabelNode>,
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct File {
    pub oid: String,
    pub text: Option<String>,
    pub byte_size: usize,
    pub is_truncated: bool,
}

impl File {
    fn into_template(self) -> Result<String> {
        let is_whole =
            |text: &String| text.len() == self.byte_size && text.len() <= template::MAX_BYTES;
        let text = self.text.filter(is_whole).ok_or_else(template::unreadable)?;
        Ok(text.trim_start_matches('\u{feff}').to_owned())
    }
}

impl Overview {
    /// With the first page of the repository's labels. None if the query did not ask for it.
    pub(super) fn read(reply: &Reply) -> Result<Option<(Self, Page<LabelNode>)>> {
        // A config that could not be read must not pass for a missing one.
        let is_own = |error: &&ReplyError| error.is_under("overview") || error.is_under("viewer");
        if let Some(error) = reply.errors.iter().find(is_own) {
            let permission =
                if error.is_under("labels") { "issues: write" } else { "contents: read" };
            return Err(error.clone().into_error(permission));
        }
        let Some(node) = reply.data.get("overview") else { return Ok(None) };
        let node = RepositoryNode::deserialize(node).map_err(unreadable)?;
        let login = reply.data.pointer("/viewer/login").and_then(|login| login.as_str());
        let mut viewer = Actor::from_login(login.ok_or_else(|| unreadable("it names no viewer"))?);
        // GitHub does not say what an App may write. If it may not, the write is refused.
        let permission =
            if viewer.is_bot { Some("write") } else { node.viewer_permission.as_deref() };
        viewer.access = permission.map(access);
        let overview = Self {
            key: node.id,
            repo: node.name_with_owner.parse().map_err(unreadable)?,
            viewer,
            default_branch: node.default_branch_ref.map(|branch| branch.name).unwrap_or_default(),
            lock_tree: node.lock_tree.map(|tree| tree.oid),
            template: node.template.map(File::into_template),
            config: config::PATHS
                .into_iter()
                .zip([node.yml, node.yaml])
                .find_map(|(path, file)| Some((path, file?))),
        };
        Ok(Some((overview, node.labels)))
    }
}
