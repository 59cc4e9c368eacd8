//! Adds up snapshots into the figures of a report. It keeps no snapshot, so any number fit.

pub mod agents;
mod periods;

use std::cmp::Reverse;
use std::collections::BTreeMap;

use chrono::TimeDelta;

use super::claim::lease::KEPT_ATTEMPTS;
use crate::config::Config;
use crate::model::flow::{Flow, Lease, LeaseStatus, StateFlow, Subject, Wait, Worker};
use crate::model::{
    Attempt, Claim, Closure, Ending, EventKind, FailureCause, Holder, Issue, IssueStatus, Phase,
    Repo, Role, Snapshot, State, Time, Verdict,
};
use periods::TimeInState;

#[derive(Debug, Clone, Copy)]
pub struct Scope {
    /// How far back closings, times in a state and attempts count.
    pub period: TimeDelta,
    /// A review that has taken this long is stuck.
    pub stuck_after: TimeDelta,
}

pub struct Tally<'a> {
    config: &'a Config,
    stuck_after: TimeDelta,
    flow: Flow,
    /// By state, in seconds: how long its issues have been there, and how long ended periods were.
    ages: BTreeMap<&'a str, Vec<i64>>,
    periods: BTreeMap<&'a str, Vec<i64>>,
    workers: BTreeMap<String, Worker>,
    /// The worker behind each pull request, by its key.
    pulls: BTreeMap<String, String>,
}

impl<'a> Tally<'a> {
    pub fn new(repo: &Repo, config: &'a Config, now: Time, scope: Scope) -> Self {
        let flow = Flow {
            repository: repo.to_string(),
            at: now,
            since: now.checked_sub_signed(scope.period).unwrap_or_default(),
            failure_causes: FailureCause::ALL.map(|cause| (cause, 0)).into(),
            ..Flow::default()
        };
        let (ages, periods, workers, pulls) = Default::default();
        Self { config, stuck_after: scope.stuck_after, flow, ages, periods, workers, pulls }
    }

    pub fn since(&self) -> Time {
        self.flow.since
    }

    /// Whether the report may say what the issue waits for, which can cost a request to find out.
    pub fn shows_why(&self, status: &IssueStatus) -> bool {
        let state = status.state.as_deref().and_then(|name| self.config.machine.named(name));
        state
            .is_some_and(|it| it.is(Role::Human) || status.pull_request.is_some() && !it.is_final())
    }

    /// `status` is what a sync would leave, so a missed event does not bend the figures.
    pub fn add(&mut self, snapshot: &Snapshot, status: &IssueStatus, why: Option<String>) {
        let (issue, machine) = (&snapshot.issue, &self.config.machine);
        let periods = periods::of(&issue.timeline, machine);
        for TimeInState { state, from, until } in &periods {
            if let Some(until) = until.filter(|until| *until >= self.flow.since) {
                self.periods.entry(&state.name).or_default().push(seconds(*from, until));
            }
        }
        self.add_attempts(&status.claim);
        self.add_pulls(snapshot, status);
        self.flow.claims.extend(self.lease(snapshot, status));
        match (issue.closed, status.state.as_deref().and_then(|name| machine.named(name))) {
            (Some(closure), state) if state.is_some() || !periods.is_empty() => {
                self.add_closing(issue, closure);
            }
            (None, Some(state)) if state.is(Role::Done) => {
                self.add_closing(issue, Closure::Completed)
            }
            (None, Some(state)) if state.is_final() => self.add_closing(issue, Closure::NotPlanned),
            (None, Some(state)) => {
                let current =
                    periods.iter().find(|period| period.until.is_none() && period.state == state);
                let moved = || status.history.last().map_or(issue.updated_at, |last| last.at);
                let since = current.map_or_else(moved, |period| period.from);
                self.add_open(snapshot, status, state, since, why);
            }
            _ => {}
        }
    }

