//! The code side of an issue in one request: its lock commit, its branch and its pull requests.

use serde_json::json;

use super::GitHub;
use super::documents::{self, Schema};
use super::lock::LockNode;
use super::nodes::Ref;
use super::paging::Pages;
use super::pulls::{PullNode, forgive_hidden_checks};
use super::reply::Page;
use crate::error::Result;
use crate::model::claim::Lock;
use crate::model::pull::Pull;
use crate::model::snapshot::Branch;

const PERMISSION: &str = "contents: read";

#[derive(Debug, Default)]
pub struct Wanted<'a> {
    pub base: &'a str,
    /// The lock's name and its tip.
    pub lock: Option<(&'a str, &'a str)>,
    pub branch: Option<&'a str>,
    /// The keys of pull requests that are known already.
    pub pulls: &'a [String],
}

pub struct Work {
    pub lock: Option<Lock>,
    pub base_head: Option<String>,
    pub branch: Option<Branch>,
    pub pulls: Vec<Pull>,
}

impl GitHub {
    pub async fn work(&self, wanted: &Wanted<'_>) -> Result<Work> {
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
        reply.forgive(|error| {
            error.is("NOT_FOUND") && (error.under("compare") || error.under("nodes"))
        });
        let hidden = forgive_hidden_checks(&mut reply);
        let about_pulls = reply.errors.iter().any(|error| {
            ["open", "stacked", "ended", "nodes"].iter().any(|field| error.under(field))
        });
        reply.check(if about_pulls { "pull-requests: write" } else { PERMISSION })?;

        let known: Vec<Option<PullNode>> = reply.at("/nodes", PERMISSION)?;
        let open: Option<Page<PullNode>> = reply.at("/repository/open", PERMISSION)?;
        let stacked: Option<Page<PullNode>> = reply.at("/repository/stacked", PERMISSION)?;
        let ended: Option<Page<PullNode>> = reply.at("/repository/ended", PERMISSION)?;
        let nodes = known
            .into_iter()
            .flatten()
            .chain(open.into_iter().chain(stacked).chain(ended).flat_map(Page::into_nodes))
            .collect();
        let branch_at =
            |pointer| reply.at(pointer, PERMISSION).map(|node: Option<Ref>| node.map(Branch::from));
        let lock: Option<LockNode> = reply.at("/repository/lock", PERMISSION)?;
        Ok(Work {
            lock: wanted.lock.map(|(name, _)| LockNode::open(lock, name)).transpose()?,
            base_head: branch_at("/repository/base")?.map(|base| base.head),
            branch: branch_at("/repository/branch")?,
            pulls: self.complete_pulls(nodes, hidden).await?,
        })
    }

    /// The branches whose name holds `text`, and if `base` is given, how far each is ahead of it.
    pub async fn branches(&self, text: &str, base: Option<&str>) -> Result<Vec<Branch>> {
        let pages = Pages {
            document: &documents::query("Branches", &Schema::default()),
            variables: self.variables(json!({ "containing": text, "base": base.unwrap_or_default(), "compare": base.is_some(), "size": 100 })),
            pointer: "/repository/refs",
            permission: PERMISSION,
        };
        Ok(self.client.all::<Ref>(pages).await?.into_iter().map(Branch::from).collect())
    }
}
