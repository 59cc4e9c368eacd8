//! The rules `weakened-tests` and `unproven`, which `proof.require` turns on.

use super::rule::{Input, Rule};
use crate::model::{CheckResult, Evidence, PROOF, Reason};
use crate::rules::evidence::command::names;
use crate::rules::proof::{files, may_hold_tests, verdict};

pub const WEAKENED_TESTS: Rule =
    Rule { name: verdict::WEAKENED_TESTS, is_on_by_default: true, check: weakened_tests };
pub const UNPROVEN: Rule =
    Rule { name: verdict::UNPROVEN, is_on_by_default: true, check: unproven };

fn weakened_tests(input: &Input) -> Vec<Reason> {
    let Input { facts, details, evidence, .. } = input;
    if !facts.config.proof.require || evidence.decisions.is_approved() {
        return vec![];
    }
    let mut reasons = evidence
        .proof
        .iter()
        .flat_map(|proof| verdict::weakened(proof))
        .map(|message| WEAKENED_TESTS.needs_manual(message))
        .collect::<Vec<_>>();
    // What `unproven` spares still has to show that it weakens nothing.
    let may_weaken = details.files.iter().any(|file| may_hold_tests(&file.path, facts.config));
    let lack = lack(input).filter(|_| may_weaken && is_spared(input));
    reasons.extend(lack.map(|lack| Reason { rule: WEAKENED_TESTS.name, ..lack }));
    reasons
}

fn unproven(input: &Input) -> Vec<Reason> {
    let Input { facts, evidence, .. } = input;
    let config = &facts.config.proof;
    if !config.require
        || evidence.decisions.is_approved()
        || observed(input.evidence) == Some(CheckResult::Passed)
    {
        return vec![];
    }
    let reported = evidence.proof.iter().flat_map(|proof| {
        let messages = verdict::unproven(proof, config.exempts(facts.labels()));
        messages.into_iter().chain(verdict::failing(proof))
    });
    let reasons = Vec::from_iter(reported.map(|message| UNPROVEN.needs_manual(message)));
    if reasons.is_empty() && !is_spared(input) { Vec::from_iter(lack(input)) } else { reasons }
}

/// The worst result of CI's own proof.
pub fn observed(evidence: &Evidence) -> Option<CheckResult> {
    use CheckResult::{Failed, Passed, Running, Stopped};
    let results = evidence.observed.iter().filter(|one| names(PROOF, &one.check.name));
    let results = Vec::from_iter(results.map(|one| one.check.result));
    [Failed, Stopped, Running, Passed].into_iter().find(|result| results.contains(result))
}

/// Why no proof can be relied on. What GitHub observed outranks what a worker reported.
fn lack(input: &Input) -> Option<Reason> {
    let reported = &input.evidence.proof;
    Some(UNPROVEN.needs_manual(match (observed(input.evidence), reported) {
        (Some(CheckResult::Passed), _) => return None,
        (Some(CheckResult::Running), _) => {
            return Some(UNPROVEN.waits("the check `proof` is running"));
        }
        // The reported proof says why.
        (Some(_), Ok(proof)) if proof.tests.weakened() > 0 => return None,
        (Some(_), _) => "the check `proof` did not pass: its log says why",
        (None, Ok(_)) if input.facts.config.gate.observed => {
            "the proof was only reported, and GitHub must observe it"
        }
        (None, Ok(_)) => return None,
        (None, Err(why)) => why,
    }))
}

/// By a label, or because it changes nothing but docs and tests.
fn is_spared(Input { facts, details, .. }: &Input) -> bool {
    let config = &facts.config.proof;
    let is_source = |path| {
        !(files::is_exempt(path, config)
            || files::is_test(path, config)
            || files::is_runner_config(path))
    };
    let mut paths = details.known_paths().peekable();
    config.exempts(facts.labels()) || (paths.peek().is_some() && !paths.any(is_source))
}
