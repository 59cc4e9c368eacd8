//! GitHub Issues as the tracker. Each state is stored as its label.

mod edit;
mod read;
mod related;
mod summaries;

use std::collections::BTreeMap;
use std::sync::Arc;

use async_trait::async_trait;
use read::{IssueNode, complete_issue, is_hidden_detail};
use related::{newest_in, read_related};
use serde_json::{Value, json};
use summaries::SummaryNode;

use crate::config::tracker::TRACKERS;
use crate::config::tracker_info::TrackerInfo;
use crate::error::{Error, Fault, Result};
use crate::github::GitHub;
use crate::github::documents::Mutation;
use crate::github::nodes::Ref;
use crate::github::reply::{Page, Reply, ReplyError};
use crate::markdown::comment::attachment;
use crate::model::{
    Attachment, Base, Branch, Change, Closure, Issue, IssueEffect, IssueId, IssueRef, IssueSummary,
    Label, Related, Time, Upload,
};
use crate::system::Writer;
use crate::system::http::{Repeat, backoff};
use crate::trackers::port::{Filter, IssuePage, Lookup, NewIssue, Tracker};

const PERMISSION: &str = "issues: write";

/// With three connections to an issue, the most that one point buys. 50 would cost two.
const PAGE_SIZE: u32 = 49;
/// GitHub's largest. An outline has two connections, so a page costs two points.
const OUTLINES_SIZE: u32 = 100;

pub struct GitHubIssues {
    github: Arc<GitHub>,
}

#[async_trait]
impl Tracker for GitHubIssues {
    fn lock_name(&self, id: &IssueId) -> Option<String> {
        Some(id.to_string())
    }

    async fn read(&self, id: &IssueId) -> Result<Lookup> {
        self.read_issue(id, false).await
    }

    async fn read_with_blockers(&self, id: &IssueId) -> Result<Lookup> {
        self.read_issue(id, true).await
    }

    async fn list(&self, filter: &Filter, after: Option<String>) -> Result<IssuePage> {
        let (states, labels, field, direction) = match filter {
            Filter::Open(states) => {
                (Some(["OPEN"]), Some(self.labels_of(states).await?), "CREATED_AT", "ASC")
            }
            Filter::Closed(states) => {
                (Some(["CLOSED"]), Some(self.labels_of(states).await?), "CREATED_AT", "ASC")
            }
            Filter::Newest => (Some(["OPEN"]), None, "CREATED_AT", "DESC"),
            Filter::Recent => (None, None, "UPDATED_AT", "DESC"),
        };
        let order = json!({ "field": field, "direction": direction });
        let variables = json!({ "states": states, "labels": labels, "order": order, "size": PAGE_SIZE, "after": after });
        self.readings(self.github.query("Issues", variables).await?).await
    }

    async fn outlines(&self, states: &[String], after: Option<String>) -> Result<IssuePage> {
        let labels = self.labels_of(states).await?;
        let variables = json!({ "labels": labels, "size": OUTLINES_SIZE, "after": after });
        self.readings(self.github.query("Outlines", variables).await?).await
    }

    async fn related(&self, wanted: &[IssueRef]) -> Result<BTreeMap<IssueRef, Related>> {
        read_related(&self.github, wanted).await
    }

    async fn possible_blockers(&self) -> Result<Vec<Related>> {
        newest_in(&self.github, &self.github.query("Newest", json!({})).await?).await
    }

    async fn prepare(&self, writer: &Writer, _: &Issue, effects: &[IssueEffect]) -> Result<()> {
        for effect in effects {
            if let IssueEffect::SetState { label, .. } = effect {
                self.github.ensure_label(writer, label).await?;
            }
        }
        Ok(())
    }

    async fn write(&self, writer: &Writer, issue: &Issue, effects: &[IssueEffect]) -> Result<()> {
        // It may have been locked since it was read, which costs only the comments.
        self.send(writer, issue, effects, ReplyError::is_locked).await
    }

    fn describe(&self, _: &Issue, _: &[IssueEffect], effect: &IssueEffect) -> String {
        effect.to_string()
    }

    async fn attachments(&self, issue: &Issue) -> Result<Vec<Attachment>> {
        Ok(issue.comments.iter().filter_map(attachment::from_comment).collect())
    }

