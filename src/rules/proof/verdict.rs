//! What a proof needs from its checks, and what stands against it.

use super::files::is_among;
use super::test_run::TestRun;
use crate::config::{CheckConfig, Config};
use crate::model::stored::short_digest;
use crate::model::{Level, MAX_LISTED, Names, Proof, Reason, Verdict};
use crate::system::text::{clip, counted};

pub const WEAKENED_TESTS: &str = "weakened-tests";
pub const UNPROVEN: &str = "unproven";

const NO_RED_TO_GREEN: &str = "the source changed, and no test fails without that change";

/// How many tests a message names.
const NAMED: usize = 3;

/// A proof that was made with other checks or settings than the gate's is no proof.
pub fn settings(config: &Config) -> String {
    let checks = config.checks.iter().map(|it| (&it.name, &it.run, &it.reports, &it.paths));
    let settings = (Vec::from_iter(checks), &config.proof.tests, &config.proof.exempt.paths);
    short_digest(&serde_json::json!(settings).to_string())
}

/// Whether a check runs tests. A linter's opinion of half a change means nothing.
pub fn runs_tests(check: &CheckConfig, base: &TestRun, head: &TestRun, config: &Config) -> bool {
    let mut words = check.name.split(|c: char| !c.is_alphanumeric());
    base.has_tests()
        || head.has_tests()
        || check
            .level
            .map_or(config.checks.len() == 1 && check.name != "lint", |it| it >= Level::Unit)
        || words.any(|word| is_among("test tests spec specs unit integration e2e", word))
}

/// A check that runs no tests only has to pass.
pub fn add_lint(check: &str, base: &TestRun, head: &TestRun, Proof { tests, .. }: &mut Proof) {
    match (base.has_passed, head.has_passed) {
        (true, false) => tests.failing.push(check),
        (false, false) => tests.failing_on_base.push(check),
        (_, true) => {}
    }
}

/// Why a check's runs cannot be compared at all. A base with no tests has nothing to run.
pub fn problem(
    check: &str,
    base: &TestRun,
    head: &TestRun,
    base_has_tests: bool,
) -> Option<String> {
    let last_words = |run: &TestRun| {
        let mut lines = run.tail.lines().map(str::trim).filter(|line| !line.is_empty());
        let error = lines.clone().find(|line| line.to_lowercase().contains("error"));
        clip(error.or(lines.next_back()).unwrap_or("no output"), 120)
    };
    let has_not_started = matches!(base.exit_code, 126 | 127);
    if has_not_started && head.exit_code == base.exit_code {
        let said = last_words(head);
        return Some(format!(
            "`{check}` cannot be run ({said}): install what it needs, or prepare that in `work.setup`"
        ));
    }
    let is_unbuilt = has_not_started || head.ran() > 0 || !base.load_errors.is_empty();
    (base_has_tests && is_unbuilt && base.exit_code != 0 && base.ran() == 0).then(|| {
        format!(
            "the base does not build for `{check}` ({}): repair the base first, or have \
             `work.setup` make what a fresh checkout lacks",
            last_words(base)
        )
    })
}

/// What `baton prove` holds against a change, under the names of the gate's rules.
pub fn reasons(proof: &Proof, is_exempt: bool) -> Vec<Reason> {
    let under = |rule, verdict| move |message| Reason { rule, verdict, waiting: false, message };
    let failing = failing(proof).map(under("evidence", Verdict::Blocked));
    let weakened = weakened(proof).into_iter().map(under(WEAKENED_TESTS, Verdict::NeedsManual));
    let unproven =
        unproven(proof, is_exempt).into_iter().map(under(UNPROVEN, Verdict::NeedsManual));
    failing.into_iter().chain(weakened).chain(unproven).collect()
}

/// What an agent can put right. It cannot repair the base, and what it has explained is for a
/// person to judge.
pub fn for_the_agent(proof: &Proof, is_exempt: bool) -> Vec<String> {
    let reasons = reasons(proof, is_exempt).into_iter().filter(|reason| {
        let is_explained = proof.explanation.is_some() && reason.verdict != Verdict::Blocked;
        !is_explained && !proof.problems.contains(&reason.message)
    });
    let mut lines = Vec::from_iter(reasons.map(|it| format!("{}: {}", it.rule, it.message)));
    if !lines.is_empty() {
        let findings = proof.findings().filter(|(verdict, ..)| *verdict != Some(Verdict::Pass));
        let tests = findings.flat_map(|(_, title, names)| {
            names.listed.iter().take(MAX_LISTED).map(move |name| format!("  {title}: {name}"))
        });
        lines.extend(tests);
    }
    lines
}

pub fn weakened(Proof { tests, .. }: &Proof) -> Vec<String> {
    let kinds = [
        (&tests.removed, "removed"),
        (&tests.newly_skipped, "newly skipped"),
        (&tests.expectations_changed, "edited to pass"),
    ];
    kinds.into_iter().filter_map(|(names, what)| sentence(names, what)).collect()
}

pub fn failing(proof: &Proof) -> Option<String> {
    sentence(&proof.tests.failing, "broken by this change")
}

/// `is_exempt` says that the issue has a label which spares it from going from red to green.
pub fn unproven(proof: &Proof, is_exempt: bool) -> Vec<String> {
    let is_needed = proof.changes_source && !is_exempt && proof.problems.is_empty();
    let missing =
        (is_needed && proof.tests.red_to_green() == 0).then(|| NO_RED_TO_GREEN.to_owned());
    proof.problems.iter().cloned().chain(missing).collect()
}

fn sentence(names: &Names, what: &str) -> Option<String> {
    let shown = names.listed.iter().take(NAMED).map(|name| format!("`{}`", clip(name, 80)));
    let shown = Vec::from_iter(shown);
    let list = match names.count() - shown.len() {
        _ if shown.is_empty() => String::new(),
        0 => format!(": {}", shown.join(", ")),
        more => format!(": {} and {more} more", shown.join(", ")),
    };
    (!names.is_empty()).then(|| format!("{} {what}{list}", counted(names.count(), "test")))
}
