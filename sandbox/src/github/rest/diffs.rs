//! The REST routes that list what changed.

use git2::Oid;
use serde_json::{Value, json};

use super::{Call, found};
use crate::github::GitHub;
use crate::github::graph::Node;
use crate::github::objects::{Change, comparison};
use crate::github::refusal::{Outcome, Refusal};
use crate::reply::Reply;

fn file(change: Change) -> Value {
    let status = match (change.before, change.after) {
        _ if change.former_path.is_some() => "renamed",
        (None, _) => "added",
        (_, None) => "removed",
        _ => "modified",
    };
    let mut file = json!({
        "sha": change.after.or(change.before).map(|entry| entry.oid.to_string()),
        "filename": change.path,
        "status": status,
        "additions": change.additions,
        "deletions": change.deletions,
        "changes": change.additions + change.deletions,
    });
    if let Some(path) = change.former_path {
        file["previous_filename"] = json!(path);
    }
    file
}

impl GitHub {
    pub(super) fn get_pull_files(&mut self, call: &Call, number: &str) -> Outcome<Reply> {
        self.may_read(call.by, call.repo, "pull-requests")?;
        let id = number.parse().ok().and_then(|number| self.find_issue(call.repo, number));
        let id = id.ok_or_else(Refusal::not_found)?;
        self.refresh_pull(id);
        let pull = self.pull(id)?;
        let changes = self.repos[call.repo].git.changes_with_renames(pull.base_oid, pull.head_oid);
        Ok(self.page(call, changes.into_iter().take(3000).map(file).collect()))
    }

    /// Unpaged, it lists the last 250 commits. Only the first page has files, and at most 300.
    pub(super) fn get_comparison(&self, call: &Call, range: &str) -> Outcome<Reply> {
        self.may_read(call.by, call.repo, "contents")?;
        let git = &self.repos[call.repo].git;
        let commit = |name| self.revision(call.repo, name).filter(|&oid| git.commit(oid).is_some());
        let ends = range.split_once("...").and_then(|(base, head)| commit(base).zip(commit(head)));
        let (base, head) = ends.ok_or_else(Refusal::not_found)?;
        let ancestor = git.merge_base(base, head).ok_or_else(|| {
            Refusal::NotFound(format!("No common ancestor between {base} and {head}."))
        })?;
        let (ahead, behind) = (git.ahead(base, head), git.ahead(head, base).len());
        let (size, page) = call.paging();
        let (skipped, size) = match call.parameter("per_page").or(call.parameter("page")) {
            Some(_) => ((page - 1).saturating_mul(size), size),
            None => (ahead.len().saturating_sub(250), 250),
        };
        let listed = |oid| self.listed_commit(call.repo, oid);
        let mut body = json!({
            "base_commit": listed(base),
            "merge_base_commit": listed(ancestor),
            "status": comparison(ahead.len(), behind),
            "ahead_by": ahead.len(),
            "behind_by": behind,
            "total_commits": ahead.len(),
            "commits": ahead.into_iter().skip(skipped).take(size).map(listed).collect::<Vec<_>>(),
        });
        if page == 1 {
            let changes = git.changes_with_renames(base, head);
            body["files"] = changes.into_iter().take(300).map(file).collect();
        }
        found(Some(body))
    }

    fn listed_commit(&self, repo: usize, oid: Oid) -> Option<Value> {
        let mut commit = self.commit_json(repo, oid)?;
        let fields = commit.as_object_mut()?;
        let (sha, parents) = (fields.remove("sha"), fields.remove("parents"));
        fields.remove("node_id");
        Some(
            json!({ "sha": sha, "node_id": Node::object(repo, oid), "commit": commit, "parents": parents }),
        )
    }
}
