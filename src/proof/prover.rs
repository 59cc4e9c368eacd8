//! Which checks run on which combination, and which run again.

use std::collections::HashMap;
use std::time::Instant;

use chrono::SubsecRound;

use super::cache::Cache;
use super::change::{Change, Tests};
use super::checkout::{Checkout, Host, blocking};
use crate::config::{CheckConfig, Config};
use crate::error::{ErrorKind, Result};
use crate::model::{Inventory, PROOF, PROOF_COMMAND, Proof, Results, Run, Time};
use crate::rules::proof::rerun::{self, Selection};
use crate::rules::proof::{Edits, Runs, TestRun, compare, coverage, verdict};
use crate::system::git::Workspace;

/// How often more test files are left out of a combination that does not build.
const REBUILDS: usize = 3;

pub struct Proved {
    pub proof: Proof,
    /// The checks as they ran on the head.
    pub runs: Vec<Run>,
    head: String,
    started_at: Time,
    duration_ms: u64,
}

impl Proved {
    /// The proof as evidence. An older baton sees only the exit code, so that must not be a pass
    /// that the proof is not.
    pub fn record(&self) -> Run {
        let proof = &self.proof;
        let is_pass = verdict::reasons(proof, false).is_empty();
        Run {
            name: PROOF.to_owned(),
            command: PROOF_COMMAND.to_owned(),
            level: None,
            exit_code: if is_pass { 0 } else { ErrorKind::Refused.exit_code() },
            started_at: self.started_at,
            duration_ms: self.duration_ms,
            commit: Some(self.head.clone()),
            dirty: false,
            results: Results::default(),
            tail: String::new(),
            proof: Some(proof.clone().into()),
        }
    }
}

/// A set of files that the checks run on.
#[derive(Clone)]
struct Combination {
    commit: String,
    /// Two with the same tree cannot differ, and share their results.
    tree: String,
    place: &'static str,
}

struct Prover<'a, H> {
    change: &'a Change,
    config: &'a Config,
    edits: Edits,
    cache: Cache,
    checkout: Checkout<'a, H>,
    /// By tree and check.
    results: HashMap<(String, String), TestRun>,
    /// The last whole run of each check on the head.
    head_runs: indexmap::IndexMap<String, Run>,
}

/// Leaves the `user`'s checkout as it is.
pub async fn prove(
    user: &Workspace,
    change: &Change,
    config: &Config,
    host: &impl Host,
) -> Result<Proved> {
    let (started_at, clock) = (chrono::Utc::now().trunc_subsecs(3), Instant::now());
    let cache = Cache::open(user)?;
    let checkout = Checkout::open(user, &cache.dir, config, host).await?;
    let (edits, results, head_runs) =
        (Edits::of(&change.split), HashMap::new(), Default::default());
    let mut prover = Prover { change, config, edits, cache, checkout, results, head_runs };
    let mut proof = prover.prove().await?;

    let runs = Vec::from_iter(prover.head_runs.into_values());
    let mut measured = Inventory::default();
    runs.iter().for_each(|run| measured.merge(run.results.inventory.clone()));
    for (file, split) in change.files.iter().zip(&change.split.files) {
        if let Some(text) =
            split.text.new.as_ref().filter(|_| split.changes_source && !measured.lines.is_empty())
        {
            coverage::add(&split.text.path, text, &file.added_lines(), &measured, &mut proof);
        }
    }
    let duration_ms = clock.elapsed().as_millis().try_into().unwrap_or(u64::MAX);
    Ok(Proved { proof, runs, head: change.head.clone(), started_at, duration_ms })
}

