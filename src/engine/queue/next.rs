//! `claim --next`, and the cap on claims.
//!
//! A fleet calls this all day, so it reads one light listing, and locks only where they matter.

use std::collections::BTreeMap;

use super::assessor::Assessor;
use crate::engine::index::by_issue;
use crate::engine::listing::Listing;
use crate::engine::{Engine, Report};
use crate::error::{Error, ErrorKind, Result};
use crate::github::WorkQuery;
use crate::model::{ActiveClaim, ClaimRequest, IssueId, QueueFilter, Request, Role, Snapshot};
use crate::rules::queue::picking::{self, Candidate, ListedIssue};
use crate::rules::{self, queue, red_base};
use crate::system::http::backoff;

/// How often an early claim counts again while later ones make way.
const RECOUNTS: u32 = 6;

/// Lock names, and the commit that each points at.
type Tips = BTreeMap<String, String>;

impl Engine {
    /// Claims the best issue that can be had, or with `analysis` set the best that waits for an
    /// analysis. With none, the error is `NothingReady`.
    pub async fn claim_next(
        &self,
        filter: &QueueFilter,
        claim_request: &ClaimRequest,
    ) -> Result<Report> {
        self.claim_next_noting(filter, claim_request, |_| Ok(())).await
    }

    /// The same, and calls `note` with each issue before it is tried.
    pub async fn claim_next_noting(
        &self,
        filter: &QueueFilter,
        claim_request: &ClaimRequest,
        mut note: impl FnMut(&IssueId) -> Result<()>,
    ) -> Result<Report> {
        let claim_request = &ClaimRequest { is_from_queue: true, ..claim_request.clone() };
        self.check_cap(claim_request).await?;
        let (mut candidates, mut spread) = self.candidates(filter, claim_request).await?;
        let (mut tips, mut problem): (Option<Tips>, Option<Error>) = (None, None);
        // It is read only once an issue turns out to have met a red base.
        let mut base: Option<String> = None;
        while let Some(place) = fastrand::choice(picking::front(&candidates, spread)) {
            if candidates.get(place).is_some_and(|candidate| candidate.is_doubtful) {
                self.drop_taken(&mut candidates, tips.take(), base.as_deref()).await?;
                continue;
            }
            let ListedIssue { id, is_ready, .. } = candidates.remove(place).listed;
            note(&id)?;
            let report = match self.run(&id, &Request::Claim(claim_request.clone())).await {
                Ok(report) => report,
                // One issue's damaged record must not stop the queue. What recurs is not the issue's.
                Err(error) if error.fault.is_none() && problem.as_ref() != Some(&error) => {
                    problem = Some(error);
                    continue;
                }
                Err(error) => return Err(error),
            };
            match report.error.as_ref().map(|error| error.kind) {
                Some(ErrorKind::Refused) => {
                    self.check_cap(claim_request).await?;
                    // Others may wait for the same base, and one read of their locks finds them all.
                    if base.is_none() && red_base::commit(&report.status.claim).is_some() {
                        base = self.base_head().await?;
                        candidates.iter_mut().for_each(|candidate| candidate.is_doubtful = true);
                    }
                }
                Some(ErrorKind::NotHolder) => {
                    // Others are at work, and have taken more than this since the listing.
                    let latest = self.github.lock_tips().await?;
                    for candidate in &mut candidates {
                        candidate.is_doubtful |= latest.contains_key(&candidate.listed.lock_name);
                    }
                    tips = Some(latest);
                    // One in progress may only have had its lease kept alive by a push.
                    if is_ready {
                        spread = picking::ANY;
                    }
                }
                _ => return Ok(report),
            }
        }
        Err(problem.unwrap_or_else(|| {
            Error::new(ErrorKind::NothingReady, "no issue is ready")
                .hint("`baton queue --explain` says what holds each issue back")
        }))
    }

    /// The commit that the base branch is at.
    pub async fn base_head(&self) -> Result<Option<String>> {
        Ok(self.github.work(&WorkQuery::new(self.base_name().await?, None)).await?.base_head)
    }

