//! Finding, opening and editing pull requests.

mod checks;
mod clean_merge;
mod merge;
mod read;
mod states;
mod verdicts;

use http::StatusCode;
use serde::Deserialize;
use serde::de::IgnoredAny;
use serde_json::{Value, json};

pub(crate) use read::PullNode;

use super::GitHub;
use super::client::encode;
use super::documents::Mutation;
use super::nodes::Created;
use super::reply::Page;
use crate::error::{Error, Fault, Result};
use crate::model::{GATE_CONTEXT, Label, MergeMethod, Pull, PullEffect, Status};
use crate::system::Writer;
use crate::system::http::Repeat;

const PERMISSION: &str = "pull-requests: write";
const LATEST_ENDED: usize = 100;

/// What GitHub gives a label that has no colour of its own.
const GREY: &str = "ededed";

/// The most that one point buys.
const OPEN_PER_PAGE: usize = 24;

impl GitHub {
    pub async fn pull(&self, number: u64) -> Result<Option<Pull>> {
        Ok(self.pull_and_stack(number, None).await?.0)
    }

    /// With the latest pull requests that were merged into `branch`.
    pub async fn pull_and_stack(
        &self,
        number: u64,
        branch: Option<&str>,
    ) -> Result<(Option<Pull>, Vec<Pull>)> {
        let Ok(number) = i32::try_from(number) else { return Ok((None, Vec::new())) };
        let variables = json!({ "number": number, "branch": branch, "stacked": branch.is_some() });
        let mut reply = self.query("Pull", variables).await?;
        reply.ignore_errors(|error| error.is("NOT_FOUND") && error.is_under("pullRequest"));
        let hidden = reply.ignore_hidden_checks();
        let node: Option<PullNode> = reply.at("/repository/pullRequest", PERMISSION)?;
        let stack = reply.page_at("/repository/pullRequests", PERMISSION)?;
        let stack = stack.into_nodes().map(PullNode::into_pull).collect();
        Ok((self.complete_pulls(Vec::from_iter(node), hidden).await?.pop(), stack))
    }

    /// All open pull requests, or those whose head branch, here or in a fork, has this name.
    pub async fn open_pulls(&self, branch: Option<&str>) -> Result<Vec<Pull>> {
        let (mut pulls, mut after) = (Vec::new(), None);
        loop {
            let variables = json!({ "branch": branch, "size": OPEN_PER_PAGE, "after": after });
            let mut reply = self.query("OpenPulls", variables).await?;
            let hidden = reply.ignore_hidden_checks();
            let page: Page<PullNode> = reply.at("/repository/pullRequests", PERMISSION)?;
            let next = page.next().filter(|next| Some(next) != after.as_ref());
            pulls.extend(self.complete_pulls(page.into_nodes().collect(), hidden).await?);
            if next.is_none() {
                return Ok(pulls);
            }
            after = next;
        }
    }

    /// The hundred that were most recently merged, closed or touched since.
    pub async fn ended_pulls(&self) -> Result<Vec<Pull>> {
        let (mut pulls, mut after) = (Vec::new(), None);
        loop {
            let variables = json!({ "size": LATEST_ENDED - pulls.len(), "after": after });
            let reply = self.query("EndedPulls", variables).await?;
            let page: Page<PullNode> = reply.at("/repository/pullRequests", PERMISSION)?;
            after = page.next().filter(|next| Some(next) != after.as_ref());
            pulls.extend(page.into_nodes().map(PullNode::into_pull));
            if after.is_none() || pulls.len() >= LATEST_ENDED {
                return Ok(pulls);
            }
        }
    }

    pub async fn pull_body(&self, key: &str) -> Result<String> {
        self.query("PullBody", json!({ "id": key })).await?.at("/node/body", PERMISSION)
    }

    /// The latest versions of a body, newest first. GitHub calls each a diff, but it is the whole text.
    pub async fn body_versions(&self, key: &str) -> Result<Vec<String>> {
        #[derive(Deserialize)]
        struct Version {
            diff: Option<String>,
        }
        let reply = self.query("PullVersions", json!({ "id": key })).await?;
        let page: Page<Version> = reply.page_at("/node/userContentEdits", PERMISSION)?;
        Ok(page.into_nodes().filter_map(|version| version.diff).collect())
    }

