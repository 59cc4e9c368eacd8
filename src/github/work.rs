//! The code side of an issue in one request: its lock commit, its branch and its pull requests.

use serde_json::json;

use super::GitHub;
use super::lock::LockNode;
use super::nodes::Ref;
use super::pulls::PullNode;
use crate::error::Result;
use crate::model::{Branch, Lock, Pull};

const PERMISSION: &str = "contents: read";

#[derive(Debug)]
pub struct WorkQuery<'a> {
    pub base: &'a str,
    /// The lock's name and its tip.
    pub lock: Option<(&'a str, &'a str)>,
    pub branch: Option<&'a str>,
    /// The keys of pull requests that are known already.
    pub pulls: &'a [String],
}

impl<'a> WorkQuery<'a> {
    pub fn new(base: &'a str, branch: Option<&'a str>) -> Self {
        Self { base, branch, lock: None, pulls: &[] }
    }
}

pub struct Work {
    pub lock: Option<Lock>,
    pub base_head: Option<String>,
    pub branch: Option<Branch>,
    pub pulls: Vec<Pull>,
}

impl GitHub {
    pub async fn work(&self, wanted: &WorkQuery<'_>) -> Result<Work> {
        let branch = wanted.branch.unwrap_or(wanted.base);
        let variables = json!({
            "lock": wanted.lock.map(|(_, tip)| tip),
            "hasLock": wanted.lock.is_some(),
            "base": wanted.base,
            "baseRef": format!("refs/heads/{}", wanted.base),
            "branch": branch,
            "branchRef": format!("refs/heads/{branch}"),
            "hasBranch": wanted.branch.is_some(),
            "pulls": wanted.pulls,
        });
        let mut reply = self.query("Work", variables).await?;
        // A missing base, or a pull request too new to resolve. Each shows as an absence.
        reply.ignore_errors(|error| {
            error.is("NOT_FOUND") && (error.is_under("compare") || error.is_under("nodes"))
        });
        let hidden = reply.ignore_hidden_checks();
        let about_pulls = reply.errors.iter().any(|error| {
            ["open", "stacked", "ended", "nodes"].iter().any(|field| error.is_under(field))
        });
        reply.check(if about_pulls { "pull-requests: write" } else { PERMISSION })?;

        let known: Vec<Option<PullNode>> = reply.at("/nodes", PERMISSION)?;
        let mut nodes: Vec<_> = known.into_iter().flatten().collect();
        for pointer in ["/repository/open", "/repository/stacked", "/repository/ended"] {
            nodes.extend(reply.page_at(pointer, PERMISSION)?.into_nodes());
        }
        let branch_at =
            |pointer| reply.at(pointer, PERMISSION).map(|node: Option<Ref>| node.map(Branch::from));
        let lock: Option<LockNode> = reply.at("/repository/lock", PERMISSION)?;
        Ok(Work {
            lock: wanted.lock.map(|(name, _)| LockNode::read(lock, name)).transpose()?,
            base_head: branch_at("/repository/base")?.map(|base| base.head),
            branch: branch_at("/repository/branch")?,
            pulls: self.complete_pulls(nodes, hidden).await?,
        })
    }

    /// The branches whose name holds `text`, and if `base` is given, how far each is ahead of it.
    pub async fn branches(&self, text: &str, base: Option<&str>) -> Result<Vec<Branch>> {
        let variables = json!({ "containing": text, "base": base.unwrap_or_default(), "compare": base.is_some(), "size": 100 });
        let refs = self.query_all::<Ref>("Branches", &variables, "/repository/refs", PERMISSION);
        Ok(refs.await?.into_iter().map(Branch::from).collect())
    }
}
