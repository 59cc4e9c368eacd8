//! The rules `required` and `evidence`.

use super::rule::{Input, Rule};
use crate::config::GateConfig;
use crate::model::{CheckResult, Evidence, Observed, Reason, Reported, RunStatus, Weight};
use crate::rules::evidence::command::names;
use crate::rules::evidence::weigh::{is_own, is_passed_over, names_check};
use crate::system::text::clip;

pub const REQUIRED: Rule =
    Rule { name: "required", is_on_by_default: true, check: |input| check(input, &REQUIRED) };
pub const EVIDENCE: Rule =
    Rule { name: "evidence", is_on_by_default: true, check: |input| check(input, &EVIDENCE) };

fn check(input: &Input, rule: &Rule) -> Vec<Reason> {
    let Input { facts, evidence, details, .. } = input;
    let config = &facts.config.gate;
    let observed = evidence.observed.iter().filter_map(of_check);
    let mut reasons: Vec<_> = observed.chain(evidence.reported.iter().filter_map(of_run)).collect();
    if details.checks_hidden {
        reasons.push(EVIDENCE.needs_manual("the token cannot read the checks"));
    }
    let is_wanted = |name: &String| !is_passed_over(name, details, facts.config);
    for name in config.require.iter().filter(|name| is_wanted(name)) {
        let lack = lack(name, input);
        let message = lack.map(|lack| format!("`{name}` is required, but {lack}"));
        reasons.extend(message.map(|message| REQUIRED.needs_manual(message)));
    }
    let checks = &facts.config.checks;
    let wants_a_pass = checks.is_empty() || checks.iter().any(|check| is_wanted(&check.name));
    if reasons.is_empty() && config.require.is_empty() && wants_a_pass {
        reasons.extend(no_pass(evidence, config).map(|why| EVIDENCE.needs_manual(why)));
    }
    reasons.retain(|reason| reason.rule == rule.name);
    reasons
}

pub fn rule(weight: Weight) -> Option<Rule> {
    match weight {
        Weight::Required => Some(REQUIRED),
        Weight::Counted => Some(EVIDENCE),
        Weight::Optional => None,
    }
}

fn of_check(Observed { check, label, weight }: &Observed) -> Option<Reason> {
    let rule = rule(*weight)?;
    match check.result {
        CheckResult::Passed | CheckResult::Skipped => None,
        CheckResult::Failed => Some(rule.blocks(format!("the check `{label}` failed"))),
        CheckResult::Running => Some(rule.waits(format!("the check `{label}` is running"))),
        CheckResult::Stopped => {
            Some(rule.needs_manual(format!("the check `{label}` did not finish")))
        }
    }
}

fn of_run(Reported { run, status, reason, weight }: &Reported) -> Option<Reason> {
    let failed = run.results.cases.iter().find(|case| case.outcome.is_failing());
    let lead =
        if run.results.tests.is_some_and(|tests| tests.failing() > 1) { "first " } else { "" };
    let example = failed.map(|case| format!(" ({lead}\"{}\")", clip(&case.name, 80)));
    let message = format!("`{}`: {reason}{}", run.name, example.unwrap_or_default());
    let rule = rule(*weight)?;
    let has_failed =
        run.exit_code != 0 || run.results.tests.is_some_and(|tests| tests.failing() > 0);
    match status {
        RunStatus::Failed => Some(rule.blocks(message)),
        RunStatus::Unproven => Some(rule.needs_manual(message)),
        // A push alone does not answer a failure. A required run is asked for anew in any case.
        RunStatus::Stale if *weight == Weight::Counted && has_failed => {
            Some(rule.needs_manual(format!("`{}` failed when it last ran: run it again", run.name)))
        }
        _ => None,
    }
}

/// What a required name is short of, other than results that object for themselves.
///
/// GitHub's word is enough when every check of the name ran. Otherwise every run of it must have.
fn lack(name: &str, Input { facts, evidence, details, record, .. }: &Input) -> Option<String> {
    let checks: Vec<_> =
        evidence.observed.iter().filter(|one| names_check(name, one.check)).collect();
    let runs = evidence.reported.iter().filter(|one| names(name, &one.run.name));
    let (others, runs): (Vec<_>, Vec<_>) =
        runs.partition(|one| one.status == RunStatus::OtherCommand);
    let skipped = checks.iter().find(|one| one.check.result == CheckResult::Skipped);
    // Whoever edits the record must not be able to hide one job of a matrix as baton's own.
    let mut named = details.checks.iter().filter(|check| names_check(name, check));
    let own = named.find(|check| is_own(check, &record.own_jobs));
    let unrun =
        runs.iter().find(|one| matches!(one.status, RunStatus::Stale | RunStatus::Measured));
    let unrun = unrun.or(others.first().filter(|_| runs.is_empty()));

    let is_observed = !checks.is_empty() && skipped.is_none() && own.is_none();
    let is_reported = !runs.is_empty() && unrun.is_none();
    if is_observed || (is_reported && !facts.config.gate.observed) {
        return None;
    }
    Some(match (own, skipped, unrun) {
        (Some(own), ..) => {
            format!("`{}` is the job that runs baton, which is no evidence", own.name)
        }
        (_, Some(one), _) => format!("the check `{}` was skipped", one.label),
        _ if is_reported => "it was only reported, and GitHub must observe it".to_owned(),
        (.., Some(one)) if one.run.name == name => format!("its result is {}", one.reason),
        (.., Some(one)) => format!("`{}` is {}", one.run.name, one.reason),
        _ => "it has no result on this commit".to_owned(),
    })
}

fn no_pass(evidence: &Evidence, config: &GateConfig) -> Option<String> {
    let with = |status| evidence.reported.iter().find(|one| one.status == status);
    if evidence.observed.iter().any(|one| one.check.result == CheckResult::Passed) {
        return None;
    }
    Some(
        match (with(RunStatus::Passed), with(RunStatus::Stale).or(with(RunStatus::OtherCommand))) {
            (Some(_), _) if config.observed => {
                "no check that GitHub observed has passed".to_owned()
            }
            (Some(_), _) => return None,
            (None, Some(one)) => format!("`{}` is {}", one.run.name, one.reason),
            (None, None) => "there is no evidence for this commit".to_owned(),
        },
    )
}
