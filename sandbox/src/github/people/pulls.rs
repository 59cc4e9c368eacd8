//! What people do with pull requests.

use serde_json::json;

use super::person::{Person, present};
use crate::Sandbox;
use crate::clock::stamp;
use crate::github::GitHub;
use crate::github::access::Caller;
use crate::github::merging::Merge;
use crate::github::model::{Review, Text, Thread};
use crate::github::payloads::user_json;
use crate::github::pulls::NewPull;
use crate::github::refusal::Outcome;
use crate::github::store::Store;

impl Person {
    /// Takes the head branch or a [`NewPull`]. Returns the number.
    #[track_caller]
    pub fn open_pull(&self, pull: impl Into<NewPull>) -> u64 {
        self.sandbox.with(|github, repo| {
            let id = github.open_pull(&self.by, repo, &pull.into(), None)?;
            Ok(github.issues[id].number)
        })
    }

    /// Opens a pull request from this person's fork, with one commit of these files.
    #[track_caller]
    pub fn open_fork_pull(&self, pull: impl Into<NewPull>, files: &[(&str, &str)]) -> u64 {
        let (pull, login) = (pull.into(), &self.by.login);
        self.sandbox.with(|github, repo| {
            let name = format!("{login}/{}", github.repos[repo].short_name());
            let fork =
                github.find_repo(&name).unwrap_or_else(|| github.add_repo(&name, Store::memory()));
            github.repos[fork].is_fork = true;
            let parent = github.revision(repo, "HEAD");
            let head = github.write_files(login, repo, parent, &pull.title, &present(files))?;
            let id = github.open_pull(&self.by, repo, &pull, Some((fork, head)))?;
            Ok(github.issues[id].number)
        })
    }

    #[track_caller]
    pub fn mark_ready(&self, number: u64) -> &Self {
        self.act(number, |github, id| github.set_draft(&self.by, id, false))
    }

    #[track_caller]
    pub fn convert_to_draft(&self, number: u64) -> &Self {
        self.act(number, |github, id| github.set_draft(&self.by, id, true))
    }

    #[track_caller]
    pub fn retarget(&self, number: u64, base: &str) -> &Self {
        self.act(number, |github, id| github.retarget(&self.by, id, base))
    }

    #[track_caller]
    pub fn merge(&self, number: u64) -> &Self {
        self.merge_by(number, Merge::Commit)
    }

    #[track_caller]
    pub fn merge_by(&self, number: u64, how: Merge) -> &Self {
        self.act(number, |github, id| github.merge(&self.by, id, &how))
    }

    /// `state` is `APPROVED`, `CHANGES_REQUESTED` or `COMMENTED`.
    #[track_caller]
    pub fn review(&self, number: u64, state: &str, body: &str) -> &Self {
        self.act(number, |github, id| github.review(&self.by, self.sandbox.repo, id, state, body))
    }

    /// Dismisses every approval and request for changes by `reviewer`.
    #[track_caller]
    pub fn dismiss_reviews(&self, number: u64, reviewer: &str) -> &Self {
        self.act(number, |github, id| {
            let reviews = github.pull_mut(id)?.reviews.iter_mut();
            for review in reviews.filter(|it| it.author == reviewer && it.state != "COMMENTED") {
                review.state = "DISMISSED".into();
            }
            let review = json!({ "user": user_json(reviewer), "state": "dismissed" });
            let pull = github.pull_json(id, github.pull(id)?);
            let fields = json!({ "action": "dismissed", "review": review, "pull_request": pull });
            github.announce(&self.by, self.sandbox.repo, "pull_request_review", |_| fields);
            Ok(())
        })
    }

    /// Starts a review thread.
    #[track_caller]
    pub fn comment_on_line(&self, number: u64, path: &str, line: u32, body: &str) -> &Self {
        self.act(number, |github, id| {
            let text = Text::new(body, &self.by.login, github.now);
            let pull = github.pull_mut(id)?;
            let (path, commit) = (path.to_owned(), pull.head_oid);
            pull.threads.push(Thread { path, line, text, commit, is_resolved: false });
            Ok(())
        })
    }

    /// Resolves every review thread on a file.
    #[track_caller]
    pub fn resolve_threads(&self, number: u64, path: &str) -> &Self {
        self.act(number, |github, id| {
            for thread in &mut github.pull_mut(id)?.threads {
                thread.is_resolved |= thread.path == path;
            }
            Ok(())
        })
    }
}

impl Sandbox {
    /// The pull requests in the merge queue, first in first.
    pub fn merge_queue(&self) -> Vec<u64> {
        self.with(|github, repo| {
            github.notice_pushes(repo);
            Ok(github.repos[repo].merge_queue.iter().map(|&id| github.issues[id].number).collect())
        })
    }

    /// Merges what is queued as if its checks had passed, and drops what conflicts.
    pub fn run_merge_queue(&self) {
        self.with(|github, repo| {
            github.notice_pushes(repo);
            let how = Merge::named(github.settings.base_rules.queue_method());
            for id in std::mem::take(&mut github.repos[repo].merge_queue) {
                _ = github.merge(&Caller::person("github-merge-queue[bot]"), id, &how);
            }
            Ok(())
        });
    }
}

impl GitHub {
    pub(in crate::github) fn review(
        &mut self,
        by: &Caller,
        repo: usize,
        id: usize,
        state: &str,
        body: &str,
    ) -> Outcome {
        let (author, at, commit) = (by.login.clone(), self.now, self.pull(id)?.head_oid);
        let review = json!({
            "user": user_json(&author),
            "state": state.to_lowercase(),
            "body": body,
            "commit_id": commit.to_string(),
            "submitted_at": stamp(at),
        });
        let (state, body) = (state.to_uppercase(), body.to_owned());
        self.pull_mut(id)?.reviews.push(Review { author, state, body, commit, at });
        self.issues[id].text.updated_at = at;
        let pull = self.pull_json(id, self.pull(id)?);
        let fields = json!({ "action": "submitted", "review": review, "pull_request": pull });
        self.announce(by, repo, "pull_request_review", |_| fields);
        Ok(())
    }
}
