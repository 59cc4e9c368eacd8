//! The loop of a landing: list, choose a route for each, take one step, and list again.

use std::time::Duration;

use super::lander::Lander;
use super::lock::HeldLock;
use super::outcome::{Landing, RedBase};
use super::tester::Tester;
use crate::config::MergeConfig;
use crate::engine::Engine;
use crate::engine::report::add_new;
use crate::error::{Error, Result};
use crate::model::{Candidate, IssueId, LandStep, MergeState, Request, StatusState};
use crate::rules::landing::ready::{never, obstacle};
use crate::rules::landing::route::{self, Means, QUEUED, Route};
use crate::system::http::backoff;

/// How often a lock that is held is looked at, a second apart, before giving up.
const LOCK_TRIES: u32 = 15;

/// GitHub works out whether a pull request can merge only once it is asked.
const STATE_TRIES: u32 = 6;

/// Which pull requests a landing is for.
struct Scope {
    only: Option<u64>,
    /// The queue's order, read once and only if it matters.
    order: Option<Vec<IssueId>>,
    /// As last listed, the ready ones in that order.
    candidates: Vec<Candidate>,
}

impl Scope {
    fn ready(&self, landing: &Landing) -> Vec<&Candidate> {
        let is_ready =
            |it: &&Candidate| it.obstacle.is_none() && !landing.has_settled(it.pull.number);
        self.candidates.iter().filter(is_ready).collect()
    }
}

impl Engine {
    pub async fn merge_config(&self) -> Result<&MergeConfig> {
        self.config().await?.merge.as_ref().ok_or_else(|| {
            Error::usage("the config has no `merge` key, so baton merges nothing")
                .hint("add `merge: { method: squash, when: approved }` to .github/baton.yml")
        })
    }

    /// Lands what is ready, or `only` this pull request. Without a `tester`, CI does the testing.
    pub async fn land(
        &self,
        only: Option<u64>,
        tester: Option<&mut impl Tester>,
    ) -> Result<Landing> {
        self.land_knowing(None, only, tester).await
    }

    /// The same, without testing again what an earlier landing found to fail on a red base.
    pub async fn land_knowing(
        &self,
        mut red_base: Option<RedBase>,
        only: Option<u64>,
        tester: Option<&mut impl Tester>,
    ) -> Result<Landing> {
        self.merge_config().await?;
        if let Some(red) = &red_base
            && self.base_head().await?.as_ref() != Some(&red.commit)
        {
            red_base = None;
        }
        let has_checks = !self.config().await?.checks.is_empty();
        let tester = tester.filter(|_| has_checks);
        let mut scope = Scope { only, order: None, candidates: Vec::new() };
        let mut landing = Landing { red_base, ..Landing::default() };
        let error = self.land_with_lock(&mut scope, tester, &mut landing).await.err();
        landing.error = error.or(landing.red_base.as_ref().map(|red| red.error.clone()));
        for Candidate { pull, obstacle, .. } in scope.candidates {
            obstacle.into_iter().for_each(|obstacle| landing.wait(pull.number, obstacle));
        }
        landing.waiting.sort_by_key(|waiting| waiting.pull_request);
        Ok(landing)
    }

