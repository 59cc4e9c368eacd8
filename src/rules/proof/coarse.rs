//! Compares the runs of a check that names no tests, by their counts or else their exit codes.

use super::edits::Edits;
use super::test_run::{Runs, TestRun};
use crate::model::Proof;
use crate::system::text::counted;

/// With no counts, a failed run is one failure.
pub fn failures(run: &TestRun) -> u64 {
    run.counts.map_or(0, |counts| counts.failing()).max(u64::from(!run.has_passed))
}

/// The check's own name stands in for its tests.
pub fn compare(check: &str, runs: Runs, edits: &Edits, proof: &mut Proof) {
    let (Runs { base, head, new_tests, old_tests }, tests) = (runs, &mut proof.tests);
    proof.coarse.push(check.to_owned());
    let is_flaky = [base, head, new_tests, old_tests].iter().any(|run| run.is_flaky);
    if is_flaky {
        tests.flaky.push(check);
    }

    let lost = base.ran().saturating_sub(head.ran());
    let skipped = |run: &TestRun| run.counts.map_or(0, |counts| counts.skipped);
    let newly_skipped = skipped(head).saturating_sub(skipped(base)).min(lost);
    if failures(head) > failures(base)
        || (head.ran() == 0 && head.exit_code != 0 && base.has_passed)
    {
        return tests.failing.push(check);
    }
    for (list, count) in
        [(&mut tests.newly_skipped, newly_skipped), (&mut tests.removed, lost - newly_skipped)]
    {
        if count > 0 {
            list.push(&format!("{check}: {}", counted(count, "test")));
        }
    }
    if !head.has_passed {
        tests.failing_on_base.push(check);
    }
    if !head.has_passed && head.ran() == 0 {
        proof.problems.push(format!(
            "`{check}` fails on the base too and counts no tests, so nothing can be compared: \
             repair it, or give it `reports` that name its tests"
        ));
    }
    if failures(old_tests) > failures(head) && lost == 0 {
        tests.expectations_changed.push(check);
    }
    // With the same tests as the base, a new failure is that of a build file which asks for a new file.
    let is_from_tests = edits.touches_tests || failures(base) > failures(head);
    if failures(new_tests) > failures(head) && is_from_tests && !is_flaky {
        let has_not_loaded = head.ran() > 0 && new_tests.ran() == 0;
        (if has_not_loaded { &mut tests.error_to_pass } else { &mut tests.fail_to_pass })
            .push(check);
    }
}
