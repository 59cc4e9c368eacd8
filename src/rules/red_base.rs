//! A check that fails on the base too is not the issue's fault, and the issue waits for a newer base.

use std::collections::BTreeSet;

use super::facts::Facts;
use super::proof::TestRun;
use crate::model::{Claim, Ending, Need, Run};

/// A reason starts with these words and the commit, since an older baton would drop a field of its own.
const PREFIX: &str = "the base is red at ";

/// Whether the run on the `base` accounts for all that failed on the `branch`.
pub fn fails_alike(branch: &Run, base: &Run) -> bool {
    let (ours, theirs) = (TestRun::from(branch), TestRun::from(base));
    let names = |run: &TestRun| {
        let tests = run.failing().map(|test| test.name.clone());
        BTreeSet::from_iter(tests.chain(run.load_errors.clone()))
    };
    let is_alike = match (names(&ours), names(&theirs)) {
        (ours, theirs) if !ours.is_empty() => ours.is_subset(&theirs),
        // A branch that does not build may exit as a failing test does.
        (_, named) => {
            named.is_empty()
                && ours.exit_code == theirs.exit_code
                && ours.has_tests() == theirs.has_tests()
        }
    };
    let tests = |run: &Run| run.results.tests.map_or(0, |counts| counts.failing());
    let findings = |run: &Run| run.results.findings.map_or(0, |counts| counts.open);
    // Another command is the setup, which kept the check from running.
    branch.command == base.command
        && !theirs.has_passed
        && is_alike
        && tests(branch) <= tests(base)
        && findings(branch) <= findings(base)
}

/// What the claim record keeps of an attempt that ended on a red base.
pub fn reason(commit: &str, checks: &[&str]) -> String {
    let (noun, verb) = if checks.len() == 1 { ("check", "fails") } else { ("checks", "fail") };
    format!("{PREFIX}{commit}: {noun} {} {verb} there too", checks.join(", "))
}

/// The base's commit, if the last attempt ended because that was red.
pub fn commit(claim: &Claim) -> Option<&str> {
    let last = claim.attempts.last().filter(|last| last.ending == Ending::Abandoned)?;
    Some(last.reason.as_ref()?.strip_prefix(PREFIX)?.split_once(':')?.0)
}

/// Why the queue does not offer the issue. Only such an issue costs a look at the base.
pub(super) fn obstacle(facts: &Facts, claim: &Claim) -> Option<String> {
    let (red, base) = (commit(claim)?, &facts.snapshot.base);
    if base.head.is_none() {
        facts.need(Need::BaseHead);
    }
    let reason = claim.attempts.last()?.reason.as_ref()?;
    (base.head.as_ref()? == red)
        .then(|| format!("it waits for {} to move, since {reason}", base.name))
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;
    use crate::model::{Attempt, Outcome, TestResult};

    fn run(exit_code: u8, results: Value) -> Run {
        let run = json!({
            "name": "test", "command": "make", "exit_code": exit_code, "results": results,
            "started_at": "2026-01-05T09:30:00Z", "duration_ms": 1, "commit": null,
        });
        serde_json::from_value(run).unwrap()
    }

    #[test]
    fn the_base_must_account_for_every_failure() {
        let bare = |code| run(code, json!({}));
        let counted = |failed: usize| run(1, json!({"tests": {"total": 9, "failed": failed}}));
        let linted = |open: u8| run(1, json!({"findings": {"open": open}}));
        let named = |names: &str| {
            let test = |name: &str| TestResult { name: name.into(), outcome: Outcome::Failed };
            let mut run = counted(names.split(' ').count());
            run.results.inventory.tests = names.split(' ').map(test).collect();
            run
        };
        let mut unloaded = named("a");
        unloaded.results.inventory.load_errors.push("new_test.py".into());
        for (case, branch, base, is_alike) in [
            ("the same tests", named("a b"), named("b a"), true),
            ("fewer tests", named("a"), named("a b"), true),
            ("another exit code", Run { exit_code: 2, ..named("a") }, named("a"), true),
            ("one more test", named("a b"), named("a"), false),
            ("another test", named("b"), named("a"), false),
            ("a namesake", named("a a"), named("a"), false),
            ("a file that does not load", unloaded, named("a"), false),
            ("a base that does not build", named("a"), bare(1), false),
            ("a branch that does not build", bare(1), named("a"), false),
            ("the same, with counts", bare(1), counted(1), false),
            ("no more failures", counted(2), counted(2), true),
            ("more failures", counted(3), counted(2), false),
            ("no more findings", linted(2), linted(2), true),
            ("more findings", linted(3), linted(2), false),
            ("the same exit code", bare(2), bare(2), true),
            ("only another exit code", bare(2), bare(1), false),
            ("a green base", bare(1), bare(0), false),
            ("a failed setup", bare(1), Run { command: "npm ci".into(), ..bare(1) }, false),
        ] {
            assert_eq!(fails_alike(&branch, &base), is_alike, "{case}");
        }
    }

    #[test]
    fn only_the_last_attempt_holds_an_issue_back() {
        let stored = "the base is red at 0123abc: checks lint, test fail there too";
        assert_eq!(reason("0123abc", &["lint", "test"]), stored);
        let attempt = |ending| Attempt {
            worker: "a".into(),
            ending,
            at: Default::default(),
            reason: Some(stored.into()),
        };
        for (endings, red) in [
            ([Ending::Failure, Ending::Abandoned], Some("0123abc")),
            ([Ending::Abandoned, Ending::Failure], None),
        ] {
            let claim = Claim { attempts: endings.map(attempt).into(), ..Claim::default() };
            assert_eq!(commit(&claim), red);
        }
    }
}