    async fn land_with_lock(
        &self,
        scope: &mut Scope,
        mut tester: Option<&mut impl Tester>,
        landing: &mut Landing,
    ) -> Result<()> {
        let (config, base) = (self.config().await?, self.base_name().await?);
        let Some(writer) = &self.writer else {
            self.list(scope, landing).await?;
            let routes = self.routes(scope.ready(landing), tester.is_some(), landing).await?;
            landing.landed = routes.iter().map(|(it, _)| it.pull.number).collect();
            return Ok(());
        };
        let mut by = String::new();
        for tries in 0..LOCK_TRIES {
            // Read before the list, so that winning the swap shows that nothing has landed since.
            let stored = self.github.land_lock(base).await?;
            let holder = stored.record.holder_at(self.github.client.now()?).cloned();
            if holder.is_none() || tries == 0 {
                self.list(scope, landing).await?;
            }
            let needs_test = stored.record.untested && tester.is_some() && holder.is_none();
            if scope.ready(landing).is_empty() && !needs_test {
                return Ok(());
            }
            if let Some(holder) = holder {
                by = holder.by;
            } else if let Some(lock) = HeldLock::take(&self.github, writer, base, stored).await? {
                let (restarts, proved) = Default::default();
                let mut lander =
                    Lander { engine: self, config, base, lock, landing, restarts, proved };
                let result = lander.run(scope, &mut tester).await;
                let released = lander.lock.release().await.err();
                let warning = |error| format!("the lock of {base} ends with its lease: {error}");
                landing.warnings.extend(released.map(warning));
                return result;
            }
            tokio::time::sleep(Duration::from_secs(1)).await;
        }
        let by = if by.is_empty() { "another run" } else { &by };
        Err(Error::not_holder(format!("{by} is landing on {base}")).hint(
            "that landing takes what is ready; the lock of one that died ends in five minutes",
        ))
    }

    async fn list(&self, scope: &mut Scope, landing: &mut Landing) -> Result<()> {
        let mut warnings = Vec::new();
        scope.candidates = match scope.only {
            Some(number) if landing.has_settled(number) => Vec::new(),
            Some(number) => Vec::from_iter(self.named_candidate(number, landing).await?),
            None => self.landing_candidates(&mut warnings).await?,
        };
        add_new(&mut landing.warnings, warnings);
        if scope.order.is_none() && scope.ready(landing).len() > 1 {
            scope.order = Some(self.queue_order().await?);
        }
        let place = |it: &Candidate| scope.order.iter().flatten().position(|id| *id == it.issue);
        scope.candidates.sort_by_cached_key(|it| place(it).unwrap_or(usize::MAX));
        Ok(())
    }

    async fn named_candidate(
        &self,
        number: u64,
        landing: &mut Landing,
    ) -> Result<Option<Candidate>> {
        let pull = self.github.pull(number).await?.ok_or_else(|| {
            Error::usage(format!("{} has no pull request #{number}", self.github.repo()))
                .hint("give the pull request's number, not the issue's")
        })?;
        let found = self.candidate(&pull).await?;
        if found.is_none() {
            let closed = (!pull.phase.is_open()).then(|| obstacle("state", "it is no longer open"));
            let why = closed.or(never(&pull, self.base_name().await?));
            landing.wait(number, why.unwrap_or(obstacle("unmanaged", "it has no managed issue")));
        }
        Ok(found)
    }

    /// Those that have to wait are noted as such, and left out.
    async fn routes<'c>(
        &self,
        ready: Vec<&'c Candidate>,
        can_test: bool,
        landing: &mut Landing,
    ) -> Result<Vec<(&'c Candidate, Route)>> {
        // This run would judge and test by the old one.
        if !ready.is_empty() && self.github.has_config_changed().await? {
            let why = "the config has changed since this run began, so start it again";
            ready.iter().for_each(|it| landing.wait(it.pull.number, obstacle("config", why)));
            return Ok(Vec::new());
        }
        let keys = Vec::from_iter(ready.iter().map(|it| it.pull.key.as_str()));
        let mut states = self.github.merge_states(&keys).await?;
        for tries in 1..STATE_TRIES {
            if states.contains(&MergeState::Unknown) {
                tokio::time::sleep(backoff(tries)).await;
                states = self.github.merge_states(&keys).await?;
            }
        }
        let (means, mut routes) = (self.means(can_test).await?, Vec::new());
        for (candidate, state) in ready.into_iter().zip(states) {
            match route::choose(candidate, state, means) {
                Route::Wait(reason) => landing.wait(candidate.pull.number, reason),
                route => routes.push((candidate, route)),
            }
        }
        Ok(routes)
    }

    async fn means(&self, can_test: bool) -> Result<Means<'_>> {
        let viewer = &self.github.overview().await?.viewer;
        Ok(Means { config: self.config().await?, viewer, can_test })
    }
}

