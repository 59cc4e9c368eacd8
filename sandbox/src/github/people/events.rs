//! Webhooks: the queue, and the events that no change causes.

use serde_json::{Value, json};

use crate::Sandbox;
use crate::github::access::Caller;
use crate::github::merging::{Merge, Message};
use crate::github::payloads::Webhook;
use crate::github::refs::HEADS;

impl Sandbox {
    /// Empties the queue, which all repositories share. Oldest first.
    pub fn drain_webhooks(&self) -> Vec<Webhook> {
        let github = &mut self.world().github;
        for repo in 0..github.repos.len() {
            github.notice_pushes(repo);
        }
        std::mem::take(&mut github.webhooks)
    }

    fn event(&self, name: &str, fields: Value) -> Webhook {
        self.world().github.webhook("maintainer", self.repo, name, fields)
    }

    pub fn schedule_event(&self) -> Webhook {
        self.event("schedule", json!({ "schedule": "17 * * * *" }))
    }

    pub fn dispatch_event(&self, inputs: Value) -> Webhook {
        let branch = self.world().github.repos[self.repo].default_branch.clone();
        self.event(
            "workflow_dispatch",
            json!({ "ref": format!("{HEADS}{branch}"), "inputs": inputs }),
        )
    }

    /// A workflow finished on a pull request's head. For a fork, `pull_requests` is empty.
    #[track_caller]
    pub fn workflow_run_event(&self, pull: u64, workflow: &str, conclusion: &str) -> Webhook {
        let run = self.with_issue(pull, |github, id| {
            let pull = github.pull(id)?;
            let open = github.open_pulls_from(self.repo, self.repo, &pull.head).into_iter();
            let listed = open.filter(|_| pull.head_repo == self.repo).filter_map(|id| {
                let full = github.pull_json(id, github.pull(id).ok()?);
                let side = |side: &Value| {
                    let repo = json!({ "id": side["repo"]["id"], "name": side["repo"]["name"], "url": side["repo"]["url"] });
                    json!({ "ref": side["ref"], "sha": side["sha"], "repo": repo })
                };
                let (head, base) = (side(&full["head"]), side(&full["base"]));
                Some(json!({ "id": full["id"], "number": full["number"], "head": head, "base": base }))
            });
            Ok(json!({
                "id": 1,
                "name": workflow,
                "event": "pull_request",
                "status": "completed",
                "conclusion": conclusion.to_lowercase(),
                "head_branch": pull.head,
                "head_sha": pull.head_oid.to_string(),
                "pull_requests": listed.collect::<Value>(),
                "repository": github.repo_json(self.repo),
                "head_repository": github.repo_json(pull.head_repo),
            }))
        });
        let fields =
            json!({ "action": "completed", "workflow": { "name": workflow }, "workflow_run": run });
        self.event("workflow_run", fields)
    }

    /// Puts a pull request in the merge queue, which gives it a branch and a commit to check.
    #[track_caller]
    pub fn merge_group_event(&self, pull: u64) -> Webhook {
        let group = self.with_issue(pull, |github, id| {
            let queue = Caller::person("github-merge-queue[bot]");
            let head = github.merge_commit(&queue, id, &Merge::Commit, Message::default())?;
            let base = github.pull(id)?.base.clone();
            let base_sha = github.commit_at(self.repo, &base)?;
            let head_ref = format!("{HEADS}gh-readonly-queue/{base}/pr-{pull}-{base_sha}");
            github.move_ref(&queue, self.repo, &head_ref, Some(head))?;
            Ok(json!({
                "head_sha": head.to_string(),
                "head_ref": head_ref,
                "base_sha": base_sha.to_string(),
                "base_ref": format!("{HEADS}{base}"),
            }))
        });
        self.event("merge_group", json!({ "action": "checks_requested", "merge_group": group }))
    }
}