    fn add_closing(&mut self, issue: &Issue, closure: Closure) {
        let closing = issue.timeline.iter().rfind(|it| matches!(it.kind, EventKind::Closed(_)));
        if closing.map_or(issue.updated_at, |event| event.at) >= self.flow.since {
            match closure {
                Closure::Completed => self.flow.closed.completed += 1,
                Closure::NotPlanned => self.flow.closed.not_planned += 1,
            }
        }
    }

    fn add_open(
        &mut self,
        snapshot: &Snapshot,
        status: &IssueStatus,
        state: &'a State,
        since: Time,
        why: Option<String>,
    ) {
        let (now, number) = (self.flow.at, status.pull_request.as_ref().map(|pull| pull.number));
        self.ages.entry(&state.name).or_default().push(seconds(since, now));
        let wait = |since, reason| Wait {
            subject: subject(status),
            state: state.name.clone(),
            pull_request: number,
            seconds: seconds(since, now),
            reason,
        };
        let pull = snapshot.pulls.iter().find(|pull| Some(pull.number) == number);
        let in_review = pull.filter(|pull| pull.phase == Phase::Ready && !state.is_hold());
        if state.is(Role::Human) || state.is(Role::Released) {
            let entry = status.history.iter().rfind(|step| step.from != step.to);
            let why = why.or(entry.map(|entry| format!("{}: {}", entry.by, entry.why)));
            self.flow.waiting.push(wait(since, why));
        } else if let Some(pull) = in_review {
            let since = since.max(pull.created_at);
            if now - since >= self.stuck_after {
                let holder = status.holder().map(|it| format!("{} is working on it", it.worker));
                self.flow.stuck_reviews.push(wait(since, why.or(holder)));
            }
        }
    }

    fn lease(&self, snapshot: &Snapshot, status: &IssueStatus) -> Option<Lease> {
        let has_expired = |holder: &&Holder| {
            holder.expires_at <= snapshot.now
                && status.claim.attempts.last().is_some_and(|last| last.ending == Ending::Expired)
        };
        let stored = snapshot.lock.as_ref().and_then(|lock| lock.record.claim.holder.as_ref());
        let holder = status.holder().or(stored.filter(has_expired))?;
        let claim = &self.config.claim;
        let length = if holder.is_person() { claim.person_lease } else { claim.lease };
        let lease = match holder.expires_at - self.flow.at {
            _ if status.holder().is_none() => LeaseStatus::Expired,
            _ if status.held_by_pull => LeaseStatus::InReview,
            left if left <= length / 4 => LeaseStatus::Expiring,
            _ => LeaseStatus::Live,
        };
        let Holder { worker, since, expires_at, .. } = holder.clone();
        Some(Lease { subject: subject(status), worker, status: lease, since, expires_at })
    }

    fn add_attempts(&mut self, claim: &Claim) {
        let since = self.flow.since;
        let is_recent = |attempt: &&Attempt| attempt.at >= since;
        for attempt in claim.attempts.iter().filter(is_recent) {
            if let Some(cause) = attempt.shown().cause {
                *self.flow.failure_causes.entry(cause).or_default() += 1;
            }
            let worker = self.worker(&attempt.worker);
            match attempt.ending {
                Ending::Success => worker.succeeded += 1,
                Ending::Failure => worker.failed += 1,
                Ending::Expired => worker.expired += 1,
                Ending::Abandoned | Ending::Revoked => worker.other += 1,
            }
        }
        if claim.attempts.len() >= KEPT_ATTEMPTS {
            self.flow.partial_histories +=
                usize::from(claim.attempts.iter().any(|it| is_recent(&it)));
            return;
        }
        let mut attempts = claim.attempts.iter();
        let first = attempts.find(|it| it.ending == Ending::Success || it.ending.is_failure());
        if let Some(first) = first.filter(is_recent) {
            let was_enough = attempts.next().is_none() && claim.holder.is_none();
            let worker = self.worker(&first.worker);
            worker.first_attempts += 1;
            worker.first_attempt_successes +=
                usize::from(first.ending == Ending::Success && was_enough);
        }
    }

