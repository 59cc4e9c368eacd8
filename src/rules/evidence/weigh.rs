//! Weighing what GitHub observed and what was reported against the head commit.

use super::command::{check_of, counts, names};
use super::verdict::{self, Judgement};
use crate::config::Config;
use crate::model::stored::short_digest;
use crate::model::{
    Check, CheckResult, Criterion, Decisions, Details, Evidence, GATE_CONTEXT, Level, MetBy,
    Observed, PROOF, Proof, Reported, Results, Run, RunStatus, SectionRecord, Verdict, Weight,
};
use crate::rules::proof;
use crate::rules::section::amend::current;

/// GitHub lists no more of a pull request's commits.
const MOST_COMMITS: usize = 250;

pub fn gather<'a>(
    record: &'a SectionRecord,
    head: &str,
    details: &'a Details,
    criteria: &'a [Criterion],
    config: &Config,
) -> Evidence<'a> {
    let (proofs, runs): (Vec<_>, Vec<_>) = record.runs.iter().partition(|run| run.is_proof());
    let (counted, others): (Vec<_>, Vec<_>) = runs.into_iter().partition(|run| counts(run, config));
    let reported = current(counted, head).into_iter().map(|run| {
        let (status, reason) = weigh(run, head);
        let is_required = config.gate.require.iter().any(|name| names(name, &run.name));
        let weight = if is_required { Weight::Required } else { Weight::Counted };
        Reported { run, status, reason, weight }
    });
    let others = current(others, head).into_iter().map(|run| {
        let check = check_of(run, config).map_or("", |check| &check.run);
        let reason = format!("not counted, as it did not run `{check}`");
        Reported { run, status: RunStatus::OtherCommand, reason, weight: Weight::Optional }
    });
    let tick = |criterion: &Criterion| {
        let digest = short_digest(&criterion.text);
        let mut tested = record.met_tests.iter().filter(|it| it.commit.as_deref() == Some(head));
        match tested.find(|it| it.criterion == digest) {
            Some(named) => MetBy::Tests(&named.tests),
            None if criterion.done => MetBy::Issue,
            None if record.met.contains(&digest) => MetBy::Worker,
            None => MetBy::Nobody,
        }
    };
    let mut evidence = Evidence {
        observed: observed(&details.checks, &record.own_jobs, config),
        reported: reported.chain(others).collect(),
        proof: proof_for(current(proofs, head).pop(), head, details.commits.len(), config),
        reviews: current(&record.reviews, head),
        criteria: criteria.iter().map(|item| (item.text.as_str(), tick(item))).collect(),
        level: None,
        gaps: Vec::new(),
        decisions: Decisions::default(),
    };
    evidence.reported.sort_by_key(|one| (one.status, one.weight));
    evidence.level = level(&evidence, config);
    evidence.gaps = gaps(&evidence, details, config);
    evidence
}

/// `commits` is how many the pull request has up to `head`, or 0 if that is not known.
pub(super) fn proof_for<'a>(
    run: Option<&'a Run>,
    head: &str,
    commits: usize,
    config: &Config,
) -> Result<&'a Proof, &'static str> {
    let current = run.filter(|run| verdict::staleness(run, head).is_none());
    let Some(proof) = current.and_then(|run| run.proof.as_deref()) else {
        return Err("there is no proof for this commit: run `baton prove`, then `baton pr`");
    };
    // From a later base it would miss what the first commits did, and from an earlier one it would
    // take credit for others' tests.
    if commits > 0 && proof.commits.min(MOST_COMMITS) != commits.min(MOST_COMMITS) {
        return Err(
            "the proof is for other commits than the pull request has: fetch, and prove again",
        );
    }
    if proof.settings != proof::verdict::settings(config) {
        return Err("the proof used other checks than the config has now: fetch, and prove again");
    }
    Ok(proof)
}

/// Whether the config's check of this name has `paths` that the change leaves alone.
pub fn is_passed_over(name: &str, details: &Details, config: &Config) -> bool {
    config.checks.iter().any(|check| check.name == name && !check.applies_to(details.known_paths()))
}

/// What a run shows about `head`, and why that is no pass.
pub fn weigh(run: &Run, head: &str) -> (RunStatus, String) {
    if let Some(cause) = verdict::staleness(run, head) {
        return (RunStatus::Stale, format!("stale, as {cause}"));
    }
    let Results { tests, findings, coverage, problems, .. } = &run.results;
    let is_report = run.command.is_empty();
    if is_report && coverage.is_some() && (tests, findings, problems.len()) == (&None, &None, 0) {
        return (RunStatus::Measured, "coverage only".to_owned());
    }
    let Judgement { verdict, reasons } =
        if is_report { verdict::of_results(&run.results) } else { verdict::of_run(run) };
    // A failed test says more than the exit code that it caused.
    let explained = verdict::of_results(&run.results);
    let reasons = if explained.verdict == Verdict::Blocked { explained.reasons } else { reasons };
    let status = match verdict {
        Verdict::Pass => RunStatus::Passed,
        Verdict::NeedsManual => RunStatus::Unproven,
        Verdict::Blocked => RunStatus::Failed,
    };
    (status, reasons.into_iter().next().unwrap_or_default())
}

