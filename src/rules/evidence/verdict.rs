//! Whether evidence passes. What is missing, empty, unreadable or skipped never does.

use crate::model::{ProblemKind, Results, Run, Verdict, short_sha};
use crate::system::text::counted;

/// A verdict, and every reason why it is not `pass`, worst first.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Judgement {
    pub verdict: Verdict,
    pub reasons: Vec<String>,
}

type Objection = (Verdict, String);

/// Judges reports that stand alone, with no command behind them.
pub fn of_results(results: &Results) -> Judgement {
    let mut objections = objections(results);
    if objections.is_empty() && results.tests.is_none() && results.findings.is_none() {
        let reason = match results.coverage {
            Some(_) => "coverage alone does not show that tests passed",
            None => "there is no evidence",
        };
        objections.push((Verdict::NeedsManual, reason.to_owned()));
    }
    judge(objections)
}

/// Judges a run as it was. Whether it still speaks for a commit is for [`of_run_at`].
pub fn of_run(run: &Run) -> Judgement {
    let exit = match run.exit_code {
        0 => None,
        code @ (126 | 127) => {
            Some((Verdict::NeedsManual, format!("the command could not be run (exit {code})")))
        }
        code => Some((Verdict::Blocked, format!("the command exited with {code}"))),
    };
    judge(exit.into_iter().chain(objections(&run.results)).collect())
}

/// Judges a run as evidence for the commit `head`. A stale run neither passes nor blocks.
pub fn of_run_at(run: &Run, head: &str) -> Judgement {
    match staleness(run, head) {
        Some(cause) => judge(vec![(Verdict::NeedsManual, format!("stale: {cause}"))]),
        None => of_run(run),
    }
}

/// The worst of several judged runs. None at all is no evidence.
pub fn of_all(runs: &[(Run, Judgement)]) -> Judgement {
    if runs.is_empty() {
        return of_results(&Results::default());
    }
    let objections = runs.iter().flat_map(|(run, Judgement { verdict, reasons })| {
        reasons.iter().map(|reason| (*verdict, format!("{}: {reason}", run.name)))
    });
    judge(objections.collect())
}

/// Why the run is no evidence for the commit `head`, if it is not.
pub fn staleness(run: &Run, head: &str) -> Option<String> {
    match run.commit.as_deref() {
        None => Some("it names no commit".to_owned()),
        Some(commit) if commit != head => Some(format!("it ran on {}", short_sha(commit))),
        Some(_) => run.dirty.then(|| "it ran with uncommitted changes".to_owned()),
    }
}

fn objections(results: &Results) -> Vec<Objection> {
    let mut objections = Vec::new();
    let mut object = |verdict, reason| objections.push((verdict, reason));
    match results.tests {
        Some(tests) if tests.failing() > 0 => {
            let all = counted(tests.total, "test");
            object(Verdict::Blocked, format!("{} of {all} did not pass", tests.failing()));
        }
        Some(tests) if tests.passed == 0 && tests.total > 0 => {
            object(Verdict::NeedsManual, "every test was skipped".to_owned());
        }
        Some(tests) if tests.passed == 0 && results.problems.is_empty() => {
            object(Verdict::NeedsManual, "no tests ran".to_owned());
        }
        _ => {}
    }
    if let Some(findings) = results.findings.filter(|findings| findings.high > 0) {
        let high = counted(findings.high, "open finding");
        object(Verdict::Blocked, format!("{high} of high severity"));
    }
    for problem in &results.problems {
        let aborted = problem.kind == ProblemKind::Aborted;
        let verdict = if aborted { Verdict::Blocked } else { Verdict::NeedsManual };
        object(verdict, problem.message.clone());
    }
    if results.more_problems > 0 {
        object(Verdict::NeedsManual, counted(results.more_problems, "more problem"));
    }
    objections
}

fn judge(mut objections: Vec<Objection>) -> Judgement {
    objections.sort_by_key(|(verdict, _)| std::cmp::Reverse(*verdict));
    Judgement {
        verdict: objections.first().map_or(Verdict::Pass, |(verdict, _)| *verdict),
        reasons: objections.into_iter().map(|(_, reason)| reason).collect(),
    }
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;
    use crate::model::MAX_LISTED;
    use crate::model::Verdict::{Blocked, NeedsManual, Pass};

    fn run(exit_code: u8, results: Value) -> Run {
        let run = json!({
            "name": "test", "command": "make", "exit_code": exit_code, "results": results,
            "started_at": "2026-01-05T09:30:00Z", "duration_ms": 1, "commit": "0123456789",
        });
        serde_json::from_value(run).unwrap()
    }

    #[test]
    fn only_what_ran_and_passed_is_a_pass() {
        let passed = json!({"total": 2, "passed": 1, "skipped": 1});
        let problem = |kind| json!({"tests": passed, "problems": [{"kind": kind, "message": ""}]});
        for (results, alone, after_exit_0) in [
            (json!({}), NeedsManual, Pass),
            (json!({"coverage": {"lines": {"covered": 1, "total": 1}}}), NeedsManual, Pass),
            (json!({"tests": passed}), Pass, Pass),
            (json!({"tests": {}}), NeedsManual, NeedsManual),
            (json!({"tests": {"total": 1, "skipped": 1}}), NeedsManual, NeedsManual),
            (json!({"tests": {"total": 2, "passed": 1, "errored": 1}}), Blocked, Blocked),
            (json!({"findings": {"open": 9, "medium": 9}}), Pass, Pass),
            (json!({"findings": {"open": 1, "high": 1}}), Blocked, Blocked),
            (problem("missing"), NeedsManual, NeedsManual),
            (problem("aborted"), Blocked, Blocked),
        ] {
            let run = run(0, results);
            let verdicts = [of_results(&run.results), of_run(&run), of_run(&run.compact())];
            assert_eq!(verdicts.map(|j| j.verdict), [alone, after_exit_0, after_exit_0], "{run:?}");
        }
    }

    #[test]
    fn a_failed_command_blocks_and_a_missing_one_needs_a_person() {
        let passed = json!({"tests": {"total": 1, "passed": 1}});
        assert_eq!(of_run(&run(1, passed)).verdict, Blocked);
        assert_eq!(of_run(&run(127, json!({}))).verdict, NeedsManual);
    }

    #[test]
    fn a_flood_of_small_problems_does_not_hide_a_big_one() {
        let mut results = Results::default();
        (0..MAX_LISTED).for_each(|_| results.flag(ProblemKind::Empty, "empty"));
        results.flag(ProblemKind::Aborted, "gave up");
        let Judgement { verdict, reasons } = of_results(&results);
        assert_eq!(
            (verdict, &*reasons[0], &*reasons[MAX_LISTED]),
            (Blocked, "gave up", "1 more problem")
        );
    }

    #[test]
    fn proof_names_its_commit() {
        let clean = run(0, json!({}));
        assert_eq!(staleness(&clean, "0123456789"), None);
        assert_eq!(staleness(&clean, "fedcba").unwrap(), "it ran on 0123456");
        for stale in [Run { dirty: true, ..clean.clone() }, Run { commit: None, ..clean }] {
            assert_eq!(of_run_at(&stale, "0123456789").verdict, NeedsManual);
        }
    }
}