    /// The best first, and over how many of them to spread.
    async fn candidates(
        &self,
        filter: &QueueFilter,
        claim_request: &ClaimRequest,
    ) -> Result<(Vec<Candidate>, usize)> {
        let config = self.config().await?;
        queue::check(filter, &config.machine)?;
        let states = match claim_request.analysis {
            true => Vec::from_iter(config.machine.with_role(Role::Analysis)),
            false => queue::states_in_play(&config.machine),
        };
        if states.is_empty() {
            return Ok((Vec::new(), 1));
        }
        let open = if filter.rework { self.github.open_pulls(None).await? } else { Vec::new() };
        let mut pulls = by_issue(open, self.github.repo(), config);
        let mut assessor =
            Assessor::new(self, |it: &Snapshot| queue::assess_outline(it, filter, config));
        let mut listing = BTreeMap::new();
        let mut outlines = Listing::outlines(self.tracker(), states);
        while let Some(reading) = outlines.next().await? {
            let mut snapshot = self.issue_snapshot(reading.issue, reading.mentions).await?;
            snapshot.add_pulls(pulls.remove(&snapshot.issue.id).unwrap_or_default());
            listing.insert(snapshot.issue.id.clone(), ListedIssue::of(&snapshot, config));
            assessor.add(snapshot).await?;
        }
        let now = self.github.client.now()?;
        let spread = picking::spread(listing.values(), now);
        let assessments = assessor.finish().await?;
        let entries = queue::arrange(assessments.into_iter().collect::<Result<_>>()?).entries;
        let candidates = entries.iter().filter_map(|entry| {
            listing.remove(&entry.id)?.into_candidate(entry.priority, now, config)
        });
        Ok((candidates.collect(), spread))
    }

    /// Reads the lock of every doubtful candidate. One that cannot be read is left to its claim.
    async fn drop_taken(
        &self,
        candidates: &mut Vec<Candidate>,
        tips: Option<Tips>,
        base: Option<&str>,
    ) -> Result<()> {
        let mut tips = match tips {
            Some(tips) => tips,
            None => self.github.lock_tips().await?,
        };
        let doubtful = candidates.iter().filter(|candidate| candidate.is_doubtful);
        let wanted = doubtful.filter_map(|it| tips.remove_entry(&it.listed.lock_name)).collect();
        let locks = self.github.locks(&wanted).await?;
        let now = self.github.client.now()?;
        candidates.retain_mut(|Candidate { listed, is_doubtful, .. }| {
            *is_doubtful = false;
            let lock = locks.get(&listed.lock_name).and_then(|lock| lock.as_ref().ok());
            lock.map(|lock| &lock.record.claim).is_none_or(|claim| {
                let is_waiting = base.is_some() && red_base::commit(claim) == base;
                listed.may_be_free(claim, now) && !is_waiting
            })
        });
        Ok(())
    }

    /// The live claims, oldest first.
    pub(in crate::engine) async fn active_claims(&self) -> Result<Vec<ActiveClaim>> {
        let config = self.config().await?;
        let mut listing = Vec::new();
        let mut outlines =
            Listing::outlines(self.tracker(), queue::states_in_play(&config.machine));
        while let Some(reading) = outlines.next().await? {
            let snapshot = self.issue_snapshot(reading.issue, reading.mentions).await?;
            listing.push(ListedIssue::of(&snapshot, config));
        }
        let mut tips = self.github.lock_tips().await?;
        let wanted = listing.iter().filter_map(|it| tips.remove_entry(&it.lock_name)).collect();
        let locks = self.github.locks(&wanted).await?;
        let now = self.github.client.now()?;
        let live = listing.iter().filter_map(|listed| {
            let since = match locks.get(&listed.lock_name)? {
                Ok(lock) => listed.live_holder(&lock.record.claim, now)?.since,
                // A record that cannot be read is never taken for a free issue.
                Err(_) => now,
            };
            Some(ActiveClaim { since, issue: listed.id.clone() })
        });
        let mut live: Vec<_> = live.collect();
        live.sort();
        Ok(live)
    }

    /// An analysis changes no code, and is not capped.
    async fn cap(&self, claim_request: &ClaimRequest) -> Result<Option<u32>> {
        Ok(self.config().await?.claim.max_active.filter(|_| !claim_request.analysis))
    }

    async fn check_cap(&self, claim_request: &ClaimRequest) -> Result<()> {
        let Some(most) = self.cap(claim_request).await? else { return Ok(()) };
        rules::check_room(self.active_claims().await?.len(), most)
            .map_err(|full| Error { kind: ErrorKind::NothingReady, ..full })
    }

    /// Racing claims of different issues each saw room, so each counts again once it has won. It
    /// stays only when it has seen the cap kept. The latest leave at once, and the rest wait for that.
    pub(in crate::engine) async fn recheck_cap(
        &self,
        id: &IssueId,
        claim_request: &ClaimRequest,
    ) -> Result<()> {
        let Some(most) = self.cap(claim_request).await? else { return Ok(()) };
        let mut recounts = 0;
        loop {
            let active = self.active_claims().await?;
            let room =
                rules::check_room(active.iter().filter(|claim| claim.issue != *id).count(), most);
            let is_early = active.iter().take(most as usize).any(|claim| claim.issue == *id);
            if room.is_ok() || !is_early || recounts == RECOUNTS {
                return room;
            }
            recounts += 1;
            tokio::time::sleep(backoff(recounts)).await;
        }
    }
}
