//! The same rules over every managed issue, within the token's means.
//!
//! Overdue claims come first, since the locks alone show them. Then the issues are listed, and those
//! that look wrong are read afresh and repaired, the most urgent first.

mod cards;
mod pace;

use std::collections::{BTreeMap, BTreeSet};

use chrono::TimeDelta;
use futures_util::future::try_join;

use super::index::RepoIndex;
use super::listing::names;
use super::report::add_new;
use super::span::in_span;
use super::{Batch, Engine, Hint, boards};
use crate::config::{Config, Intake};
use crate::error::{Error, Fault, Result};
use crate::github::{Client, StoredBookmark};
use crate::model::stored::Unreadable;
use crate::model::{Action, Bookmark, BranchChange, IssueId, Label, Plan, Request};
use crate::system::terminal::Progress;
use crate::trackers::port::{Filter, Reading};
use cards::CardIndex;
use pace::{MOST_WRITES, Pace};

/// With `intake: all`, how far back a sweep looks for issues whose opening was missed.
const NEW_FOR: TimeDelta = TimeDelta::days(7);

/// At most what a page of issues takes from a quota, and about what repairing one issue does.
const PAGE_COST: u64 = 2;
const REPAIR_COST: u64 = 4;

/// The order in which issues are repaired, should the quota not last.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Urgency {
    ExpiredClaim,
    Claim,
    Other,
    FinishedBranch,
    Card,
}

struct Sweep<'a> {
    engine: &'a Engine,
    batch: Batch,
    pace: Pace,
    cards: CardIndex<'a>,
    checked: BTreeSet<IssueId>,
    /// Each with the number of the page that showed it, if one did.
    to_repair: BTreeMap<(Urgency, IssueId), Option<usize>>,
    hints: BTreeMap<IssueId, Hint>,
    /// The pages that were listed, in order. Until all are through, the last is the one to come.
    pages: Vec<Bookmark>,
}

impl Engine {
    pub async fn sweep(&self) -> Result<Batch> {
        let mut sweep = Sweep {
            engine: self,
            batch: Batch { has_unchecked: true, ..Batch::default() },
            pace: Pace::new(),
            cards: CardIndex::default(),
            checked: BTreeSet::new(),
            to_repair: BTreeMap::new(),
            hints: BTreeMap::new(),
            pages: Vec::new(),
        };
        let result = sweep.run().await;
        let is_empty = sweep.checked.is_empty() && sweep.batch.created_labels.is_empty();
        match result {
            Err(error) if is_empty && !error.is(Fault::RateLimited) => return Err(error),
            result => sweep.note(result),
        }
        let Sweep { batch, checked, to_repair, .. } = sweep;
        let left = to_repair.into_keys().map(|(_, id)| id).collect();
        Ok(Batch { checked: checked.len(), left, ..batch })
    }
}