    /// Returns the key of a pull request that this call opened.
    ///
    /// Those that lead to a merge are sent once. The others may be repeated: most set a value, and
    /// GitHub refuses a second pull request for the same branches.
    pub async fn write_pull(&self, writer: &Writer, effect: &PullEffect) -> Result<Option<String>> {
        let call = match effect {
            PullEffect::OpenPull { branch, base, title, body, draft } => {
                return self.open_pull(writer, json!({ "head": branch, "base": base, "title": title, "body": body, "draft": draft })).await;
            }
            PullEffect::EditPull { key, body, .. } => {
                (Mutation::UpdatePullRequest, json!({ "pullRequestId": key, "body": body }))
            }
            PullEffect::LabelPull { key, labels, .. } => {
                let mut ids = Vec::new();
                for name in labels.iter().cloned() {
                    // Another tracker's label may be new to the repository.
                    let label = Label { name, color: GREY.into(), description: String::new() };
                    ids.push(self.ensure_label(writer, &label).await?);
                }
                (Mutation::AddLabelsToLabelable, json!({ "labelableId": key, "labelIds": ids }))
            }
            PullEffect::RequestReview { number, reviewer } => {
                let body = match reviewer.split_once('/') {
                    Some((_, team)) => json!({ "team_reviewers": [team] }),
                    None => json!({ "reviewers": [reviewer] }),
                };
                let path = self.path(&format!("pulls/{number}/requested_reviewers"));
                let reply = self.client.post(writer, &path, body).await?;
                return reply.decode(PERMISSION).map(|IgnoredAny| None);
            }
            PullEffect::SetGate { commit, status, .. } => {
                let Status { state, description, target_url } = status;
                let body = json!({ "context": GATE_CONTEXT, "state": state, "description": description, "target_url": target_url });
                let path = self.path(&format!("statuses/{}", encode(commit)));
                let reply = self.client.post(writer, &path, body).await?;
                return reply.decode("statuses: write").map(|IgnoredAny| None);
            }
            PullEffect::Merge { key, commit, method, title, body, .. } => {
                let mut input =
                    json!({ "mergeMethod": json!(method).as_str().map(str::to_uppercase) });
                if *method != MergeMethod::Rebase {
                    (input["commitHeadline"], input["commitBody"]) = (json!(title), json!(body));
                }
                return self.write_at(writer, Mutation::MergePullRequest, key, commit, input).await;
            }
            PullEffect::UpdateBranch { key, commit, .. } => {
                let mutation = Mutation::UpdatePullRequestBranch;
                return self.write_at(writer, mutation, key, commit, json!({})).await;
            }
            PullEffect::Enqueue { key, commit, .. } => {
                let mutation = Mutation::EnqueuePullRequest;
                return self.write_at(writer, mutation, key, commit, json!({})).await;
            }
            PullEffect::MarkReady { key, .. } => {
                (Mutation::MarkPullRequestReadyForReview, json!({ "pullRequestId": key }))
            }
        };
        self.mutate(writer, vec![call], Repeat::Safe).await?.check(PERMISSION).map(|()| None)
    }

    /// GitHub refuses it unless the head is still `commit`.
    async fn write_at(
        &self,
        writer: &Writer,
        mutation: Mutation,
        key: &str,
        commit: &str,
        mut input: Value,
    ) -> Result<Option<String>> {
        (input["pullRequestId"], input["expectedHeadOid"]) = (json!(key), json!(commit));
        let reply = self.mutate(writer, vec![(mutation, input)], Repeat::Never).await?;
        reply.check("contents: write").map(|()| None)
    }

    async fn open_pull(&self, writer: &Writer, request: Value) -> Result<Option<String>> {
        let reply = self.client.post(writer, &self.path("pulls"), request).await?;
        match reply.status {
            StatusCode::UNPROCESSABLE_ENTITY if reply.message().contains("already exists") => Ok(None),
            StatusCode::FORBIDDEN if reply.message().contains("not permitted to create") => {
                Err(Error::failed("GitHub Actions may not open pull requests in this repository")
                    .hint("under Settings > Actions > General, turn on \"Allow GitHub Actions to create and approve pull requests\", or pass an App's token")
                    .fault(Fault::Denied))
            }
            _ => reply.decode(PERMISSION).map(|opened: Created| Some(opened.node_id)),
        }
    }
}
