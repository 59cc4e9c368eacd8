//! From one check's runs to what happened to each test.

use std::collections::{BTreeSet, HashMap};

use super::coarse;
use super::edits::Edits;
use super::names::TestName;
use super::pairing::{pair, pair_edited};
use super::test_run::{Runs, TestRun};
use crate::model::Outcome::{Errored, Failed, Flaky, Passed, Skipped};
use crate::model::{Proof, ProofTests, TestResult};

/// Adds the check's findings to the proof.
pub fn compare(check: &str, runs: Runs, edits: &Edits, proof: &mut Proof) {
    let Runs { base, head, .. } = runs;
    // A run with counts and no names cannot be set beside one with names.
    let only_counts = |run: &TestRun| !run.names_tests() && run.ran() > 0;
    if only_counts(base) || only_counts(head) || !(base.names_tests() || head.names_tests()) {
        return coarse::compare(check, runs, edits, proof);
    }
    let tests = &mut proof.tests;
    let from_base = pair_edited(&base.tests, &head.tests, edits);
    let from_old = pair_edited(&runs.old_tests.tests, &head.tests, edits);
    let on_base = reversed(&base.tests, &from_base, head);
    let in_old = reversed(&runs.old_tests.tests, &from_old, head);
    let in_new = pair(&head.tests, &runs.new_tests.tests, edits);

    let (old_cases, new_cases) = (cases(base), cases(head));

    for (place, test) in head.tests.iter().enumerate() {
        let on_base = on_base[place];
        // New source brings its tests into every run that has it, so there the test is not in its old form.
        let has_come_along = edits.is_in_new_source(&test.name)
            && on_base.is_none_or(|old| edits.has_left(&old.name));
        let left_behind = || {
            let old = on_base.filter(|old| old.name != test.name)?;
            runs.old_tests.tests.iter().find(|it| it.name == old.name)
        };
        let history = History {
            on_base,
            old_form: if has_come_along { left_behind() } else { in_old[place] },
            has_come_along,
            new_cases: on_base.map_or(0, |old| {
                new_cases[&function(test)].saturating_sub(old_cases[&function(old)])
            }),
            without_the_change: in_new[place].and_then(|at| runs.new_tests.tests.get(at)),
        };
        history.judge(test, runs, edits, tests);
    }

    let (old_errors, new_errors): (Vec<_>, Vec<_>) =
        head.load_errors.iter().partition(|name| base.load_errors.contains(name));
    old_errors.iter().for_each(|name| tests.failing_on_base.push(name));
    new_errors.iter().for_each(|name| tests.failing.push(name));
    // Tests that are missing because the run failed were not removed.
    let has_crashed = head.exit_code != 0 && !head.has_tests();
    let gone = match has_crashed || !new_errors.is_empty() {
        true => Vec::new(),
        false => removed(runs, &from_base, &from_old, edits),
    };
    gone.iter().for_each(|name| tests.removed.push(name));
    if head.is_broken() && head.load_errors.is_empty() && gone.is_empty() {
        let is_old = base.is_broken() && !has_crashed;
        (if is_old { &mut tests.failing_on_base } else { &mut tests.failing }).push(check);
    }
}

fn function(test: &TestResult) -> (&str, &str) {
    let TestName { scope, stem, .. } = TestName::parse(&test.name);
    (scope, stem)
}

/// How many results each test function has.
fn cases(run: &TestRun) -> HashMap<(&str, &str), usize> {
    let mut cases = HashMap::new();
    run.tests.iter().for_each(|test| *cases.entry(function(test)).or_default() += 1);
    cases
}

/// For each test of the head, its result in another run. Of tests folded into one, the worst.
fn reversed<'t>(
    tests: &'t [TestResult],
    places: &[Option<usize>],
    head: &TestRun,
) -> Vec<Option<&'t TestResult>> {
    let mut results: Vec<Option<&TestResult>> = vec![None; head.tests.len()];
    for (test, place) in tests.iter().zip(places) {
        if let Some(known) = place.and_then(|place| results.get_mut(place)) {
            *known = known.filter(|it| it.outcome >= test.outcome).or(Some(test));
        }
    }
    results
}

