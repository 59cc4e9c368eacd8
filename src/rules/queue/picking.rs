//! Which issue `claim --next` tries, going by a listing alone. The claim itself has the last word.

use chrono::TimeDelta;

use crate::config::Config;
use crate::model::{
    Claim, EventKind, Holder, IssueId, Phase, Priority, Pull, Snapshot, State, Time,
};
use crate::rules::claim::lease;
use crate::rules::linking::link;
use crate::rules::rework;

/// Claims this young show that other workers are looking for issues too.
const RECENT: TimeDelta = TimeDelta::minutes(1);

/// The spread after a lost race.
pub const ANY: usize = usize::MAX;

/// What a listing shows of who may have an issue.
#[derive(Debug, Clone)]
pub struct ListedIssue {
    pub id: IssueId,
    pub lock_name: String,
    pub is_ready: bool,
    needs_holder: bool,
    /// When it got the state that it has.
    since: Time,
    /// When its pull request was opened, if that is in review.
    pull_since: Option<Time>,
    is_sent_back: bool,
}

pub struct Candidate {
    pub listed: ListedIssue,
    pub priority: Priority,
    /// Its lock should be read before a claim is tried.
    pub is_doubtful: bool,
    /// It was taken less than a lease ago, so it comes after everything else.
    is_fresh: bool,
}

impl ListedIssue {
    pub fn of(snapshot: &Snapshot, config: &Config) -> Self {
        let issue = &snapshot.issue;
        let shown = || issue.states.iter().filter_map(|name| config.machine.named(name));
        let last_move = issue.timeline.iter().rfind(|it| matches!(it.kind, EventKind::StateSet(_)));
        // Anyone can open a pull request from a fork, so those prove nothing here.
        let is_its = |pull: &&Pull| {
            pull.phase == Phase::Ready
                && pull.branch.is_some()
                && link(pull, issue, &snapshot.repo, config).is_some()
        };
        let pull = snapshot.pulls.iter().rfind(is_its);
        Self {
            id: issue.id.clone(),
            lock_name: issue.lock_name.clone(),
            is_ready: shown().any(State::is_approved),
            needs_holder: shown().any(State::needs_holder),
            since: last_move.map_or(issue.created_at, |event| event.at),
            pull_since: pull.map(|pull| pull.created_at),
            is_sent_back: pull.is_some_and(|pull| rework::may_be_wanted(pull, config)),
        }
    }

    pub fn is_in_review(&self) -> bool {
        !self.is_ready && self.pull_since.is_some()
    }

    /// The holder, unless its lease has run out with no pull request to hold it.
    pub fn live_holder<'c>(&self, claim: &'c Claim, now: Time) -> Option<&'c Holder> {
        let expiry =
            |it: &Holder| lease::expiry(it, self.pull_since, self.needs_holder || self.is_ready);
        claim.holder.as_ref().filter(|holder| expiry(holder).is_none_or(|at| now < at))
    }

    pub fn may_be_free(&self, claim: &Claim, now: Time) -> bool {
        let is_handed_off = claim.holder.is_none() && self.is_in_review();
        self.live_holder(claim, now).is_none() && (self.is_sent_back || !is_handed_off)
    }

    pub fn into_candidate(
        self,
        priority: Priority,
        now: Time,
        config: &Config,
    ) -> Option<Candidate> {
        let lease = config.claim.lease.min(config.claim.person_lease);
        let is_fresh = !self.is_ready && !self.is_sent_back && now - self.since < lease;
        let awaits_review = self.is_in_review() && !self.needs_holder && !self.is_sent_back;
        let is_doubtful = !self.is_ready;
        (!awaits_review).then_some(Candidate { listed: self, priority, is_doubtful, is_fresh })
    }
}

/// Over how many issues to spread. Collisions grow with the square of the crowd, and so does this.
pub fn spread<'a>(listing: impl Iterator<Item = &'a ListedIssue>, now: Time) -> usize {
    let recent = listing.filter(|seen| seen.needs_holder && now - seen.since < RECENT).count();
    (recent / 2).saturating_pow(2).max(1)
}

/// The places of the candidates to choose among: the first `spread` of the best priority.
/// Once order within a priority is given up altogether, those that need no further read go first.
pub fn front(candidates: &[Candidate], spread: usize) -> Vec<usize> {
    let tier = |candidate: &Candidate| {
        (candidate.is_fresh, candidate.priority, spread == ANY && candidate.is_doubtful)
    };
    let best = candidates.iter().map(tier).min();
    let tied = candidates.iter().enumerate().filter(|(_, candidate)| Some(tier(candidate)) == best);
    tied.map(|(place, _)| place).take(spread).collect()
}