impl Lander<'_> {
    /// Each round settles a pull request or counts a restart, so it ends.
    async fn run(
        &mut self,
        scope: &mut Scope,
        tester: &mut Option<&mut impl Tester>,
    ) -> Result<()> {
        if let Some(tester) = tester.as_deref_mut().filter(|_| self.lock.untested) {
            self.test_base(tester).await?;
        }
        loop {
            let ready = scope.ready(self.landing);
            if ready.is_empty() {
                return Ok(());
            }
            self.publish_gates(&ready).await?;
            let routes = self.engine.routes(ready, tester.is_some(), self.landing).await?;
            let (tested, mut others): (Vec<_>, Vec<_>) =
                routes.into_iter().partition(|(_, route)| *route == Route::Test);
            if let Some(tester) = tester.as_deref_mut() {
                for (candidate, _) in &others {
                    self.prove(candidate, tester).await?;
                }
                others.retain(|(it, _)| !self.landing.has_settled(it.pull.number));
            }
            match tester.as_deref_mut().filter(|_| !tested.is_empty()) {
                Some(tester) => {
                    self.land_batch(tested.into_iter().map(|(it, _)| it).collect(), tester).await?;
                }
                None => self.land_untested(&others, &scope.candidates).await?,
            }
            self.engine.list(scope, self.landing).await?;
        }
    }

    /// A branch rule may require the gate's status, and no run may have set it yet, nor noted
    /// which head a command is for.
    async fn publish_gates(&mut self, ready: &[&Candidate]) -> Result<()> {
        let stale = ready.iter().map(|it| &it.pull).filter(|pull| {
            pull.details.as_ref().is_some_and(|details| {
                let passes =
                    details.status.as_ref().is_some_and(|it| it.state == StatusState::Success);
                (self.config.gate.status && !passes) || !details.commands.is_empty()
            })
        });
        let batch = self.engine.follow_pulls(stale.cloned().collect(), &Request::Sync).await?;
        self.note(batch);
        Ok(())
    }

    /// Has CI or the merge queue do the testing. It stops at a merge, which leaves the rest behind.
    async fn land_untested(
        &mut self,
        routes: &[(&Candidate, Route)],
        all: &[Candidate],
    ) -> Result<()> {
        let (github, means) = (&self.engine.github, self.engine.means(false).await?);
        let base = github.branch_tip(self.base).await?.commit;
        let has_base = async |it: &Candidate| {
            Ok::<_, Error>(github.merge_base(&base, &it.pull.head).await?.as_ref() == Some(&base))
        };
        let mut ahead = self.landing.handed_on.first().copied();
        let mut steps = Vec::new();
        for (candidate, route) in routes {
            if *route == Route::Queue {
                self.hand_on(candidate, LandStep::Enqueue, &base).await?;
            } else if has_base(candidate).await? {
                return self.merge(candidate, &base).await.map(drop);
            } else {
                steps.push(candidate);
            }
        }
        for other in all.iter().filter(|it| it.obstacle.as_ref().is_some_and(|it| it.waiting)) {
            if ahead.is_none() && !steps.is_empty() && has_base(other).await? {
                ahead = Some(other.pull.number);
            }
        }
        for candidate in steps {
            match route::why_not_update(candidate, ahead, means) {
                Some(reason) => self.landing.wait(candidate.pull.number, reason),
                None => {
                    self.hand_on(candidate, LandStep::UpdateBranch, &base).await?;
                    ahead = self.landing.handed_on.first().copied();
                }
            }
        }
        Ok(())
    }

    async fn hand_on(&mut self, candidate: &Candidate, step: LandStep, base: &str) -> Result<()> {
        let number = candidate.pull.number;
        if let Some(refusal) = self.request(candidate, step, base).await? {
            return self.restart(candidate, base, &refusal).await;
        }
        self.landing.handed_on.push(number);
        self.landing.wait(
            number,
            match step {
                LandStep::Enqueue => obstacle(QUEUED, "it is in the merge queue"),
                _ => {
                    obstacle("behind", "its branch was updated, and CI is to test it with the base")
                }
            },
        );
        Ok(())
    }
}