    /// One that was closed unmerged is its opener's. Any other is the latest worker's, who carried it on.
    fn add_pulls(&mut self, snapshot: &Snapshot, status: &IssueStatus) {
        let (claim, shown) = (&status.claim, status.pull_request.as_ref().map(|it| it.number));
        let holder = status.holder().map(|holder| &holder.worker);
        for pull in &snapshot.pulls {
            let mut branches = claim.branch.iter().chain(&claim.former_branches);
            let is_own =
                shown == Some(pull.number) || branches.any(|it| pull.branch.as_ref() == Some(it));
            if !is_own || (!pull.phase.is_open() && pull.closed_at < Some(self.flow.since)) {
                continue;
            }
            let mut attempts = claim.attempts.iter();
            let opener =
                attempts.find(|it| pull.phase == Phase::Closed && it.at >= pull.created_at);
            let latest = holder.or(claim.attempts.last().map(|it| &it.worker));
            let worker = opener.map(|it| &it.worker).or(latest);
            self.pulls.extend(worker.map(|worker| (pull.key.clone(), worker.clone())));
        }
    }

    /// The keys of the pull requests whose verdicts [`Self::add_verdicts`] takes, in this order.
    pub fn pulls(&self) -> Vec<String> {
        self.pulls.keys().cloned().collect()
    }

    pub fn add_verdicts(&mut self, verdicts: Vec<Option<Verdict>>) {
        for (worker, verdict) in std::mem::take(&mut self.pulls).values().zip(verdicts) {
            match verdict {
                Some(Verdict::Pass) => self.worker(worker).gate.pass += 1,
                Some(Verdict::Blocked) => self.worker(worker).gate.blocked += 1,
                Some(Verdict::NeedsManual) => self.worker(worker).gate.needs_manual += 1,
                None => {}
            }
        }
    }

    fn worker(&mut self, name: &str) -> &mut Worker {
        let new = || Worker { worker: name.to_owned(), ..Worker::default() };
        self.workers.entry(name.to_owned()).or_insert_with(new)
    }

    pub fn finish(self) -> Flow {
        let Self { config, mut flow, mut ages, mut periods, workers, .. } = self;
        for state in config.machine.states.iter().filter(|state| !state.is_final()) {
            let name = state.name.as_str();
            let ages = ages.remove(name).unwrap_or_default();
            let mut periods = periods.remove(name).unwrap_or_default();
            periods.sort_unstable();
            flow.states.push(StateFlow {
                state: name.to_owned(),
                issues: ages.len(),
                oldest_seconds: ages.into_iter().max(),
                stays: periods.len(),
                median_seconds: percentile(&periods, 50),
                p90_seconds: percentile(&periods, 90),
            });
        }
        flow.claims.sort_by_key(|lease| (lease.status, lease.expires_at));
        flow.waiting.sort_by_key(|wait| Reverse(wait.seconds));
        flow.stuck_reviews.sort_by_key(|wait| Reverse(wait.seconds));
        Flow { workers: workers.into_values().collect(), ..flow }
    }
}

fn subject(status: &IssueStatus) -> Subject {
    Subject { issue: status.id.clone(), title: status.title.clone(), url: status.url.clone() }
}

fn seconds(from: Time, until: Time) -> i64 {
    (until - from).num_seconds().max(0)
}

/// By nearest rank, so it is always a length that some period had.
fn percentile(sorted: &[i64], percent: usize) -> Option<i64> {
    sorted.get((sorted.len() * percent).div_ceil(100).checked_sub(1)?).copied()
}

#[cfg(test)]
mod tests {
    use super::percentile;

    #[test]
    fn percentiles_take_the_nearest_rank() {
        let ten = Vec::from_iter(1..=10);
        assert_eq!([percentile(&ten, 50), percentile(&ten, 90)], [Some(5), Some(9)]);
        assert_eq!([percentile(&[7], 50), percentile(&[], 90)], [Some(7), None]);
    }
}
