//! Things as REST and webhooks show them, and the queue of webhooks.

use serde_json::{Value, json};

use super::GitHub;
use super::access::{Caller, is_bot};
use super::graph::Node;
use super::model::{Pull, database_id};
use crate::clock::stamp;

#[derive(Clone, Debug, serde::Serialize)]
pub struct Webhook {
    /// `GITHUB_EVENT_NAME`.
    pub name: String,
    /// What the file at `GITHUB_EVENT_PATH` holds.
    pub payload: Value,
}

impl Webhook {
    /// Such as `issues.labeled`, or `push`.
    pub fn kind(&self) -> String {
        match self.payload["action"].as_str() {
            Some(action) => format!("{}.{action}", self.name),
            None => self.name.clone(),
        }
    }
}

pub fn account_id(login: &str) -> u32 {
    login.bytes().fold(0, |id, byte| (id * 31 + u32::from(byte)) % 10_000_019)
}

pub fn user_json(login: &str) -> Value {
    let kind = if is_bot(login) { "Bot" } else { "User" };
    json!({ "login": login, "id": account_id(login), "node_id": Node::account(login), "type": kind })
}

/// Adds the fields of one object to another.
pub fn merged(mut object: Value, more: Value) -> Value {
    if let (Value::Object(object), Value::Object(more)) = (&mut object, more) {
        object.extend(more);
    }
    object
}

impl GitHub {
    pub(super) fn webhook(&self, sender: &str, repo: usize, name: &str, fields: Value) -> Webhook {
        let common = json!({ "repository": self.repo_json(repo), "sender": user_json(sender) });
        Webhook { name: name.to_owned(), payload: merged(fields, common) }
    }

    /// Queues a webhook, unless the Actions token caused it.
    pub(super) fn announce(
        &mut self,
        by: &Caller,
        repo: usize,
        name: &str,
        fields: impl FnOnce(&Self) -> Value,
    ) {
        if self.settings.webhooks && !by.is_actions() {
            self.webhooks.push(self.webhook(&by.login, repo, name, fields(self)));
        }
    }

    pub(super) fn announce_issue(
        &mut self,
        by: &Caller,
        id: usize,
        action: &str,
        more: impl FnOnce(&Self) -> Value,
    ) {
        let name = if self.issues[id].pull.is_some() { "pull_request" } else { "issues" };
        self.announce(by, self.issues[id].repo, name, |github| {
            let issue = &github.issues[id];
            let fields = match &issue.pull {
                Some(pull) => {
                    let pull = github.pull_json(id, pull);
                    json!({ "action": action, "number": issue.number, "pull_request": pull })
                }
                None => json!({ "action": action, "issue": github.issue_json(id) }),
            };
            merged(fields, more(github))
        });
    }

    pub(super) fn announce_comment(
        &mut self,
        by: &Caller,
        id: usize,
        action: &str,
        was: Option<String>,
    ) {
        let issue = self.comments[id].issue;
        self.announce(by, self.issues[issue].repo, "issue_comment", |github| {
            let (issue, comment) = (github.issue_json(issue), github.comment_json(id));
            let changes = was.map(|body| json!({ "changes": { "body": { "from": body } } }));
            merged(json!({ "action": action, "issue": issue, "comment": comment }), json!(changes))
        });
    }

    pub(super) fn api_url(&self, repo: usize, path: &str) -> String {
        format!("{}/repos/{}{path}", self.url, self.repos[repo].name)
    }

    pub(super) fn repo_json(&self, id: usize) -> Value {
        let repo = &self.repos[id];
        let kind = if self.is_organization(repo.owner()) { "Organization" } else { "User" };
        json!({
            "id": database_id(id),
            "node_id": Node::Repo(id).id(),
            "name": repo.short_name(),
            "full_name": repo.name,
            "owner": merged(user_json(repo.owner()), json!({ "type": kind })),
            "private": repo.is_private,
            "fork": repo.is_fork,
            "archived": self.settings.administration.archived,
            "has_issues": !self.settings.administration.issues_disabled,
            "default_branch": repo.default_branch,
            "html_url": self.repo_url(id),
            "url": self.api_url(id, ""),
        })
    }

