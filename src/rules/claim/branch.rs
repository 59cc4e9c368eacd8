//! Which branch the work is on: resumed, adopted, created, and in the end removed.

use crate::error::{Error, Result};
use crate::model::branch::BranchFacts;
use crate::model::checkpoint::Placement;
use crate::model::claim::Ending;
use crate::model::plan::BranchChange;
use crate::model::pull::Phase;
use crate::model::snapshot::{Branch, Need};
use crate::rules::course::Course;

impl<'a> Course<'a> {
    pub fn work_branch(&self) -> Option<&'a Branch> {
        self.facts.snapshot.branch(self.claim.branch.as_deref()?)
    }

    pub fn has_commits(&self) -> bool {
        self.work_branch().is_some_and(|branch| branch.ahead > Some(0) && !self.is_merged(branch))
    }

    /// A squash merge leaves the branch ahead of the base, so only the pull request can tell.
    fn is_merged(&self, branch: &Branch) -> bool {
        self.facts.snapshot.pulls.iter().any(|pull| {
            pull.phase == Phase::Merged
                && pull.branch.as_ref() == Some(&branch.name)
                && pull.head == branch.head
        })
    }

    pub fn fits_pattern(&self, branch: &str) -> bool {
        self.facts.config.branch.issue_of(branch).as_ref() == Some(&self.facts.issue.id)
    }

    /// Branches that fit the pattern and that baton has no record of.
    pub fn strange_branches(&self) -> Vec<&'a Branch> {
        let is_recorded = |name: &String| {
            self.claim.branch.as_ref() == Some(name) || self.claim.former_branches.contains(name)
        };
        let branches = self.facts.snapshot.branches.iter();
        branches
            .filter(|branch| {
                self.fits_pattern(&branch.name)
                    && !is_recorded(&branch.name)
                    && !self.is_merged(branch)
            })
            .collect()
    }

    /// Gives a new holder a branch. Whoever may not adopt a strange one has been refused by now.
    pub fn secure_branch(&mut self) {
        let Some(worker) = self.holder().map(|holder| holder.worker.clone()) else { return };
        let strange = self.strange_branches();
        let resumed = self.work_branch().filter(|branch| !self.is_merged(branch));
        let with_work = resumed.filter(|_| self.has_commits());
        if let Some(branch) = with_work.or(strange.first().copied()).or(resumed) {
            self.claim.former_branches.extend(strange.iter().map(|branch| branch.name.clone()));
            return self.switch_branch(&branch.name, &branch.head);
        }
        if !self.wants_branch {
            return;
        }
        let Some(head) = &self.facts.snapshot.base.head else {
            return self.facts.need(Need::BaseHead);
        };
        let name = self.fresh_name(&worker);
        match self.facts.snapshot.branch(&name) {
            // A pattern with no slug has only the one name.
            Some(taken) => self.switch_branch(&name, &taken.head),
            None => {
                self.switch_branch(&name, head);
                self.branch_change = Some(BranchChange::Create { name, head: head.clone() });
            }
        }
    }

    pub fn switch_branch(&mut self, name: &str, head: &str) {
        let claim = &mut self.claim;
        claim.former_branches.extend(claim.branch.replace(name.to_owned()));
        claim.former_branches.retain(|former| former != name);
        claim.head = Some(head.to_owned());
    }

    /// The first name that is not taken. A number goes before the title, where no cut can reach it.
    fn fresh_name(&self, worker: &str) -> String {
        let (issue, snapshot) = (self.facts.issue, self.facts.snapshot);
        let name = |title: &str| {
            let issue_type = issue.issue_type.as_deref();
            self.facts.config.branch.name(BranchFacts {
                issue: &issue.id,
                title,
                labels: &issue.labels,
                issue_type,
                worker,
            })
        };
        let numbered = (2..snapshot.branches.len() + 2).flat_map(|take| {
            [format!("{} {take}", issue.title), format!("take {take} {}", issue.title)]
        });
        let mut names =
            std::iter::once(issue.title.clone()).chain(numbered).map(|title| name(&title));
        names.find(|name| snapshot.branch(name).is_none()).unwrap_or_else(|| name(&issue.title))
    }

    pub fn check_no_strange_branch(&self) -> Result<()> {
        let Some(branch) = self.strange_branches().first().copied() else { return Ok(()) };
        // The winner of a race makes its branch and its record together, but they are read apart.
        self.facts.need(Need::Reread);
        Err(Error::not_holder(format!(
            "branch {} exists, so somebody may be working on the issue",
            branch.name
        ))
        .hint("ask them, or take the branch over with --adopt"))
    }

    /// Removes the branch of a closed issue or a dead worker, if nothing on it is unmerged.
    pub fn tidy_branch(&mut self) {
        let expired =
            self.claim.attempts.last().is_some_and(|attempt| attempt.ending == Ending::Expired);
        let is_over = self.holder().is_none() && (self.placement == Placement::Closed || expired);
        let Some(branch) =
            self.work_branch().filter(|branch| is_over && self.fits_pattern(&branch.name))
        else {
            return;
        };
        let pulls = &self.facts.snapshot.pulls;
        let in_use = pulls.iter().any(|pull| {
            // GitHub closes a pull request whose base is deleted.
            pull.phase.is_open()
                && (pull.branch.as_ref() == Some(&branch.name) || pull.base == branch.name)
        });
        if !in_use && (branch.ahead == Some(0) || self.is_merged(branch)) {
            self.claim.head = None;
            self.branch_change =
                Some(BranchChange::Delete { name: branch.name.clone(), head: branch.head.clone() });
        }
    }
}
