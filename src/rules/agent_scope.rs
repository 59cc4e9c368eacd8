//! What an agent under `baton work` may reach through its worker, in one attempt.

use crate::error::{Error, Result};
use crate::model::{IssueId, IssueRef, Repo};

/// How the summary of an issue starts that went to a person for this reason.
pub const SPLIT: &str = "the agent split it";

const MOST_ISSUES: usize = 10;
const MOST_EDITS: usize = 30;

#[derive(Debug)]
pub struct AgentScope {
    repo: Repo,
    pub own: IssueId,
    created: Vec<IssueId>,
    /// Those of them that are sub-issues of its own.
    parts: Vec<IssueId>,
    edits: usize,
}

impl AgentScope {
    pub fn new(repo: Repo, own: IssueId) -> Self {
        Self { repo, own, created: Vec::new(), parts: Vec::new(), edits: 0 }
    }

    pub fn issues(&self) -> Vec<IssueId> {
        [&self.own].into_iter().chain(&self.created).cloned().collect()
    }

    /// The agent's own issue, unless it names one that it has created.
    pub fn reach(&self, named: Option<&IssueRef>) -> Result<IssueRef> {
        let Some(named) = named else { return Ok(self.own.clone().into()) };
        let id = named.local_to(&self.repo).filter(|id| self.issues().contains(id));
        id.cloned().map(Into::into).ok_or_else(|| {
            let own = IssueRef::from(self.own.clone());
            Error::refused(format!("{named} is out of reach: this agent works on {own}"))
                .hint("it may use that issue and those it creates; say the rest in a comment or a question")
        })
    }

    /// For what takes the claim, which is on one issue only.
    pub fn require_own(&self, named: Option<&IssueRef>) -> Result<()> {
        match self.reach(named)? {
            other if other.id != self.own => {
                Err(Error::refused(format!("this agent does not hold {other}"))
                    .hint("leave out the id, or comment on that issue"))
            }
            _ => Ok(()),
        }
    }

    pub fn require_room(&self) -> Result<()> {
        if self.created.len() < MOST_ISSUES {
            return Ok(());
        }
        Err(Error::refused(format!("an agent may create {MOST_ISSUES} issues, and this one has"))
            .hint("list the rest in a comment on one of them"))
    }

    pub fn note_created(&mut self, id: IssueId) {
        if !self.issues().contains(&id) {
            self.created.push(id);
        }
    }

    pub fn note_parent(&mut self, id: &IssueId, parent: Option<&IssueRef>) {
        if parent.is_some_and(|it| it.id == self.own) && !self.parts.contains(id) {
            self.parts.push(id.clone());
        }
    }

    /// Such as `#13, #14`. None unless the agent has split its issue.
    pub fn parts(&self) -> Option<String> {
        let names = self.parts.iter().map(|id| IssueRef::from(id.clone()).to_string());
        names.reduce(|all, name| format!("{all}, {name}"))
    }

    /// Counts a comment or a link.
    pub fn count_edit(&mut self) -> Result<()> {
        self.edits += 1;
        if self.edits <= MOST_EDITS {
            return Ok(());
        }
        Err(Error::refused(format!(
            "an agent may add {MOST_EDITS} comments and links, and this one has"
        ))
        .hint("put the rest in your result's `summary`"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_agent_reaches_its_own_issue_and_ten_new_ones() {
        let mut scope = AgentScope::new("acme/widgets".parse().unwrap(), 1.into());
        let reaches = |scope: &AgentScope, name| scope.reach(IssueRef::read(name).as_ref()).is_ok();
        assert!(
            reaches(&scope, "Acme/Widgets#1")
                && !reaches(&scope, "acme/other#1")
                && !reaches(&scope, "2")
        );
        for number in [1, 2, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11] {
            scope.require_room().unwrap();
            scope.note_created(number.into());
        }
        assert!(scope.require_room().is_err() && reaches(&scope, "2"));
        assert!(scope.require_own(IssueRef::read("2").as_ref()).is_err());
        assert_eq!((0..40).filter(|_| scope.count_edit().is_ok()).count(), MOST_EDITS);
    }
}
