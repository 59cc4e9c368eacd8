//! Reading the lock refs. GraphQL cannot see a custom ref, so REST gives the tip and GraphQL its commit.

mod bookmark;
mod import;
mod land;
mod record;
mod swap;

use std::collections::BTreeMap;

use http::StatusCode;
use serde::Deserialize;
use serde_json::{Map, Value};

pub use bookmark::StoredBookmark;
pub use import::StoredImport;
pub use land::StoredLandLock;
pub use swap::Swap;

use super::client::encode;
use super::nodes::{Oid, Sha};
use super::reply::{Page, Reply};
use super::{GitHub, documents};
use crate::error::{Error, Fault, Result};
use crate::model::stored::Unreadable;
use crate::model::{ClaimRecord, Lock};
use crate::system::Writer;
use crate::system::terminal::Progress;

const PREFIX: &str = "baton/claims/";
const PERMISSION: &str = "contents: write";

/// The most records that one point buys.
const PAGE_SIZE: usize = 149;

#[derive(Deserialize)]
struct RestRef {
    #[serde(rename = "ref")]
    name: String,
    object: Sha,
}

#[derive(Deserialize)]
pub struct LockNode {
    oid: String,
    #[serde(default)]
    message: String,
    tree: Option<Oid>,
    #[serde(default)]
    parents: Page<Oid>,
}

impl LockNode {
    /// Whatever cannot be read is an error, and never a free issue.
    pub fn read(node: Option<Self>, name: &str) -> Result<Lock> {
        let what = format!("the claim record at refs/{PREFIX}{name}");
        let Some(node) = node else {
            return Err(Error::failed(format!("{what} is not readable yet"))
                .hint("run the command again")
                .fault(Fault::Unknown));
        };
        let record = ClaimRecord::from_message(&node.message).map_err(|unreadable| match unreadable {
            Unreadable::Damaged(_) => unreadable.into_error(&what).hint(format!(
                "once you are sure that nobody holds the issue, delete the ref: git push origin :refs/{PREFIX}{name}; the next claim then needs --adopt"
            )),
            Unreadable::Newer(_) => unreadable.into_error(&what),
        })?;
        let tree = node.tree.map(|tree| tree.oid).unwrap_or_default();
        let parent = node.parents.into_nodes().next().map(|parent| parent.oid);
        Ok(Lock { commit: node.oid, parent, tree, record })
    }
}

impl GitHub {
    pub async fn lock_tip(&self, name: &str) -> Result<Option<String>> {
        self.tip(&format!("{PREFIX}{name}")).await
    }

    async fn tip(&self, name: &str) -> Result<Option<String>> {
        let reply = self.get(&format!("git/ref/{}", encode(name))).await?;
        // That is how a repository without a commit answers.
        if reply.status == StatusCode::CONFLICT {
            return Ok(None);
        }
        Ok(reply.found(PERMISSION)?.map(|found: RestRef| found.object.sha))
    }

    /// The tip of one of baton's own refs, with its message. That is empty if it cannot be read.
    async fn tip_with_message(&self, name: &str) -> Result<Option<(String, String)>> {
        #[derive(Deserialize)]
        struct Commit {
            message: String,
        }
        let Some(commit) = self.tip(name).await? else { return Ok(None) };
        let reply = self.get(&format!("git/commits/{}", encode(&commit))).await?;
        let message = reply.found(PERMISSION)?.map(|found: Commit| found.message);
        Ok(Some((commit, message.unwrap_or_default())))
    }

    /// Only for a scratch lock: an issue's is never removed.
    pub async fn remove_lock(&self, writer: &Writer, name: &str) -> Result<()> {
        let reply =
            self.client.delete(writer, &self.path(&format!("git/refs/{PREFIX}{name}"))).await?;
        // A refusal is no loss if the ref was never made, or went at an earlier try.
        let is_gone = reply.status.is_success() || reply.message().contains("does not exist");
        if is_gone || self.lock_tip(name).await?.is_none() {
            return Ok(());
        }
        reply.decode(PERMISSION)
    }

    /// Every ref of baton's, by its whole name.
    pub async fn own_refs(&self) -> Result<BTreeMap<String, String>> {
        let tips = self.tips_below("baton/").await?.into_iter();
        Ok(tips.map(|(name, tip)| (format!("refs/baton/{name}"), tip)).collect())
    }

    /// The tips of all locks, by name.
    pub async fn lock_tips(&self) -> Result<BTreeMap<String, String>> {
        self.tips_below(PREFIX).await
    }

    /// GitHub sends all matching refs at once, whatever page is asked for.
    pub async fn tips_below(&self, prefix: &str) -> Result<BTreeMap<String, String>> {
        let reply = self.get(&format!("git/matching-refs/{}", encode(prefix))).await?;
        if reply.status == StatusCode::CONFLICT {
            return Ok(BTreeMap::new());
        }
        let refs: Vec<RestRef> = reply.decode(PERMISSION)?;
        let below = |RestRef { name, object }| {
            Some((name.strip_prefix("refs/")?.strip_prefix(prefix)?.to_owned(), object.sha))
        };
        Ok(refs.into_iter().filter_map(below).collect())
    }

    /// Reads the records at these tips. A damaged one spoils only its own entry.
    pub async fn locks(
        &self,
        tips: &BTreeMap<String, String>,
    ) -> Result<BTreeMap<String, Result<Lock>>> {
        let nodes = self.commits(tips).await?.into_iter();
        Ok(nodes.map(|(name, node)| (name.clone(), LockNode::read(node, name))).collect())
    }

    async fn commits<'t>(
        &self,
        tips: &'t BTreeMap<String, String>,
    ) -> Result<Vec<(&'t String, Option<LockNode>)>> {
        let (mut nodes, tips) = (Vec::new(), Vec::from_iter(tips));
        let mut progress = Progress::start("Reading claims", Some(tips.len()));
        let ask = |batch: &[(&String, &String)]| {
            let oids = batch.iter().enumerate();
            let oids = oids.map(|(n, (_, tip))| (format!("c{n}"), Value::from(tip.as_str())));
            (documents::lock_commits(batch.len()), self.variables(Map::from_iter(oids).into()))
        };
        let take = |batch: &[(&'t String, &'t String)], reply: Reply| {
            for (n, (name, _)) in batch.iter().enumerate() {
                nodes.push((*name, reply.at(&format!("/repository/c{n}"), PERMISSION)?));
            }
            progress.advance(batch.len());
            Ok(())
        };
        self.client.in_batches("query Locks", (&tips, PAGE_SIZE), ask, take).await?;
        Ok(nodes)
    }

    pub async fn lock_at(&self, name: &str, commit: &str) -> Result<Lock> {
        let mut locks = self.locks(&[(name.to_owned(), commit.to_owned())].into()).await?;
        locks.remove(name).unwrap_or_else(|| LockNode::read(None, name))
    }
}
