//! What can happen to a pull request.

use git2::Oid;
use serde_json::json;

use super::GitHub;
use super::access::{Caller, Role};
use super::model::{Pull, Text};
use super::refs::HEADS;
use super::refusal::{Outcome, Refusal};

/// A pull request about to be opened.
#[derive(Clone, Debug, Default)]
pub struct NewPull {
    /// A branch, or `owner:branch`.
    pub head: String,
    /// The default branch, unless given.
    pub base: Option<String>,
    pub title: String,
    pub body: String,
    pub draft: bool,
}

impl NewPull {
    pub fn body(self, body: &str) -> Self {
        Self { body: body.to_owned(), ..self }
    }

    pub fn base(self, base: &str) -> Self {
        Self { base: Some(base.to_owned()), ..self }
    }
}

/// From the head branch, which is also the title.
impl From<&str> for NewPull {
    fn from(head: &str) -> Self {
        Self { head: head.to_owned(), title: head.to_owned(), ..Self::default() }
    }
}

fn invalid(field: &'static str) -> Refusal {
    let message = format!("The {field} ref must be a branch");
    Refusal::Invalid { resource: "PullRequest", field, code: "invalid", message }
}

fn refuse(message: impl Into<String>) -> Refusal {
    Refusal::custom("PullRequest", "", message)
}

impl GitHub {
    pub(super) fn pull(&self, id: usize) -> Outcome<&Pull> {
        self.issues[id].pull.as_ref().ok_or_else(Refusal::not_found)
    }

    pub(super) fn pull_mut(&mut self, id: usize) -> Outcome<&mut Pull> {
        self.issues[id].pull.as_mut().ok_or_else(Refusal::not_found)
    }

    pub(super) fn open_pulls_from(&self, repo: usize, head_repo: usize, head: &str) -> Vec<usize> {
        let ids = self.repos[repo].pulls.get(head).into_iter().flatten().copied();
        ids.filter(|&id| self.issues[id].is_open())
            .filter(|&id| self.pull(id).is_ok_and(|pull| pull.head_repo == head_repo))
            .collect()
    }

    pub(super) fn open_pulls_into(&self, repo: usize, base: &str) -> Vec<usize> {
        let ids = self.repos[repo].pulls.values().flatten().copied();
        ids.filter(|&id| self.issues[id].is_open())
            .filter(|&id| self.pull(id).is_ok_and(|pull| pull.base == base))
            .collect()
    }

    /// Opens a pull request for a token, if the token may.
    pub(super) fn request_pull(
        &mut self,
        by: &Caller,
        repo: usize,
        new: &NewPull,
    ) -> Outcome<usize> {
        self.may_write(by, repo, "pull-requests", Role::Read)?;
        if by.is_actions() && !self.settings.actions_may_create_pull_requests {
            let message = "GitHub Actions is not permitted to create or approve pull requests.";
            return Err(Refusal::Forbidden(message.into()));
        }
        if by.is_user() && self.role(repo, &by.login) < Role::Triage {
            return Err(refuse("must be a collaborator"));
        }
        let own = format!("{}:", self.repos[repo].owner());
        let head = new.head.strip_prefix(&own).unwrap_or(&new.head);
        self.open_pull(by, repo, &NewPull { head: head.to_owned(), ..new.clone() }, None)
    }

    /// `fork` is the head's repository and commit, when it is not this repository.
    pub(super) fn open_pull(
        &mut self,
        by: &Caller,
        repo: usize,
        new: &NewPull,
        fork: Option<(usize, Oid)>,
    ) -> Outcome<usize> {
        let head = new.head.strip_prefix(HEADS).unwrap_or(&new.head).to_owned();
        self.notice_push(repo, &head);
        let state = &self.repos[repo];
        let base = new.base.as_ref().unwrap_or(&state.default_branch);
        let base = base.strip_prefix(HEADS).unwrap_or(base).to_owned();
        let base_oid = state.branch(&base).ok_or_else(|| invalid("base"))?;
        let (head_repo, head_oid) =
            fork.or_else(|| Some((repo, state.branch(&head)?))).ok_or_else(|| invalid("head"))?;
        self.check_sole(repo, head_repo, &head, &base)?;
        if state.git.merge_base(base_oid, head_oid).is_none() {
            return Err(refuse(format!("The {head} branch has no history in common with {base}")));
        }
        if state.git.ahead(base_oid, head_oid).is_empty() {
            return Err(refuse(format!("No commits between {base} and {head}")));
        }
        let pull = Pull {
            head_repo,
            head: head.clone(),
            head_oid,
            base,
            base_oid,
            is_draft: new.draft,
            merged: None,
            asked: None,
            reviews: Vec::new(),
            threads: Vec::new(),
            requested_reviewers: Vec::new(),
        };
        let text = Text::new(&new.body, &by.login, self.now);
        let id = self.insert(repo, &new.title, text, Some(pull))?;
        self.repos[repo].pulls.entry(head).or_default().push(id);
        self.set_head(id, head_oid)?;
        self.relink(id);
        self.cross_reference(by, id, &new.body);
        self.announce_issue(by, id, "opened", |_| json!({}));
        Ok(id)
    }