    pub(super) fn label_json(&self, id: usize) -> Value {
        let label = &self.labels[id];
        let name =
            percent_encoding::utf8_percent_encode(&label.name, percent_encoding::NON_ALPHANUMERIC);
        json!({
            "id": database_id(id),
            "node_id": Node::Label(id).id(),
            "url": self.api_url(label.repo, &format!("/labels/{name}")),
            "name": label.name,
            "color": label.color,
            "description": label.description,
            "default": false,
        })
    }

    /// What issues and pull requests have in common.
    fn common_json(&self, id: usize) -> Value {
        let issue = &self.issues[id];
        json!({
            "id": database_id(id),
            "node_id": Node::Issue(id).id(),
            "number": issue.number,
            "html_url": self.issue_url(id),
            "title": issue.title,
            "body": Some(&issue.text.body).filter(|body| !body.is_empty()),
            "state": if issue.is_open() { "open" } else { "closed" },
            "locked": issue.is_locked,
            "user": user_json(&issue.text.author),
            "author_association": self.association(issue.repo, &issue.text.author),
            "labels": issue.labels.iter().map(|&label| self.label_json(label)).collect::<Value>(),
            "assignees": issue.assignees.iter().map(|login| user_json(login)).collect::<Value>(),
            "comments": issue.comments.len(),
            "created_at": stamp(issue.text.created_at),
            "updated_at": stamp(issue.text.updated_at),
            "closed_at": issue.closed_at.map(stamp),
        })
    }

    pub(super) fn issue_json(&self, id: usize) -> Value {
        let issue = &self.issues[id];
        let mut json = self.common_json(id);
        json["url"] = json!(self.api_url(issue.repo, &format!("/issues/{}", issue.number)));
        json["state_reason"] = json!(issue.state_reason.as_deref().map(str::to_lowercase));
        if issue.pull.is_some() {
            let url = self.api_url(issue.repo, &format!("/pulls/{}", issue.number));
            json["pull_request"] = json!({ "url": url, "html_url": self.issue_url(id) });
        }
        json
    }

    pub(super) fn pull_json(&self, id: usize, pull: &Pull) -> Value {
        let issue = &self.issues[id];
        let side = |repo: usize, branch: &str, sha: git2::Oid| {
            let owner = self.repos[repo].owner();
            json!({
                "label": format!("{owner}:{branch}"),
                "ref": branch,
                "sha": sha.to_string(),
                "user": user_json(owner),
                "repo": self.repo_json(repo),
            })
        };
        let merge = pull.merged.as_ref();
        let own = json!({
            "url": self.api_url(issue.repo, &format!("/pulls/{}", issue.number)),
            "draft": pull.is_draft,
            "merged": merge.is_some(),
            "merged_at": merge.and(issue.closed_at).map(stamp),
            "merged_by": merge.map(|merge| user_json(&merge.by)),
            "merge_commit_sha": merge.map(|merge| merge.commit.to_string()),
            "head": side(pull.head_repo, &pull.head, pull.head_oid),
            "base": side(issue.repo, &pull.base, pull.base_oid),
        });
        merged(self.common_json(id), own)
    }

    fn comment_json(&self, id: usize) -> Value {
        let comment = &self.comments[id];
        let text = &comment.text;
        json!({
            "id": database_id(id),
            "node_id": Node::Comment(id).id(),
            "html_url": self.comment_url(id),
            "body": text.body,
            "user": user_json(&text.author),
            "author_association": self.association(self.issues[comment.issue].repo, &text.author),
            "created_at": stamp(text.created_at),
            "updated_at": stamp(text.updated_at),
        })
    }
}
