//! What people do.

use git2::{ObjectType, Oid};
use serde_json::json;

use super::absent;
use crate::Sandbox;
use crate::github::GitHub;
use crate::github::access::{Caller, Grant, Role, is_bot};
use crate::github::checks::{Report, Status};
use crate::github::issues::NewIssue;
use crate::github::model::database_id;
use crate::github::objects::{Commit, Entry, FILE, Signature};
use crate::github::refs::HEADS;
use crate::github::refusal::Outcome;

/// Paths with their new content. `None` deletes the file.
type Files<'a> = [(&'a str, Option<&'a [u8]>)];

/// Someone at work in one repository. Issues and pull requests go by their numbers.
#[derive(Clone)]
pub struct Person {
    pub(super) sandbox: Sandbox,
    pub(super) by: Caller,
}

impl Sandbox {
    /// A new login has no role. One that ends in `[bot]` is a bot.
    pub fn user(&self, login: &str) -> Person {
        if !is_bot(login) {
            let mut world = self.world();
            world.github.repos[self.repo].roles.entry(login.to_lowercase()).or_insert(Role::None);
        }
        Person { sandbox: self.clone(), by: Caller::person(login) }
    }

    /// Adds a person, or changes a role.
    pub fn add_user(&self, login: &str, role: Role) -> Person {
        self.world().github.repos[self.repo].roles.insert(login.to_lowercase(), role);
        self.user(login)
    }

    pub fn maintainer(&self) -> Person {
        self.user("maintainer")
    }

    pub fn outsider(&self) -> Person {
        self.user("outsider")
    }
}

pub(super) fn present<'a>(files: &'a [(&'a str, &'a str)]) -> Vec<(&'a str, Option<&'a [u8]>)> {
    files.iter().map(|&(path, content)| (path, Some(content.as_bytes()))).collect()
}

impl GitHub {
    pub(super) fn write_files(
        &mut self,
        login: &str,
        repo: usize,
        parent: Option<Oid>,
        message: &str,
        changes: &Files,
    ) -> Outcome<Oid> {
        let git = &mut self.repos[repo].git;
        let mut files = parent.map(|parent| git.files(parent)).unwrap_or_default();
        for &(path, content) in changes {
            let blob = content.map(|content| git.write(ObjectType::Blob, content)).transpose()?;
            files.remove(path);
            files.extend(blob.map(|oid| (path.to_owned(), Entry { mode: FILE, oid })));
        }
        let (tree, author) = (git.write_tree(&files)?, Signature::of(login, self.now));
        Ok(git.write_commit(&Commit::new(tree, Vec::from_iter(parent), author, message))?)
    }

    fn find_comment(&self, id: u64) -> Outcome<usize> {
        let index = (id as usize).checked_sub(database_id(0));
        let index = index.filter(|&index| self.comments.get(index).is_some_and(|c| !c.is_deleted));
        index.ok_or_else(|| absent(format!("comment {id}")))
    }
}

impl Person {
    /// A new classic token with the `repo` scope.
    pub fn token(&self) -> String {
        let grant = Grant::User { project_scope: false };
        self.sandbox.world().github.mint(Caller { grant, ..self.by.clone() })
    }

    /// A new classic token that also has the `project` scope.
    pub fn project_token(&self) -> String {
        self.sandbox.world().github.mint(self.by.clone())
    }

    #[track_caller]
    pub(super) fn act<T>(
        &self,
        number: u64,
        act: impl FnOnce(&mut GitHub, usize) -> Outcome<T>,
    ) -> &Self {
        self.sandbox.with_issue(number, act);
        self
    }

    /// Takes a title or a [`NewIssue`]. Returns the number.
    #[track_caller]
    pub fn open_issue(&self, issue: impl Into<NewIssue>) -> u64 {
        self.sandbox.with(|github, repo| {
            let id = github.open_issue(&self.by, repo, &issue.into())?;
            Ok(github.issues[id].number)
        })
    }

