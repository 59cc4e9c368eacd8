//! Reading how the repository is set up.

use std::collections::BTreeMap;

use futures_util::{StreamExt, TryStreamExt, stream};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

use super::GitHub;
use super::client::encode;
use super::nodes::Name;
use super::reply::unreadable;
use crate::error::Result;
use crate::model::{ActionsPolicy, BranchRule, Features};

const PAGE: usize = 100;
const MOST_PAGES: usize = 100;
const ADMINISTRATION: &str = "administration: read";

#[derive(Deserialize)]
struct Entry {
    #[serde(rename = "type")]
    kind: String,
    path: String,
    sha: String,
}

impl GitHub {
    pub async fn features(&self) -> Result<Features> {
        self.client.get(self.path("").trim_end_matches('/')).await?.decode("contents: read")
    }

    pub async fn actions_policy(&self) -> Result<ActionsPolicy> {
        self.get("actions/permissions").await?.decode(ADMINISTRATION)
    }

    pub async fn actions_may_open_pulls(&self) -> Result<bool> {
        #[derive(Deserialize)]
        struct Defaults {
            /// One switch covers creating and approving.
            can_approve_pull_request_reviews: bool,
        }
        let reply = self.get("actions/permissions/workflow").await?;
        reply.decode(ADMINISTRATION).map(|set: Defaults| set.can_approve_pull_request_reviews)
    }

    pub async fn workflow_states(&self) -> Result<BTreeMap<String, String>> {
        #[derive(Deserialize)]
        struct Workflow {
            path: String,
            state: String,
        }
        let workflows = self.list("actions/workflows", "/workflows", "actions: read").await?;
        Ok(workflows.into_iter().map(|Workflow { path, state }| (path, state)).collect())
    }

    pub async fn secret_names(&self) -> Result<Vec<String>> {
        let own = self.list("actions/secrets", "/secrets", "secrets: read").await?;
        // A person's repository has no organisation to ask.
        let shared = self.list("actions/organization-secrets", "/secrets", "secrets: read").await;
        Ok(own.into_iter().chain(shared.unwrap_or_default()).map(|Name { name }| name).collect())
    }

    pub async fn label_names(&self) -> Result<Vec<String>> {
        let labels = self.list("labels", "", "issues: read").await?;
        Ok(labels.into_iter().map(|Name { name }| name).collect())
    }

    /// Each name with its description.
    pub async fn described_labels(&self) -> Result<Vec<(String, String)>> {
        #[derive(Deserialize)]
        struct Described {
            name: String,
            description: Option<String>,
        }
        let labels: Vec<Described> = self.list("labels", "", "issues: read").await?;
        Ok(labels.into_iter().map(|it| (it.name, it.description.unwrap_or_default())).collect())
    }

    /// The branch need not exist.
    pub async fn branch_rules(&self, branch: &str) -> Result<Vec<BranchRule>> {
        match self.list(&format!("rules/branches/{}", encode(branch)), "", "contents: read").await {
            // A plan without rulesets refuses the question.
            Err(error) if error.message.contains("Upgrade to GitHub") => Ok(Vec::new()),
            rules => rules,
        }
    }

    /// The wanted files that lie directly in these folders of the default branch.
    pub async fn files(
        &self,
        folders: &[&str],
        is_wanted: fn(&str) -> bool,
    ) -> Result<BTreeMap<String, Vec<u8>>> {
        let mut entries: Vec<Entry> = Vec::new();
        for folder in folders {
            let reply = self.get(&format!("contents/{}", encode(folder))).await?;
            entries.extend(reply.found::<Vec<_>>("contents: read")?.into_iter().flatten());
        }
        let wanted =
            entries.into_iter().filter(|entry| entry.kind == "file" && is_wanted(&entry.path));
        let read = |entry: Entry| async move { Ok((entry.path, self.blob(&entry.sha).await?)) };
        stream::iter(wanted).map(read).buffered(8).try_collect().await
    }

    /// Every item of a REST listing, which each page holds at `pointer`.
    async fn list<T: DeserializeOwned>(
        &self,
        route: &str,
        pointer: &str,
        permission: &str,
    ) -> Result<Vec<T>> {
        let mut items = Vec::new();
        for page in 1..=MOST_PAGES {
            let reply = self.get(&format!("{route}?per_page={PAGE}&page={page}")).await?;
            let body: Value = reply.decode(permission)?;
            let found = body.pointer(pointer).unwrap_or(&Value::Null);
            items.extend(Vec::deserialize(found).map_err(unreadable)?);
            if items.len() < page * PAGE {
                return Ok(items);
            }
        }
        Err(unreadable("its pages never end"))
    }
}