impl<H: Host> Prover<'_, H> {
    /// One combination after another, since each switch may cost a setup and a build.
    async fn prove(&mut self) -> Result<Proof> {
        let Self { change, config, .. } = *self;
        let base = self.combination(&change.base, "on the base")?;
        let head = self.combination(&change.head, "on the head")?;
        let mut proof = Proof {
            base: change.base.clone(),
            commits: change.commits,
            settings: verdict::settings(config),
            changes_source: change.split.changes_source(config),
            ..Proof::default()
        };
        let (mut checks, mut cached) = (change.split.checks(config), Vec::new());
        for check in &checks {
            match self.cache.load(&base.commit, check, config) {
                Some(run) => {
                    self.keep(&base, check, run);
                    cached.push(*check);
                }
                None => self.run(&base, check).await?,
            }
        }
        for check in &checks {
            self.run(&head, check).await?;
            self.confirm(&head, &base, check).await?;
        }
        checks.retain(|check| {
            let (base, head) = (self.result(&base, check), self.result(&head, check));
            let problem = verdict::problem(&check.name, &base, &head, change.base_has_tests);
            let is_compared = verdict::runs_tests(check, &base, &head, config);
            match problem {
                Some(problem) => proof.problems.push(problem),
                None if is_compared => return true,
                None => verdict::add_lint(&check.name, &base, &head, &mut proof),
            }
            false
        });
        let new_tests = self.run_mixed(Tests::New, &checks, &head, &head).await?;
        let old_tests = self.run_mixed(Tests::Old, &checks, &base, &head).await?;

        for ((check, new_tests), old_tests) in checks.iter().zip(&new_tests).zip(&old_tests) {
            let compared = |prover: &Self, mut proof: Proof| {
                let (base, head) = (&prover.result(&base, check), &prover.result(&head, check));
                compare(
                    &check.name,
                    Runs { base, head, new_tests, old_tests },
                    &prover.edits,
                    &mut proof,
                );
                proof
            };
            // What ran when the base was cached may have depended on the machine.
            let found = compared(self, Proof::default()).tests;
            if cached.contains(check) && found.removed.count() + found.newly_skipped.count() > 0 {
                self.run(&base, check).await?;
            }
            proof = compared(self, proof);
        }
        Ok(proof)
    }

    /// Runs each check on one side's tests and the other's source. `own` is where those tests are
    /// at home.
    async fn run_mixed(
        &mut self,
        tests: Tests,
        checks: &[&CheckConfig],
        own: &Combination,
        head: &Combination,
    ) -> Result<Vec<TestRun>> {
        let (change, whole, mut runs) = (self.change, self.mix(tests, &[]).await?, Vec::new());
        for check in checks {
            let (mut run, mut left_out) = (self.run_once(&whole, head, check).await?, Vec::new());
            for _ in 0..REBUILDS {
                let side = if tests == Tests::New { &self.edits.new } else { &self.edits.old };
                let files =
                    change.split.paths(|it| it.changes_tests).filter(|it| !left_out.contains(it));
                let unbuilt =
                    rerun::unbuilt(&run, &self.result(own, check), files, side, &left_out);
                if unbuilt.is_empty() {
                    break;
                }
                left_out.extend(unbuilt);
                let fewer = self.mix(tests, &left_out).await?;
                let again = self.run_once(&fewer, head, check).await?;
                run = rerun::without_files(again, &run, &left_out, &self.edits);
            }
            runs.push(run);
        }
        Ok(runs)
    }

    async fn run_once(
        &mut self,
        at: &Combination,
        head: &Combination,
        check: &CheckConfig,
    ) -> Result<TestRun> {
        if !self.results.contains_key(&(at.tree.clone(), check.name.clone())) {
            self.run(at, check).await?;
        }
        self.confirm(at, head, check).await?;
        Ok(self.result(at, check))
    }

    /// Runs again what fails `at` one combination and not at the `other`, in case it is flaky.
    async fn confirm(
        &mut self,
        at: &Combination,
        other: &Combination,
        check: &CheckConfig,
    ) -> Result<()> {
        let (first, other) = (self.result(at, check), self.result(other, check));
        let suspects = rerun::suspects(&first, &other);
        if suspects.is_empty() && !rerun::is_suspect(&first, &other) {
            return Ok(());
        }
        let place = format!("{}, again", at.place);
        let selection = Selection::of(&suspects, &check.run, &self.change.package);
        let is_rewritten = selection.command != check.run;
        let mut again = self.checkout.run(&at.commit, &place, check, selection).await?;
        if !suspects.is_empty() && rerun::all_fail_again(&suspects, &(&again).into(), &self.edits) {
            return Ok(());
        }
        // A test may fail only among the others.
        if is_rewritten || again.results.inventory.tests.len() < first.tests.len() {
            again =
                self.checkout.run(&at.commit, &place, check, Selection::all(&check.run)).await?;
        }
        let again = self.record(at, again);
        let run = rerun::without_flakes(first, again, &self.edits);
        self.keep(at, check, run);
        Ok(())
    }

    async fn run(&mut self, at: &Combination, check: &CheckConfig) -> Result<()> {
        let run =
            self.checkout.run(&at.commit, at.place, check, Selection::all(&check.run)).await?;
        let run = self.record(at, run);
        self.keep(at, check, run);
        Ok(())
    }

    /// A whole run on the head is evidence too.
    fn record(&mut self, at: &Combination, run: Run) -> TestRun {
        let kept = TestRun::from(&run);
        if at.commit == self.change.head {
            self.head_runs.insert(run.name.clone(), Run { commit: Some(at.commit.clone()), ..run });
        }
        kept
    }

    fn keep(&mut self, at: &Combination, check: &CheckConfig, run: TestRun) {
        // A run that got nowhere may be the machine's fault.
        if at.commit == self.change.base && (run.has_passed || run.ran() > 0) {
            self.cache.save(&at.commit, check, self.config, &run);
        }
        self.results.insert((at.tree.clone(), check.name.clone()), run);
    }

    fn result(&self, at: &Combination, check: &CheckConfig) -> TestRun {
        self.results.get(&(at.tree.clone(), check.name.clone())).cloned().unwrap_or_default()
    }

    async fn mix(&self, tests: Tests, left_out: &[&str]) -> Result<Combination> {
        let (source, files) = self.change.combination(tests, left_out);
        let (scratch, source) = (self.checkout.scratch.clone(), source.to_owned());
        let commit = blocking(move || scratch.commit_with(&source, &files)).await?;
        self.combination(
            &commit,
            match tests {
                Tests::New => "with the new tests on the old source",
                Tests::Old => "with the old tests on the new source",
            },
        )
    }

    fn combination(&self, commit: &str, place: &'static str) -> Result<Combination> {
        Ok(Combination {
            commit: commit.to_owned(),
            tree: self.checkout.scratch.tree(commit)?,
            place,
        })
    }
}