/// What the other runs say of one test of the head.
struct History<'a> {
    on_base: Option<&'a TestResult>,
    /// As the base has it, on the head's source.
    old_form: Option<&'a TestResult>,
    without_the_change: Option<&'a TestResult>,
    /// It is a part of new source.
    has_come_along: bool,
    /// How many more cases its function has than on the base. Each explains one new row in a table.
    new_cases: usize,
}

impl History<'_> {
    fn judge(&self, test: &TestResult, runs: Runs, edits: &Edits, tests: &mut ProofTests) {
        let Self { on_base, old_form, without_the_change, has_come_along, new_cases } = *self;
        let outcome = |result: Option<&TestResult>| result.map(|it| it.outcome);
        let name = &test.name;
        match (test.outcome, outcome(on_base)) {
            (Failed | Errored, Some(Failed | Errored)) => return tests.failing_on_base.push(name),
            (Failed | Errored, _) => return tests.failing.push(name),
            (Skipped, None | Some(Skipped)) => return,
            (Skipped, _) => return tests.newly_skipped.push(name),
            (Passed | Flaky, _) => {}
        }

        let has_changed = match (old_form, on_base) {
            // Without an edit, it is a fixture, a snapshot or a helper that now expects otherwise.
            (Some(old), _) if old.outcome.is_failing() => {
                !edits.is_edited(&old.name, name)
                    || !edits.expects_the_same(&old.name, name, new_cases)
            }
            // It does not build any more, which a moved module would explain.
            (None, Some(old)) if old.outcome != Skipped => {
                (runs.old_tests.is_broken() || has_come_along)
                    && !edits.expects_the_same(&old.name, name, new_cases)
            }
            _ => false,
        };
        if has_changed {
            tests.expectations_changed.push(name);
        }

        let is_unchanged = on_base.is_some_and(|old| {
            old.outcome == Passed && edits.reads_the_same(&old.name, name, new_cases)
        });
        match outcome(without_the_change) {
            _ if test.outcome == Flaky => tests.flaky.push(name),
            Some(Flaky) => tests.flaky.push(name),
            // Using a new name for the same thing proves nothing.
            Some(Failed | Errored)
                if is_unchanged && on_base.is_some_and(|old| edits.is_edited(&old.name, name)) => {}
            // Nor does a build file that asks for a new file.
            Some(Failed | Errored) if outcome(on_base) == Some(Passed) && !edits.touches_tests => {}
            Some(Failed | Errored) => tests.fail_to_pass.push(name),
            Some(Passed) if on_base.is_none() => tests.new_passing_on_base.push(name),
            None if !is_unchanged
                && (runs.new_tests.is_broken() || edits.is_in_new_source(name)) =>
            {
                tests.error_to_pass.push(name);
            }
            _ if outcome(old_form) == Some(Flaky) => tests.flaky.push(name),
            _ => {}
        }
    }
}

fn removed<'a>(
    Runs { base, head, old_tests, .. }: Runs<'a>,
    from_base: &[Option<usize>],
    from_old: &[Option<usize>],
    edits: &Edits,
) -> Vec<&'a String> {
    let is_gone =
        |test: &TestResult, place: &Option<usize>| test.outcome != Skipped && place.is_none();
    let gone = base.tests.iter().zip(from_base).filter(|(test, place)| is_gone(test, place));
    // A file that did not load on the base shows its tests only once the source has what they need.
    let known = pair(&old_tests.tests, &base.tests, edits);
    let unseen = old_tests.tests.iter().zip(from_old).zip(known);
    let unseen = unseen.filter(|((test, place), known)| is_gone(test, place) && known.is_none());
    // And one that still would not load has been deleted or rewritten.
    let errors = |run: &'a TestRun| BTreeSet::from_iter(&run.load_errors);
    let silenced = &(&errors(base) & &errors(old_tests)) - &errors(head);
    let tests = gone.chain(unseen.map(|(pair, _)| pair)).map(|(test, _)| &test.name);
    tests.chain(silenced).collect()
}