    fn check_sole(&self, repo: usize, head_repo: usize, head: &str, base: &str) -> Outcome {
        let open = self.open_pulls_from(repo, head_repo, head);
        if open.iter().any(|&id| self.pull(id).is_ok_and(|pull| pull.base == base)) {
            let owner = self.repos[head_repo].owner();
            return Err(refuse(format!("A pull request already exists for {owner}:{head}.")));
        }
        Ok(())
    }

    fn set_head(&mut self, id: usize, head: Oid) -> Outcome {
        let issue = &mut self.issues[id];
        let repo = &mut self.repos[issue.repo];
        let pull = issue.pull.as_mut().ok_or_else(Refusal::not_found)?;
        pull.head_oid = head;
        repo.merge_queue.retain(|&queued| queued != id);
        pull.base_oid = repo.branch(&pull.base).unwrap_or(pull.base_oid);
        issue.text.updated_at = self.now;
        Ok(repo.git.point(&format!("refs/pull/{}/head", issue.number), Some(head))?)
    }

    pub(super) fn synchronize(&mut self, by: &Caller, id: usize, after: Oid) {
        if let Ok(before) = self.pull(id).map(|pull| pull.head_oid)
            && self.set_head(id, after).is_ok()
        {
            let range = json!({ "before": before.to_string(), "after": after.to_string() });
            self.announce_issue(by, id, "synchronize", |_| range);
        }
    }

    /// Catches up with a `git push` to an open pull request's head.
    pub(super) fn refresh_pull(&mut self, id: usize) {
        let issue = &self.issues[id];
        if let Some(pull) = issue.pull.as_ref().filter(|_| issue.is_open()) {
            self.notice_push(issue.repo, &pull.head.clone());
        }
    }

    pub(super) fn prepare_to_reopen(&mut self, id: usize) -> Outcome {
        let repo = self.issues[id].repo;
        let Ok(pull) = self.pull(id) else { return Ok(()) };
        if pull.merged.is_some() {
            return Err(refuse("state cannot be changed. The pull request has been merged."));
        }
        self.check_sole(repo, pull.head_repo, &pull.head, &pull.base)?;
        let tip = |branch: &str| {
            self.repos[repo].branch(branch).ok_or_else(|| {
                refuse(format!("state cannot be changed. The {branch} branch has been deleted."))
            })
        };
        tip(&pull.base)?;
        if pull.head_repo != repo {
            return Ok(());
        }
        let head = tip(&pull.head)?;
        self.set_head(id, head)
    }

    pub(super) fn set_draft(&mut self, by: &Caller, id: usize, is_draft: bool) -> Outcome {
        if !self.issues[id].is_open() {
            return Err(refuse("The pull request is closed"));
        }
        if std::mem::replace(&mut self.pull_mut(id)?.is_draft, is_draft) != is_draft {
            let (kind, action) = if is_draft {
                ("ConvertToDraftEvent", "converted_to_draft")
            } else {
                ("ReadyForReviewEvent", "ready_for_review")
            };
            self.issues[id].text.updated_at = self.now;
            self.record(by, id, kind, json!({}));
            self.announce_issue(by, id, action, |_| json!({}));
        }
        Ok(())
    }

    pub(super) fn retarget(&mut self, by: &Caller, id: usize, base: &str) -> Outcome {
        self.repos[self.issues[id].repo].branch(base).ok_or_else(|| invalid("base"))?;
        let former = std::mem::replace(&mut self.pull_mut(id)?.base, base.to_owned());
        if former != base {
            self.set_head(id, self.pull(id)?.head_oid)?;
            self.relink(id);
            let changes = json!({ "changes": { "base": { "ref": { "from": former } } } });
            self.announce_issue(by, id, "edited", |_| changes);
        }
        Ok(())
    }
}
