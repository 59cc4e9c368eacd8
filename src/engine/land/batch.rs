//! Testing pull requests together with the base, and merging the part that passes.

use std::collections::BTreeMap;

use super::lander::Lander;
use super::outcome::RedBase;
use super::tester::Tester;
use crate::config::CheckConfig;
use crate::engine::report::add_new;
use crate::error::{Error, ErrorKind, Result};
use crate::model::{Candidate, FailedCheck, LandingFailure, Proposal, Tip, short_sha};
use crate::rules::gate::conflict::{CONFLICT, LANDING};
use crate::rules::landing::bisect::Bisection;
use crate::rules::landing::ready::obstacle;
use crate::rules::landing::route;

/// A pull request, and the base with it and all those before it.
type Member<'c> = (&'c Candidate, Tip);

impl Lander<'_> {
    pub async fn land_batch(
        &mut self,
        mut ready: Vec<&Candidate>,
        tester: &mut impl Tester,
    ) -> Result<()> {
        let base = self.engine.github.branch_tip(self.base).await?;
        self.landing.red_base.take_if(|red| red.commit != base.commit);
        // On a red base only a fix can pass, so each is tried alone.
        let is_red = self.landing.red_base.is_some();
        let size = if is_red { 1 } else { self.engine.merge_config().await?.batch };
        ready.truncate(route::batch_size(&ready, size));
        if let (Some(red), [only]) = (&self.landing.red_base, ready.as_slice())
            && red.failing.contains(&only.pull.head)
        {
            self.wait_for_base(only);
            return Ok(());
        }
        let batch = self.combine(&base, ready, tester).await?;

        let (mut bisection, mut failures) = (Bisection::new(batch.len()), BTreeMap::new());
        while let Some(part) = bisection.next().filter(|_| !is_red || failures.is_empty()) {
            let Some(members @ [.., (_, tip)]) = batch.get(..part) else { break };
            let numbers = Vec::from_iter(members.iter().map(|it| format!("#{}", it.0.pull.number)));
            let place = format!("on {} with {}", self.base, numbers.join(", "));
            let checks = route::checks_for(members.iter().map(|(it, _)| *it), self.config);
            let failure = self.lock.during(tester.test(&tip.commit, &place, &checks)).await?;
            bisection.record(part, failure.is_none());
            failures.extend(failure.map(|failure| (part, failure)));
        }

        let (good, rest) = batch.split_at_checked(bisection.good()).unwrap_or_default();
        // The next one may have failed only because of one that did not merge.
        let Some(tip) = self.merge_all(base, good, tester).await? else { return Ok(()) };
        let failure = bisection.bad().and_then(|part| failures.remove(&part));
        let (Some((culprit, _)), Some(check)) = (rest.first(), failure) else {
            return Ok(());
        };
        let checks = route::checks_for([*culprit], self.config);
        if good.is_empty() && (is_red || !self.test_base_at(&tip, &checks, tester).await?) {
            self.wait_for_base(culprit);
            return Ok(());
        }
        self.fail(culprit, &tip, Some(check)).await
    }

    /// Makes the proof, if that is the landing's job, and turns back a head that fails it.
    pub async fn prove(&mut self, candidate: &Candidate, tester: &mut impl Tester) -> Result<()> {
        let head = &candidate.pull.head;
        if candidate.proof.is_none() || !self.proved.insert(head.clone()) {
            return Ok(());
        }
        let base = self.engine.github.branch_tip(self.base).await?.commit;
        self.lock.during(tester.fetch(&[&base, head])).await?;
        let run = match self.lock.during(tester.prove(&base, head)).await {
            // There is no change to prove.
            Err(error) if error.kind == ErrorKind::Refused => {
                self.landing.wait(candidate.pull.number, obstacle("unproven", error.message));
                return Ok(());
            }
            run => run?,
        };
        let objection = run.proof.as_ref().and_then(|proof| route::objection(candidate, proof));
        let Some(reason) = objection else { return Ok(()) };
        self.turn_back(candidate, reason, Proposal { runs: vec![run], ..Proposal::default() }).await
    }

    /// For a batch that was cut short, by this landing or by one that was killed.
    pub async fn test_base(&mut self, tester: &mut impl Tester) -> Result<()> {
        let tip = self.engine.github.branch_tip(self.base).await?;
        self.test_base_at(&tip, &Vec::from_iter(&self.config.checks), tester).await?;
        self.lock.untested = false;
        Ok(())
    }

    /// Says whether the checks pass.
    async fn test_base_at(
        &mut self,
        Tip { commit, .. }: &Tip,
        checks: &[&CheckConfig],
        tester: &mut impl Tester,
    ) -> Result<bool> {
        self.lock.during(tester.fetch(&[commit])).await?;
        let place = format!("on {}", self.base);
        let failure = self.lock.during(tester.test(commit, &place, checks)).await?;
        self.landing.red_base = failure.map(|FailedCheck { name, .. }| {
            let error =
                Error::failed(format!("`{name}` fails on {} at {}", self.base, short_sha(commit)))
                    .hint("fix the base; a pull request that does so can still land");
            RedBase { commit: commit.clone(), error, failing: Vec::new() }
        });
        Ok(self.landing.red_base.is_none())
    }

    fn wait_for_base(&mut self, Candidate { pull, .. }: &Candidate) {
        if let Some(red) = &mut self.landing.red_base {
            add_new(&mut red.failing, [pull.head.clone()]);
        }
        let why = format!("`{}` is red, with it and without it", self.base);
        self.landing.wait(pull.number, obstacle("base", why));
    }

    /// One that conflicts only with another of the batch is left for the next.
    async fn combine<'c>(
        &mut self,
        base: &Tip,
        ready: Vec<&'c Candidate>,
        tester: &mut impl Tester,
    ) -> Result<Vec<Member<'c>>> {
        let heads = ready.iter().map(|it| it.pull.head.as_str());
        self.lock.during(tester.fetch(&Vec::from_iter(heads.chain([&*base.commit])))).await?;
        let mut batch: Vec<Member> = Vec::new();
        for candidate in ready {
            self.prove(candidate, tester).await?;
            if self.landing.has_settled(candidate.pull.number) {
                continue;
            }
            let onto = &batch.last().map_or(base, |(_, tip)| tip).commit;
            match self.lock.during(tester.combine(onto, &candidate.pull.head)).await? {
                Some(tip) => batch.push((candidate, tip)),
                None if batch.is_empty() => self.fail(candidate, base, None).await?,
                None => {}
            }
        }
        Ok(batch)
    }

    /// The base afterwards, if it holds just what was tested.
    async fn merge_all(
        &mut self,
        mut tip: Tip,
        good: &[Member<'_>],
        tester: &mut impl Tester,
    ) -> Result<Option<Tip>> {
        let Some((_, tested)) = good.last() else { return Ok(Some(tip)) };
        let start = tip.clone();
        // Stored before the first merge, for the next landing, should this one be killed.
        self.lock.untested |= good.len() > 1;
        for (candidate, expected) in good {
            if !self.merge(candidate, &tip.commit).await? {
                break;
            }
            tip = self.base_after(&tip).await?;
            // Somebody has pushed between the last look and the merge.
            if tip.tree != expected.tree {
                break;
            }
        }
        let is_whole = good.iter().all(|(it, _)| self.landing.landed.contains(&it.pull.number));
        if is_whole && tip.tree == tested.tree {
            (self.lock.untested, self.landing.red_base) = (false, None);
            return Ok(Some(tip));
        }
        self.lock.untested = tip != start;
        if self.lock.untested {
            self.test_base(tester).await?;
        }
        Ok(None)
    }

    async fn fail(&mut self, it: &Candidate, base: &Tip, check: Option<FailedCheck>) -> Result<()> {
        let rule = if check.is_some() { LANDING } else { CONFLICT };
        let (commit, at) = (it.pull.head.clone(), self.engine.github.client.now()?);
        let failure =
            LandingFailure { commit, base: base.commit.clone(), at, check, refusal: None };
        let reason = rule.blocks(failure.message(self.base));
        self.turn_back(it, reason, Proposal { landing: Some(failure), ..Proposal::default() }).await
    }
}
