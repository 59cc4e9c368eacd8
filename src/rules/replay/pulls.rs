//! Which pull requests belong to an issue, and how each change of phase moves it.

use super::stacked::{self, Merge};
use crate::markdown::comment::notes::Note;
use crate::model::Time;
use crate::model::actor::Access;
use crate::model::checkpoint::Placement;
use crate::model::claim::{Action, Ending};
use crate::model::issue::EventKind;
use crate::model::machine::Role;
use crate::model::pull::{Phase, Pull};
use crate::rules::course::{BATON, Cause, Course, allows_holder};
use crate::rules::linking::Link;

/// Where an open pull request puts its issue.
pub const IN_REVIEW: [Role; 3] = [Role::Review, Role::Evidence, Role::Working];

impl<'a> Course<'a> {
    pub fn linked_pulls(&self) -> impl Iterator<Item = &'a Pull> {
        self.facts.snapshot.pulls.iter().filter(|pull| {
            // One that goes into the issue's own branch is a part of the work, not its end.
            !self.is_issue_branch(&pull.base)
                && match (self.is_on_issue_branch(pull), pull.phase) {
                    (true, Phase::Merged) => true,
                    (true, _) => self.is_a_writers(pull),
                    (false, _) => self.is_linked(pull) && self.is_a_writers(pull),
                }
        })
    }

    /// A title says less than a keyword, so a merge from before baton looked finishes nothing.
    fn is_linked(&self, pull: &Pull) -> bool {
        self.facts.link(pull).is_some_and(|link| {
            link == Link::Declared || pull.phase.is_open() || self.pulls.contains_key(&pull.number)
        })
    }

    pub fn is_on_issue_branch(&self, pull: &Pull) -> bool {
        pull.branch.as_deref().is_some_and(|branch| self.is_issue_branch(branch))
    }

    pub fn is_issue_branch(&self, branch: &str) -> bool {
        self.claim.branch.as_deref() == Some(branch) || self.fits_pattern(branch)
    }

    /// Anyone who can read a repository can open a pull request from any branch, and owns its body.
    fn is_a_writers(&self, pull: &Pull) -> bool {
        // Any app can open one from a fork, installed or not.
        let is_foreign_bot =
            pull.branch.is_none() && pull.author.as_ref().is_some_and(|author| author.is_bot);
        !is_foreign_bot && self.facts.may_run_baton(pull.author.as_ref(), Access::Write)
    }

    /// Says so if an outsider's pull request keeps baton from opening its own.
    pub fn squatter(&self) -> Option<String> {
        let pull = self.facts.snapshot.pulls.iter().find(|pull| {
            let is_in_the_way = pull.branch.is_some()
                && pull.branch == self.claim.branch
                && pull.base == self.facts.snapshot.base.name;
            pull.phase.is_open() && is_in_the_way && !self.is_a_writers(pull)
        })?;
        Some(format!(
            "pull request #{} is open on the issue's branch, and its author lacks write access; close it, so that baton can open its own{}",
            pull.number,
            self.facts.trust_hint(pull.author.as_ref())
        ))
    }

    /// Whether it carries the holder's work, as opposed to a rival's.
    pub fn is_holders(&self, pull: &Pull) -> bool {
        self.holder().is_none_or(|holder| {
            (pull.branch.is_some() && pull.branch == self.claim.branch)
                || pull
                    .author
                    .as_ref()
                    .is_some_and(|author| self.facts.is_account_of(holder, author))
        })
    }

    /// The open pull request that the work goes through.
    pub fn own_pull(&self) -> Option<&'a Pull> {
        let open = self.linked_pulls().filter(|pull| pull.phase.is_open() && self.is_holders(pull));
        open.max_by_key(|pull| (pull.branch == self.claim.branch, pull.number))
    }

    /// Pull requests whose phase is news, each with the time of the change.
    pub fn changed_pulls(&self) -> Vec<(Time, &'a Pull)> {
        let changed =
            self.linked_pulls().filter(|pull| self.pulls.get(&pull.number) != Some(&pull.phase));
        let timed = changed.map(|pull| match pull.closed_at.filter(|_| !pull.phase.is_open()) {
            Some(closed_at) => (closed_at, pull),
            None => (
                pull.details
                    .as_ref()
                    .and_then(|details| details.phase_since)
                    .unwrap_or(pull.created_at),
                pull,
            ),
        });
        timed.collect()
    }

    pub fn follow_pull(&mut self, pull: &'a Pull, at: Time) {
        // It stays news until the issue is managed.
        if !self.is_managed() && pull.phase.is_open() {
            return;
        }
        if pull.phase.is_open() {
            self.check_lease_at(at);
        }
        let before = self.pulls.insert(pull.number, pull.phase);
        if !self.is_managed() || self.placement == Placement::Closed {
            return;
        }
        // The author opened it, but anyone may have changed its phase since.
        let author = pull.author.as_ref().filter(|_| before.is_none() && pull.phase.is_open());
        let by = author.map_or(BATON, |author| &author.login);
        let cause = |what: &str| Cause {
            at,
            by: by.to_owned(),
            why: format!("pull request {} {what}", pull.number),
        };
        let may_move = !self.is_on_hold() && !self.is(Role::Released) && self.is_holders(pull);
        match pull.phase {
            Phase::Merged => self.merged(pull, before, &cause("merged")),
            _ if !may_move => {}
            // Were one that came and went between two runs ignored, baton would open it again.
            Phase::Closed if before.map_or(self.is_handed_off(), Phase::is_open) => {
                self.closed_unmerged(&cause("closed unmerged"))
            }
            Phase::Closed => {}
            Phase::Draft => self.opened(pull, &[Role::Working], &cause("is a draft")),
            Phase::Ready => self.opened(pull, &IN_REVIEW, &cause("is open for review")),
        }
    }

    fn opened(&mut self, pull: &Pull, roles: &[Role], cause: &Cause) {
        // A pull request for finished work is baton's own doing, whoever's token opened it.
        let is_unclaimed = self.holder().is_none() && !self.is_handed_off();
        let author = pull.author.as_ref().filter(|author| !author.is_bot);
        if let Some(author) = author.filter(|_| is_unclaimed) {
            self.grant(&author.login, None, cause.at);
        }
        // Nobody would be on it, and no worker could take it.
        if is_unclaimed && self.holder().is_none() && pull.phase == Phase::Draft {
            return;
        }
        // Any other branch may be shared, or a person's own, and must not pass to the next worker.
        let branch = pull.branch.as_ref().filter(|branch| self.fits_pattern(branch));
        if let Some(branch) = branch
            .filter(|branch| self.holder().is_some() && self.claim.branch.as_ref() != Some(branch))
        {
            self.switch_branch(branch, &pull.head);
        }
        self.enter_role(roles, cause);
    }

    fn closed_unmerged(&mut self, cause: &Cause) {
        let is_in_work = self.state.is_some_and(|state| {
            allows_holder(state)
                && (state.role.is_some() || self.holder().is_some() || self.has_succeeded())
        });
        if self.own_pull().is_some() || !is_in_work {
            return;
        }
        if self
            .holder()
            .is_some_and(|holder| self.facts.now < holder.expires_at || self.head_has_moved())
        {
            self.enter_role(&[Role::Working, Role::Claimed], cause);
        } else {
            self.give_back(Action::Revoke, Ending::Revoked, Some(&cause.why), cause);
        }
    }

    fn merged(&mut self, pull: &'a Pull, before: Option<Phase>, cause: &Cause) {
        let timeline = &self.facts.issue.timeline;
        if timeline.iter().any(|event| event.kind == EventKind::Reopened && event.at > cause.at) {
            return;
        }
        let merge = stacked::follow(self.facts, pull);
        if merge == Merge::Complete {
            self.end_claim(Action::Release, Ending::Success, Some(&cause.why));
            return self.enter_role(&[Role::Released, Role::Done], cause);
        }
        // Recorded as in review, or as closed once a person has been told, the merge stays news.
        let was_told = before == Some(Phase::Closed);
        let is_stranded = was_told || merge == Merge::Stranded;
        self.pulls.insert(pull.number, if is_stranded { Phase::Closed } else { Phase::Ready });
        self.pending_merge = Some(pull).filter(|_| !is_stranded);
        let (branch, base) = (pull.base.clone(), self.facts.snapshot.base.name.clone());
        let cause =
            Cause { why: format!("{} into {branch}, not {base}", cause.why), ..cause.clone() };
        let was_held = pull.closed_at.is_some_and(|at| self.holder_at(at).is_some());
        if was_held {
            self.end_claim(Action::Release, Ending::Success, Some(&cause.why));
        }
        let may_move = self.holder().is_none() && !self.is_on_hold();
        if is_stranded && !was_told {
            let note = Note::Stranded { pull: pull.number, branch, base };
            self.notes.push((format!("stranded {}", pull.number), note));
            if may_move {
                self.call_a_person(&cause);
            }
        } else if may_move && !is_stranded && (was_held || before != Some(Phase::Ready)) {
            self.enter_role(&IN_REVIEW, &cause);
        }
    }

    /// The work is finished and waits for its pull request, or has it already.
    pub fn is_handed_off(&self) -> bool {
        let in_review =
            self.state.is_some() && self.state == self.facts.machine.first_of(&IN_REVIEW);
        self.is(Role::Evidence) || (self.holder().is_none() && self.has_succeeded() && in_review)
    }

    fn has_succeeded(&self) -> bool {
        self.claim.attempts.last().is_some_and(|attempt| attempt.ending == Ending::Success)
    }
}