pub fn names_check(wanted: &str, check: &Check) -> bool {
    names(wanted, &check.name) || names(wanted, &check.full_name())
}

/// Whether the check is baton's own job, which would otherwise wait for itself or vouch for itself.
pub fn is_own(check: &Check, own_jobs: &[String]) -> bool {
    // A token without `actions: read` is not told the workflow.
    let is_known = |job: &String| match check.workflow {
        Some(_) => *job == check.full_name(),
        None => *job == check.name || job.ends_with(&format!(" / {}", check.name)),
    };
    let name = check.name.to_lowercase();
    check.is_this_job
        || names("baton", &name)
        || name == GATE_CONTEXT
        || check.workflow.as_ref().is_some_and(|name| name.eq_ignore_ascii_case("baton"))
        || own_jobs.iter().any(is_known)
}

pub fn observed<'a>(
    checks: &'a [Check],
    own_jobs: &[String],
    Config { gate, proof, .. }: &Config,
) -> Vec<Observed<'a>> {
    let is_ignored = |check: &Check| {
        let mut patterns = gate.ignore.iter();
        patterns.any(|pattern| pattern.matches(&check.name) || pattern.matches(&check.full_name()))
    };
    let checks: Vec<_> =
        checks.iter().filter(|check| !is_own(check, own_jobs) && !is_ignored(check)).collect();
    let weigh = |check: &&'a Check| {
        let has_twin = checks.iter().any(|c| c.name == check.name && c.workflow != check.workflow);
        let weight = match gate.require.iter().any(|name| names_check(name, check)) {
            true => Weight::Required,
            // The proof's own rules judge it, and an approval settles those.
            false if proof.require && names(PROOF, &check.name) => Weight::Optional,
            false if gate.require.is_empty() => Weight::Counted,
            false => Weight::Optional,
        };
        let label = if has_twin { check.full_name() } else { check.name.clone() };
        Observed { check, label, weight }
    };
    let mut observed: Vec<_> = checks.iter().map(weigh).collect();
    observed.sort_by_cached_key(|one| {
        use CheckResult::{Failed, Passed, Running, Skipped, Stopped};
        let order = [Failed, Stopped, Running, Passed, Skipped];
        (order.iter().position(|result| *result == one.check.result), one.weight, one.label.clone())
    });
    observed
}

/// An observed check has the level of the config's check of its name.
fn level(evidence: &Evidence, config: &Config) -> Option<Level> {
    let has_passed = |name: &str| {
        let mut named =
            evidence.observed.iter().filter(|one| names_check(name, one.check)).peekable();
        named.peek().is_some() && named.all(|one| one.check.result == CheckResult::Passed)
    };
    let observed = config.checks.iter().filter(|check| has_passed(&check.name));
    let reported = evidence.reported.iter().filter(|one| one.status == RunStatus::Passed);
    observed.filter_map(|check| check.level).chain(reported.filter_map(|one| one.run.level)).max()
}

fn gaps(evidence: &Evidence, details: &Details, config: &Config) -> Vec<String> {
    let ran = |one: &&Observed| one.check.result != CheckResult::Skipped;
    let has_run = |name: &str| {
        evidence.observed.iter().filter(ran).any(|one| names_check(name, one.check))
            || evidence.current_runs().any(|run| names(name, &run.name))
    };
    let stale = evidence.reported.iter().filter(|one| one.status == RunStatus::Stale);
    let skipped = evidence.observed.iter().filter(|one| !ran(one));
    let expected: indexmap::IndexSet<_> = (config.gate.require.iter())
        .chain(config.checks.iter().map(|check| &check.name))
        .chain(stale.map(|one| &one.run.name))
        .chain(skipped.map(|one| &one.label))
        .collect();
    let unrun = expected
        .into_iter()
        .filter(|name| !has_run(name) && !is_passed_over(name, details, config));
    let mut gaps: Vec<_> =
        unrun.map(|name| format!("`{name}` did not run on this commit")).collect();

    let below = evidence.level.filter(|level| *level < Level::E2e);
    gaps.extend(below.map(|level| format!("Anything above the {level} level")));
    if evidence.observed.iter().filter(ran).count() == 0 && evidence.current_runs().count() > 0 {
        gaps.push("GitHub observed no check, so the results are the reporter's word".to_owned());
    }
    gaps
}