    async fn attach(&self, writer: &Writer, issue: &Issue, upload: &Upload) -> Result<()> {
        // Like the status, it is a comment to add or else to edit.
        let (comment, body) = (upload.replaces.clone(), attachment::to_comment(upload));
        self.send(writer, issue, &[IssueEffect::WriteStatus { comment, body }], |_| false).await
    }

    async fn has_label(&self, name: &str) -> Result<bool> {
        Ok(self.github.label_id(name).await?.is_some())
    }

    async fn create_label(&self, writer: &Writer, label: &Label) -> Result<bool> {
        self.github.ensure_label(writer, label).await.map(|_| true)
    }

    async fn create(&self, writer: &Writer, issue: &NewIssue<'_>) -> Result<IssueSummary> {
        let mut labels = Vec::new();
        for label in issue.state.and_then(Label::of).iter().chain(&issue.labels) {
            labels.push(self.github.ensure_label(writer, label).await?);
        }
        let repository = &self.github.overview().await?.key;
        let input = json!({ "repositoryId": repository, "title": issue.title, "body": issue.body, "labelIds": labels });
        let calls = vec![(Mutation::CreateIssue, input)];
        let reply = self.github.mutate(writer, calls, Repeat::Never).await?;
        reply.at::<SummaryNode>("/m0/issue", PERMISSION).map(IssueSummary::from)
    }

    async fn created_since(&self, since: Time) -> Result<Vec<IssueSummary>> {
        summaries::created_since(&self.github, since).await
    }

    async fn edit(&self, writer: &Writer, issue: &Issue, change: &Change) -> Result<()> {
        let other = match change {
            Change::Link(link) | Change::Unlink(link) => match self.read(link.other()).await? {
                Lookup::Found(reading) => Some(reading.issue.key),
                Lookup::Absent { error, .. } => return Err(error),
            },
            _ => None,
        };
        edit::send(&self.github, writer, &issue.key, change, other).await
    }

    async fn labelled(&self, label: &str) -> Result<Vec<IssueSummary>> {
        let variables = json!({ "label": label, "size": 100 });
        let nodes = self.github.query_all("Labelled", &variables, "/repository/issues", PERMISSION);
        Ok(nodes.await?.into_iter().map(|node: SummaryNode| node.into()).collect())
    }
}

impl GitHubIssues {
    pub fn new(github: Arc<GitHub>) -> Self {
        Self { github }
    }

    async fn labels_of(&self, states: &[String]) -> Result<Vec<&String>> {
        let machine = &self.github.config().await?.machine;
        Ok(states.iter().filter_map(|name| machine.named(name)?.label.as_ref()).collect())
    }

    async fn read_issue(&self, id: &IssueId, newest: bool) -> Result<Lookup> {
        let Some(number) = id.number().and_then(|number| i32::try_from(number).ok()) else {
            return Ok(self.missing(id));
        };
        let mut reply = self
            .github
            .query("Issue", json!({ "number": number, "digits": id, "newest": newest }))
            .await?;
        reply.ignore_errors(is_hidden_detail);
        let is_missing = reply
            .ignore_errors(|error| error.is("NOT_FOUND") && error.is_under("issueOrPullRequest"));
        let kind: Option<String> =
            reply.at("/repository/issueOrPullRequest/__typename", PERMISSION)?;
        if is_missing {
            return Ok(self.missing(id));
        }
        if kind.as_deref() == Some("PullRequest") {
            let error = Error::usage(format!(
                "{}#{id} is a pull request, not an issue",
                self.github.repo()
            ))
            .hint("give the number of the issue that it closes");
            return Ok(Lookup::Absent { error, lock_name: self.lock_name(id) });
        }
        let node: IssueNode = reply.at("/repository/issueOrPullRequest", PERMISSION)?;
        if node.repository.id != self.github.overview().await?.key {
            return Ok(self.missing(id));
        }
        let default_branch: Option<Ref> = reply.at("/repository/defaultBranchRef", PERMISSION)?;
        let refs: Page<Ref> = reply.at("/repository/refs", PERMISSION)?;
        let mut reading = complete_issue(&self.github, node).await?;
        for other in newest_in(&self.github, &reply).await? {
            reading.issue.links.add_stated_blocker(id, &other);
        }
        let base = |Branch { name, head, .. }| Base { name, head: Some(head) };
        reading.default_branch = default_branch.map(Branch::from).map(base);
        reading.branches =
            refs.next().is_none().then(|| refs.into_nodes().map(Branch::from).collect());
        Ok(Lookup::Found(Box::new(reading)))
    }

