//! What a landing reads of pull requests and their base.

use std::collections::BTreeMap;

use serde::Deserialize;
use serde_json::json;

use crate::error::{Error, Result};
use crate::github::GitHub;
use crate::github::nodes::Oid;
use crate::model::{MergeState, Tip};

const PAGE_SIZE: usize = 100;

/// GitHub lists no more than 3,000 files.
const MOST_PAGES: usize = 30;

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct StateNode {
    merge_state_status: String,
    is_merge_queue_enabled: bool,
    is_in_merge_queue: bool,
}

impl From<StateNode> for MergeState {
    fn from(node: StateNode) -> Self {
        match node.merge_state_status.as_str() {
            _ if node.is_in_merge_queue => Self::Queued,
            _ if node.is_merge_queue_enabled => Self::Queue,
            // The gate has judged the checks, and a conflict stops the merge by itself.
            "CLEAN" | "HAS_HOOKS" | "UNSTABLE" | "DIRTY" => Self::Allowed,
            "BEHIND" => Self::Behind,
            "UNKNOWN" | "" => Self::Unknown,
            _ => Self::Blocked,
        }
    }
}

impl GitHub {
    /// One for each key. An administrator's token may bypass the rules, so a refusal is not waited for.
    pub async fn merge_states(&self, keys: &[&str]) -> Result<Vec<MergeState>> {
        let mut states = Vec::new();
        for keys in keys.chunks(PAGE_SIZE) {
            let reply = self.query("MergeStates", json!({ "pulls": keys })).await?;
            for n in 0..keys.len() {
                let node: Option<StateNode> =
                    reply.at(&format!("/nodes/{n}"), "pull-requests: read")?;
                states.push(node.unwrap_or_default().into());
            }
        }
        Ok(states)
    }

    pub async fn branch_tip(&self, branch: &str) -> Result<Tip> {
        #[derive(Deserialize)]
        struct Commit {
            oid: String,
            tree: Oid,
        }
        let variables = json!({ "branchRef": format!("refs/heads/{branch}") });
        let reply = self.query("BranchTip", variables).await?;
        let found: Option<Commit> = reply.at("/repository/ref/target", "contents: read")?;
        let missing = || Error::usage(format!("the branch {branch} does not exist"));
        found.map(|it| Tip { commit: it.oid, tree: it.tree.oid }).ok_or_else(missing)
    }

    /// What the files that a pull request renames were called. GraphQL has only the new names.
    pub async fn former_paths(&self, number: u64) -> Result<BTreeMap<String, String>> {
        #[derive(Deserialize)]
        struct File {
            filename: String,
            previous_filename: Option<String>,
        }
        let mut paths = BTreeMap::new();
        for page in 1..=MOST_PAGES {
            let route = format!("pulls/{number}/files?per_page={PAGE_SIZE}&page={page}");
            let files: Vec<File> = self.get(&route).await?.decode("pull-requests: read")?;
            let is_last = files.len() < PAGE_SIZE;
            paths.extend(
                files.into_iter().filter_map(|it| Some((it.filename, it.previous_filename?))),
            );
            if is_last {
                break;
            }
        }
        Ok(paths)
    }
}
