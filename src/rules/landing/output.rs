//! What is kept of a check that fails during a landing.

use crate::model::{FailedCheck, Run, Verdict};
use crate::rules::evidence::verdict;
use crate::system::text::clip;

/// The section stores it, beside everything else.
const MOST_TESTS: usize = 5;
const TAIL_LINES: usize = 20;
const LINE_CHARS: usize = 140;

/// None if the run is a pass. One that proves nothing, as when no test ran, is none.
pub fn failure_of(run: &Run) -> Option<FailedCheck> {
    let judgement = Some(verdict::of_run(run)).filter(|it| it.verdict != Verdict::Pass)?;
    let failing = run.results.cases.iter().filter(|case| case.outcome.is_failing());
    let failing = failing
        .take(MOST_TESTS)
        .map(|case| format!("{}: {}", case.name, case.message.lines().next().unwrap_or("failed")));
    let tail = Vec::from_iter(run.tail.trim_end().lines().map(str::to_owned));
    let tail = tail.rchunks(TAIL_LINES).next().unwrap_or_default().to_vec();
    let lines = judgement.reasons.into_iter().take(1).chain(failing).chain(tail);
    let output = Vec::from_iter(lines.map(|line| clip(&line, LINE_CHARS))).join("\n");
    Some(FailedCheck { name: run.name.clone(), output })
}