    /// It never existed, or was deleted or transferred.
    fn missing(&self, id: &IssueId) -> Lookup {
        let elsewhere = TRACKERS.iter().map(|TrackerInfo { name, key, .. }| {
            format!("for issues in {name}, set `tracker.{key}` in the config")
        });
        let hint = match id.number() {
            Some(_) => "check the number, and --repo".to_owned(),
            None => Vec::from_iter(elsewhere).join("; "),
        };
        let error = Error::usage(format!("{} has no issue {id}", self.github.repo())).hint(hint);
        Lookup::Absent { error, lock_name: self.lock_name(id) }
    }

    async fn readings(&self, mut reply: Reply) -> Result<IssuePage> {
        reply.ignore_errors(is_hidden_detail);
        let page: Page<IssueNode> = reply.at("/repository/issues", PERMISSION)?;
        let (next, mut readings) = (page.next(), Vec::new());
        for node in page.into_nodes() {
            readings.push(complete_issue(&self.github, node).await?);
        }
        Ok((readings, next))
    }

    async fn send(
        &self,
        writer: &Writer,
        issue: &Issue,
        effects: &[IssueEffect],
        is_harmless: fn(&ReplyError) -> bool,
    ) -> Result<()> {
        let mut calls = Vec::new();
        for effect in effects {
            calls.extend(self.call(writer, issue, effect).await?);
        }
        while !calls.is_empty() {
            let mut reply = self.github.mutate(writer, calls.clone(), Repeat::Never).await?;
            // A comment or a label was deleted meanwhile. What that means shows when the issue is read again.
            if reply.ignore_errors(|error| error.is("NOT_FOUND")) {
                self.github.labels.lock().forget_all();
                return Err(Error::failed("a label or comment vanished while baton was writing")
                    .fault(Fault::Unknown));
            }
            // The labels went through and the comments came too fast. Sent alone, they can wait.
            let was_refused =
                |n: &usize| reply.errors.iter().any(|it| it.is_under(&format!("m{n}")));
            let refused: Vec<_> = (0..calls.len()).filter(was_refused).collect();
            if !(1..calls.len()).contains(&refused.len())
                || !reply.errors.iter().all(ReplyError::is_too_quick)
            {
                reply.ignore_errors(is_harmless);
                return reply.check(PERMISSION);
            }
            calls = refused.into_iter().filter_map(|n| calls.get(n).cloned()).collect();
            tokio::time::sleep(backoff(3)).await;
        }
        Ok(())
    }

    async fn call(
        &self,
        writer: &Writer,
        issue: &Issue,
        effect: &IssueEffect,
    ) -> Result<Option<(Mutation, Value)>> {
        let labels = |id: String| json!({ "labelableId": issue.key, "labelIds": [id] });
        let assignees = |id: String| json!({ "assignableId": issue.key, "assigneeIds": [id] });
        Ok(Some(match effect {
            IssueEffect::WriteStatus { comment: Some(comment), body } => {
                (Mutation::UpdateIssueComment, json!({ "id": comment, "body": body }))
            }
            IssueEffect::WriteStatus { comment: None, body } | IssueEffect::AddComment { body } => {
                (Mutation::AddComment, json!({ "subjectId": issue.key, "body": body }))
            }
            IssueEffect::DeleteComment { comment } => {
                (Mutation::DeleteIssueComment, json!({ "id": comment }))
            }
            IssueEffect::SetState { label, .. } => (
                Mutation::AddLabelsToLabelable,
                labels(self.github.ensure_label(writer, label).await?),
            ),
            IssueEffect::ClearState { label: name, .. } | IssueEffect::RemoveLabel { name } => {
                match self.github.label_id(name).await? {
                    Some(id) => (Mutation::RemoveLabelsFromLabelable, labels(id)),
                    None => return Ok(None),
                }
            }
            IssueEffect::Assign { login } => (
                Mutation::AddAssigneesToAssignable,
                assignees(self.github.account_key(login).await?),
            ),
            IssueEffect::Unassign { login } => (
                Mutation::RemoveAssigneesFromAssignable,
                assignees(self.github.account_key(login).await?),
            ),
            IssueEffect::AttachPull { .. } => return Ok(None),
            IssueEffect::Close { closure } => {
                let reason =
                    if *closure == Closure::Completed { "COMPLETED" } else { "NOT_PLANNED" };
                (Mutation::CloseIssue, json!({ "issueId": issue.key, "stateReason": reason }))
            }
        }))
    }
}
