//! What tests do as people, what they set up, and what they look at.
//!
//! These skip permissions, not rules: they panic on what GitHub would refuse anyone.

mod board;
mod events;
mod look;
mod person;
mod pulls;
mod setup;

use git2::Oid;

pub use board::{Board, Card};
pub use look::{CommentView, CommitView, IssueView, PullView};
pub use person::Person;

use super::GitHub;
use super::refusal::{Outcome, Refusal};
use crate::Sandbox;

impl Sandbox {
    /// Runs `act` on this repository.
    #[track_caller]
    fn with<T>(&self, act: impl FnOnce(&mut GitHub, usize) -> Outcome<T>) -> T {
        let outcome = act(&mut self.world().github, self.repo);
        match outcome {
            Ok(value) => value,
            Err(refusal) => panic!("the sandbox refused: {}", refusal.message()),
        }
    }

    /// Runs `act` on an issue or a pull request.
    #[track_caller]
    fn with_issue<T>(&self, number: u64, act: impl FnOnce(&mut GitHub, usize) -> Outcome<T>) -> T {
        self.with(|github, repo| {
            let id = github.numbered(repo, number)?;
            github.refresh_pull(id);
            act(github, id)
        })
    }
}

fn absent(what: impl std::fmt::Display) -> Refusal {
    Refusal::NotFound(format!("{what} does not exist"))
}

impl GitHub {
    pub(super) fn numbered(&self, repo: usize, number: u64) -> Outcome<usize> {
        self.find_issue(repo, number).ok_or_else(|| absent(format!("#{number}")))
    }

    /// An id, a branch, or any ref by its full name.
    fn commit_at(&self, repo: usize, revision: &str) -> Outcome<Oid> {
        let found = self.revision(repo, revision).or_else(|| self.repos[repo].git.target(revision));
        found.ok_or_else(|| absent(revision))
    }
}