impl Sweep<'_> {
    async fn run(&mut self) -> Result<()> {
        let (engine, github) = (self.engine, &self.engine.github);
        let listings = listings(engine.config().await?);
        let (mut index, stored) = Client::keeping_reserve(async {
            self.create_labels().await?;
            try_join(engine.read_index(), github.bookmark()).await
        })
        .await?;

        for id in index.take_overdue(github.client.now()?) {
            self.checked.insert(id.clone());
            self.to_repair.insert((Urgency::ExpiredClaim, id), None);
        }
        self.repair().await?;

        self.cards = engine.index_cards().await?;
        let start = stored.as_ref().and_then(|stored| stored.record.clone().ok());
        let start = start.filter(|start| start.listing < listings.len()).unwrap_or_default();
        let listed = Client::keeping_reserve(self.check_all(&listings, start, &mut index)).await;
        self.batch.has_unchecked = listed.is_err();
        let ungated = index.ungated_pulls(listed.is_ok());
        if listed.is_ok() {
            self.add_unlisted(index);
        }
        self.note(listed);
        let cards = std::mem::take(&mut self.cards);
        let (closed, problems) = cards.finish(github.client.now()?, engine.config().await?);
        boards::add_problems(&mut self.batch.problems, problems);
        self.to_repair.extend(closed.into_iter().map(|id| ((Urgency::Card, id), None)));

        let repaired_before = self.batch.reports.len();
        let repaired = self.repair().await;
        let next = self.next_start(self.batch.reports.len() > repaired_before);
        self.bookmark(stored, next).await;
        repaired?;
        self.gate(ungated).await
    }

    /// Gives their status to pull requests that no issue speaks for, such as those from forks.
    async fn gate(&mut self, pulls: Vec<u64>) -> Result<()> {
        let engine = self.engine;
        for number in pulls {
            if *engine.statuses_denied.lock() {
                break;
            }
            self.wait_for_quota().await?;
            let before = engine.github.client.writes();
            let mut batch = engine.follow_pull(number, None).await?;
            batch.reports.retain(|report| !report.steps.is_empty());
            self.pace.count(engine.github.client.writes().wrapping_sub(before));
            self.batch.reports.extend(batch.reports);
            self.batch.steps.extend(batch.steps);
            self.batch.warnings.extend(batch.warnings);
            self.batch.problems.extend(batch.problems);
        }
        Ok(())
    }

    /// Waits until one more thing may be repaired, or fails if a limit is reached.
    async fn wait_for_quota(&self) -> Result<()> {
        self.engine.github.client.check_quota(REPAIR_COST)?;
        if self.pace.is_spent() {
            let reason = format!("one sweep makes at most {MOST_WRITES} of an hour's writes");
            return Err(Error::failed(reason).fault(Fault::RateLimited));
        }
        self.pace.wait().await;
        Ok(())
    }

    fn note(&mut self, result: Result<()>) {
        match result {
            Err(error) if error.is(Fault::RateLimited) => {
                self.batch.stopped = error.message.lines().next().map(str::to_owned);
            }
            result => self.batch.problems.extend(result.err()),
        }
    }

    async fn create_labels(&mut self) -> Result<()> {
        let (engine, tracker) = (self.engine, self.engine.tracker());
        for label in engine.config().await?.machine.states.iter().filter_map(Label::of) {
            if !tracker.has_label(&label.name).await? {
                if let Some(writer) = &engine.writer {
                    self.pace.wait().await;
                    if !tracker.create_label(writer, &label).await? {
                        continue;
                    }
                    self.pace.count(1);
                }
                self.batch.created_labels.push(label.name);
            }
        }
        Ok(())
    }

    /// Goes once round all the listings, from `start` back to it.
    async fn check_all(
        &mut self,
        listings: &[Filter],
        start: Bookmark,
        index: &mut RepoIndex,
    ) -> Result<()> {
        let client = &self.engine.github.client;
        let (half, mut progress) =
            (client.spare_quota() / 2, Progress::start("Checking issues", None));
        let passes = listings.len() + usize::from(start.after.is_some());
        let passes = listings.iter().enumerate().cycle().skip(start.listing).take(passes);
        let (mut after, mut first_ids) = (start.after, BTreeSet::new());
        for (pass, (listing, filter)) in passes.enumerate() {
            loop {
                let is_first = self.pages.is_empty();
                self.pages.push(Bookmark { listing, after: after.clone() });
                // Finding more is no use once the quota will not repair what has been found.
                let owed = (REPAIR_COST * self.to_repair.len() as u64).min(half.max(REPAIR_COST));
                client.check_quota(PAGE_COST + owed)?;
                let (mut readings, next) =
                    match self.engine.tracker().list(filter, after.clone()).await {
                        // The bookmark's cursor may be one that the tracker no longer takes.
                        Err(error) if is_first && after.is_some() && error.fault.is_none() => {
                            after = None;
                            continue;
                        }
                        page => page?,
                    };
                if is_first {
                    first_ids.extend(readings.iter().map(|reading| reading.issue.id.clone()));
                }
                let now = client.now()?;
                let end = readings.iter().position(|Reading { issue, .. }| {
                    let is_round = pass == listings.len() && first_ids.contains(&issue.id);
                    is_round || (*filter == Filter::Newest && now - issue.created_at > NEW_FOR)
                });
                readings.truncate(end.unwrap_or(usize::MAX));
                let before = self.checked.len();
                self.check(readings, index).await?;
                progress.advance(self.checked.len() - before);
                let goes_on = end.is_none() && *filter != Filter::Recent;
                after = next.filter(|next| goes_on && Some(next) != after.as_ref());
                if after.is_none() {
                    break;
                }
            }
        }
        Ok(())
    }

    async fn check(&mut self, readings: Vec<Reading>, index: &mut RepoIndex) -> Result<()> {
        for reading in readings {
            let id = reading.issue.id.clone();
            if self.checked.contains(&id) {
                continue;
            }
            match in_span(&id, self.check_issue(reading, index)).await {
                Ok(()) => {}
                Err(error) if error.is(Fault::RateLimited) => return Err(error),
                Err(error) => self.batch.add(&id, Err(error)),
            }
            self.checked.insert(id);
        }
        Ok(())
    }

    async fn check_issue(&mut self, reading: Reading, index: &mut RepoIndex) -> Result<()> {
        let (engine, config) = (self.engine, self.engine.config().await?);
        let (snapshot, plan, is_in_doubt) =
            engine.indexed_plan(reading, index, &Request::Sweep).await?;
        let card = self.cards.differs(&snapshot, &plan, config).then_some(Urgency::Card);
        let urgency = (is_in_doubt || !plan.is_empty()).then(|| urgency(&plan)).or(card);
        let Some(urgency) = urgency else { return Ok(()) };
        // Until it is attached, a fresh reading would not find a pull request on another branch.
        let link = plan.status.pull_request.as_ref();
        let link = link.filter(|link| snapshot.issue.lacks_attached(&link.url));
        let pull =
            snapshot.pulls.iter().find(|pull| link.is_some_and(|it| it.number == pull.number));
        let hint = Hint { pull: pull.map(|pull| pull.key.clone()), ..Hint::default() };
        self.hints.insert(snapshot.issue.id.clone(), hint);
        self.to_repair.insert((urgency, snapshot.issue.id), self.pages.len().checked_sub(1));
        Ok(())
    }

    fn add_unlisted(&mut self, index: RepoIndex) {
        for unlisted in index.into_unlisted() {
            match unlisted {
                Ok(record) => {
                    let is_held = record.claim.holder.is_some();
                    let urgency = if is_held { Urgency::Claim } else { Urgency::FinishedBranch };
                    self.to_repair.insert((urgency, record.issue), None);
                }
                Err(error) => self.batch.problems.push(error),
            }
        }
    }

    /// Each issue is read afresh, since the index may be minutes old. Only a limit is an error.
    async fn repair(&mut self) -> Result<()> {
        let (client, board_client) = (&self.engine.github.client, self.engine.board_client());
        let mut progress = Progress::start("Mending issues", Some(self.to_repair.len()));
        while let Some(((urgency, id), _)) = self.to_repair.first_key_value() {
            if *urgency == Urgency::Card {
                if self.engine.all_boards_refuse() {
                    break;
                }
                board_client.check_quota(REPAIR_COST)?;
            }
            self.wait_for_quota().await?;

            let before = [client, board_client].map(|client| (client, client.writes()));
            let hint = self.hints.remove(id).unwrap_or_default();
            let followed = self.engine.follow(id, &Request::Sweep, hint).await;
            let report = followed.as_ref().ok().and_then(Option::as_ref);
            let has_written = report.is_some_and(|it| it.has_written);
            // Each token has limits of its own. Writes to another tracker count as one.
            let writes = before.map(|(client, before)| client.writes().wrapping_sub(before));
            self.pace.count(writes.into_iter().fold(has_written.into(), u32::max));
            let error = followed.as_ref().err().or(report.and_then(|report| report.error.as_ref()));
            let limit = error.filter(|error| error.is(Fault::RateLimited)).cloned();

            self.batch.add(id, followed);
            // A status that the token may not set leaves a warning and no step.
            let idle = self.batch.reports.pop_if(|report| report.steps.is_empty());
            add_new(&mut self.batch.warnings, idle.into_iter().flat_map(|report| report.warnings));
            if let Some(limit) = limit {
                self.batch.problems.pop();
                return Err(limit);
            }
            self.to_repair.pop_first();
            progress.advance(1);
        }
        Ok(())
    }

    /// The first page with an issue that is left, else the first that was not checked. A sweep that
    /// repaired nothing moves on regardless, or issues that only look wrong could hold it up for good.
    fn next_start(&self, has_repaired: bool) -> Option<Bookmark> {
        let with_one_left = self.to_repair.values().flatten().min().filter(|_| has_repaired);
        let page = with_one_left.and_then(|number| self.pages.get(*number)).or(self.pages.last());
        page.filter(|page| self.batch.has_unchecked && **page != Bookmark::default()).cloned()
    }

    async fn bookmark(&mut self, stored: Option<StoredBookmark>, next: Option<Bookmark>) {
        let record = stored.as_ref().map(|stored| stored.record.clone());
        let Some(writer) = &self.engine.writer else { return };
        if record == next.clone().map(Ok) {
            return;
        }
        let moved = match record {
            Some(Err(newer @ Unreadable::Newer(_))) => Err(newer.into_error("the stored one")),
            _ => self.engine.github.move_bookmark(writer, stored.as_ref(), next.as_ref()).await,
        };
        let warning = moved.err().map(|error| format!("cannot move the sweep's bookmark: {error}"));
        self.batch.warnings.extend(warning);
    }
}

/// Closed issues in a final state are not listed, so finished work costs a sweep no pages. One page
/// of recent issues finds what a killed run left on one that is done, or has lost its label.
fn listings(config: &Config) -> Vec<Filter> {
    let states = &config.machine.states;
    let unfinished = states.iter().filter(|state| !state.is_final());
    let mut filters = vec![Filter::Open(names(states)), Filter::Closed(names(unfinished))];
    filters.extend((config.intake == Intake::All).then_some(Filter::Newest));
    filters.push(Filter::Recent);
    filters
}

fn urgency(plan: &Plan) -> Urgency {
    let Some(swap) = &plan.lock else { return Urgency::Other };
    match (swap.record.action, &swap.branch) {
        (Action::Expire, _) => Urgency::ExpiredClaim,
        (Action::Update, Some(BranchChange::Delete { .. })) => Urgency::FinishedBranch,
        _ => Urgency::Claim,
    }
}