    #[track_caller]
    pub fn retitle(&self, number: u64, title: &str) -> &Self {
        self.act(number, |github, id| github.edit(&self.by, id, Some(title), None))
    }

    #[track_caller]
    pub fn edit_body(&self, number: u64, body: &str) -> &Self {
        self.act(number, |github, id| github.edit(&self.by, id, None, Some(body)))
    }

    /// Creates the label if need be.
    #[track_caller]
    pub fn label(&self, number: u64, name: &str) -> &Self {
        self.act(number, |github, id| {
            let label = github.ensure_label(self.sandbox.repo, name)?;
            github.set_labels(&self.by, id, &[label], true)
        })
    }

    #[track_caller]
    pub fn unlabel(&self, number: u64, name: &str) -> &Self {
        self.act(number, |github, id| {
            let label = github.find_label(self.sandbox.repo, name).ok_or_else(|| absent(name))?;
            github.set_labels(&self.by, id, &[label], false)
        })
    }

    #[track_caller]
    pub fn assign(&self, number: u64, login: &str) -> &Self {
        self.sandbox.user(login);
        self.set_assignee(number, login, true)
    }

    #[track_caller]
    pub fn unassign(&self, number: u64, login: &str) -> &Self {
        self.set_assignee(number, login, false)
    }

    #[track_caller]
    fn set_assignee(&self, number: u64, login: &str, on: bool) -> &Self {
        self.act(number, |github, id| {
            github.set_assignee(&self.by, id, login, on);
            Ok(())
        })
    }

    #[track_caller]
    pub fn close(&self, number: u64) -> &Self {
        self.close_as(number, "COMPLETED")
    }

    /// Locks or unlocks the conversation.
    #[track_caller]
    pub fn set_locked(&self, number: u64, is_locked: bool) -> &Self {
        self.act(number, |github, id| {
            github.issues[id].is_locked = is_locked;
            Ok(())
        })
    }

    /// `COMPLETED`, `NOT_PLANNED` or `DUPLICATE`.
    #[track_caller]
    pub fn close_as(&self, number: u64, reason: &str) -> &Self {
        self.act(number, |github, id| {
            github.close(&self.by, id, &reason.to_uppercase(), None);
            Ok(())
        })
    }

    #[track_caller]
    pub fn reopen(&self, number: u64) -> &Self {
        self.act(number, |github, id| github.reopen(&self.by, id))
    }

    #[track_caller]
    pub fn delete_issue(&self, number: u64) -> &Self {
        self.act(number, |github, id| {
            github.delete_issue(&self.by, id);
            Ok(())
        })
    }

    /// Returns the number in the other repository.
    #[track_caller]
    pub fn transfer(&self, number: u64, to: &Sandbox) -> u64 {
        self.sandbox.with_issue(number, |github, id| {
            let new = github.transfer(&self.by, id, to.repo)?;
            Ok(github.issues[new].number)
        })
    }

    #[track_caller]
    pub fn set_type(&self, number: u64, name: &str) -> &Self {
        self.act(number, |github, id| {
            github.issues[id].relations.issue_type = Some(name.to_owned());
            github.announce_issue(&self.by, id, "typed", |_| json!({ "type": { "name": name } }));
            Ok(())
        })
    }

    /// `due` is a day, such as `2027-01-31`.
    #[track_caller]
    pub fn set_milestone(&self, number: u64, title: &str, due: Option<&str>) -> &Self {
        self.act(number, |github, id| {
            github.issues[id].relations.milestone = Some((title.into(), due.map(Into::into)));
            Ok(())
        })
    }

    #[track_caller]
    pub fn remove_blocker(&self, number: u64, blocker: u64) -> &Self {
        self.act(number, |github, id| {
            github.set_blocker(id, github.numbered(self.sandbox.repo, blocker)?, false)
        })
    }

    #[track_caller]
    pub fn add_sub_issue(&self, parent: u64, child: u64) -> &Self {
        self.act(parent, |github, parent| {
            let child = github.numbered(self.sandbox.repo, child)?;
            github.issues[parent].relations.sub_issues.push(child);
            Ok(github.issues[child].relations.parent.replace(parent))
        })
    }

    #[track_caller]
    pub fn add_blocker(&self, number: u64, blocker: u64) -> &Self {
        self.add_blocker_in(number, &self.sandbox, blocker)
    }

    #[track_caller]
    pub fn add_blocker_in(&self, number: u64, repository: &Sandbox, blocker: u64) -> &Self {
        self.act(number, |github, id| {
            let blocker = github.numbered(repository.repo, blocker)?;
            github.issues[id].relations.blocked_by.push(blocker);
            github.issues[blocker].relations.blocking.push(id);
            Ok(())
        })
    }

    /// Returns the comment's id.
    #[track_caller]
    pub fn comment(&self, number: u64, body: &str) -> u64 {
        let id =
            self.sandbox.with_issue(number, |github, id| github.add_comment(&self.by, id, body));
        database_id(id) as u64
    }

    #[track_caller]
    pub fn edit_comment(&self, id: u64, body: &str) {
        self.sandbox
            .with(|github, _| github.edit_comment(&self.by, github.find_comment(id)?, body));
    }

    #[track_caller]
    pub fn delete_comment(&self, id: u64) {
        self.sandbox.with(|github, _| {
            github.find_comment(id).map(|id| github.delete_comment(&self.by, id))
        });
    }

    /// Commits to a branch, which starts at the default branch if it is new. Returns the id.
    #[track_caller]
    pub fn commit(&self, branch: &str, message: &str, files: &[(&str, &str)]) -> String {
        self.commit_bytes(branch, message, &present(files))
    }

    /// Like `commit`, with any bytes. `None` deletes a file.
    #[track_caller]
    pub fn commit_bytes(&self, branch: &str, message: &str, files: &Files) -> String {
        let commit = self.sandbox.with(|github, repo| {
            let parent =
                github.repos[repo].branch(branch).or_else(|| github.revision(repo, "HEAD"));
            github.write_files(&self.by.login, repo, parent, message, files)
        });
        self.set_ref(&format!("{HEADS}{branch}"), &commit.to_string());
        commit.to_string()
    }

    /// Points any ref at a new commit with no parent. Returns the id.
    #[track_caller]
    pub fn overwrite_ref(&self, name: &str, message: &str, files: &[(&str, &str)]) -> String {
        let (login, files) = (&self.by.login, present(files));
        let commit = self
            .sandbox
            .with(|github, repo| github.write_files(login, repo, None, message, &files));
        self.set_ref(name, &commit.to_string());
        commit.to_string()
    }

    /// Creates or forces a ref, given by its full name.
    #[track_caller]
    pub fn set_ref(&self, name: &str, revision: &str) {
        self.sandbox.with(|github, repo| {
            github.move_ref(&self.by, repo, name, Some(github.commit_at(repo, revision)?))
        });
    }

    #[track_caller]
    pub fn delete_ref(&self, name: &str) {
        self.sandbox.with(|github, repo| github.move_ref(&self.by, repo, name, None));
    }

    #[track_caller]
    pub fn delete_branch(&self, branch: &str) {
        self.delete_ref(&format!("{HEADS}{branch}"));
    }

    /// `state` is `success`, `failure`, `error` or `pending`.
    #[track_caller]
    pub fn set_status(&self, revision: &str, context: &str, state: &str) {
        let (context, state, creator) = (context.into(), state.into(), self.by.login.clone());
        let status = Report::Status(Status { context, state, creator, ..Status::default() });
        self.sandbox
            .with(|github, repo| github.report(repo, github.commit_at(repo, revision)?, status));
    }
}
