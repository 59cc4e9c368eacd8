//! Which runs to repeat: after a failure that may be flaky, and after a file that did not build.

use std::collections::{BTreeSet, HashSet};

use super::coarse::failures;
use super::edits::Edits;
use super::files::{file_name, is_among, package_script};
use super::names::TestName;
use super::pairing::pair;
use super::side::Side;
use super::test_run::TestRun;
use super::tokens::is_word;
use crate::model::{Outcome, TestResult};

/// With more suspects than this, the whole check runs again.
const MOST_SELECTED: usize = 50;

/// The tests that fail in `run` and not in `other`. The proof would credit or accuse each.
pub fn suspects(run: &TestRun, other: &TestRun) -> Vec<TestResult> {
    let known = HashSet::<_>::from_iter(other.failing().map(|test| &test.name));
    run.failing().filter(|test| !known.contains(&test.name)).cloned().collect()
}

/// Whether a check that names no tests did worse in `run`. A failed build is not flaky.
pub fn is_suspect(run: &TestRun, other: &TestRun) -> bool {
    !run.names_tests() && run.load_errors.is_empty() && failures(run) > failures(other)
}

pub fn all_fail_again(suspects: &[TestResult], again: &TestRun, edits: &Edits) -> bool {
    outcomes(suspects, again, edits).all(|outcome| outcome.is_some_and(Outcome::is_failing))
}

/// The first run, less the failures that a second whole run did not repeat.
pub fn without_flakes(mut run: TestRun, again: TestRun, edits: &Edits) -> TestRun {
    if !run.names_tests() {
        return if failures(&again) < failures(&run) {
            TestRun { is_flaky: true, ..again }
        } else {
            run
        };
    }
    let later = Vec::from_iter(outcomes(&run.tests, &again, edits));
    for (test, later) in run.tests.iter_mut().zip(later) {
        if test.outcome.is_failing() && matches!(later, Some(Outcome::Passed | Outcome::Flaky)) {
            test.outcome = Outcome::Flaky;
        }
    }
    // A runner that stops at the first failure has now got further.
    let known = pair(&again.tests, &run.tests, edits);
    run.tests.extend(again.tests.into_iter().zip(known).filter(|it| it.1.is_none()).map(|it| it.0));
    run
}

fn outcomes<'a>(
    tests: &[TestResult],
    again: &'a TestRun,
    edits: &Edits,
) -> impl Iterator<Item = Option<Outcome>> + use<'a> {
    let places = pair(tests, &again.tests, edits).into_iter();
    places.map(|place| Some(again.tests.get(place?)?.outcome))
}

/// How to run only some tests. A runner that baton does not know runs them all.
#[derive(Debug, Default, PartialEq)]
pub struct Selection {
    pub command: String,
    /// What to add to these variables, which also reach a runner behind a script.
    pub options: Vec<(&'static str, String)>,
}

impl Selection {
    pub fn all(command: &str) -> Self {
        Self { command: command.to_owned(), options: Vec::new() }
    }

    /// `package` is the root's `package.json`. Test names are a stranger's text, so nothing of them
    /// but letters, digits and `_` reaches the shell.
    pub fn of(tests: &[TestResult], command: &str, package: &str) -> Self {
        let stems = BTreeSet::from_iter(tests.iter().map(|test| TestName::parse(&test.name).stem));
        if !(1..=MOST_SELECTED).contains(&stems.len())
            || stems.iter().any(|stem| !stem.contains(is_word))
        {
            return Self::all(command);
        }
        let stems = Vec::from_iter(stems.iter().map(|stem| stem.replace(|c| !is_word(c), ".")));
        let (words, pattern) = (stems.join(" "), stems.join("|"));
        let options = vec![
            ("PYTEST_ADDOPTS", format!("-k '{}'", stems.join(" or "))),
            ("GOFLAGS", format!("-run=^({pattern})$")),
        ];

        let script = package_script(command, package);
        let runner = script.as_deref().unwrap_or(command);
        let has = |wanted| runner.split_whitespace().any(|word| is_among(wanted, file_name(word)));
        let is_simple = !format!("{command}{runner}").contains(['\n', ';', '&', '|', '>', '#']);
        let needs_dashes =
            !command.contains(" -- ") && (command.starts_with("npm ") || has("cargo"));
        let dashes = if needs_dashes { " --" } else { "" };
        let command = match () {
            () if !is_simple => command.to_owned(),
            () if has("cargo") && has("test nextest") => format!("{command}{dashes} {words}"),
            () if has("jest vitest") => format!("{command}{dashes} -t '{pattern}'"),
            () if has("mocha") => format!("{command}{dashes} -g '{pattern}'"),
            () if has("--test") => {
                let flag = format!(" --test-name-pattern='{pattern}'");
                match command.split_once(" --test") {
                    Some((node, rest)) => format!("{node}{flag} --test{rest}"),
                    None => format!("{command}{dashes}{flag}"),
                }
            }
            () => command.to_owned(),
        };
        Self { command, options }
    }
}

/// One test file that does not build can take the others with it. These are the `files` that the
/// run's errors name, if leaving them out would let an edited test of `expected` run. `side` is
/// where the run's tests come from.
pub fn unbuilt<'f>(
    run: &TestRun,
    expected: &TestRun,
    files: impl Iterator<Item = &'f str>,
    side: &Side,
    left_out: &[&str],
) -> Vec<&'f str> {
    let is_named = |file: &&str| {
        let mut lines = run.load_errors.iter().map(String::as_str).chain(run.tail.lines());
        let is_error = |line: &str| {
            line.contains(&format!("{}:", file_name(file)))
                || line.contains(&format!("ERROR {file}"))
        };
        lines.any(|line| is_error(line) || line == *file)
    };
    let named = Vec::from_iter(files.filter(|_| run.is_broken()).filter(is_named));
    let present = HashSet::<_>::from_iter(run.tests.iter().map(|test| &test.name));
    let missing = expected.tests.iter().filter(|test| !present.contains(&test.name));
    let mut written = missing.flat_map(|test| side.find(&test.name));
    let would_help = !named.is_empty()
        && written.any(|it| !named.iter().chain(left_out).any(|file| *file == it.file));
    if would_help { named } else { Vec::new() }
}

/// The run with `files` left as the source has them. What their tests say is about the wrong version.
pub fn without_files(
    mut again: TestRun,
    first: &TestRun,
    files: &[&str],
    edits: &Edits,
) -> TestRun {
    again.tests.retain(|test| {
        let mut written = [&edits.old, &edits.new].into_iter().flat_map(|it| it.find(&test.name));
        !written.any(|it| files.contains(&it.file.as_str()))
    });
    again.load_errors.extend(first.load_errors.iter().cloned());
    again.load_errors.extend(files.iter().map(|file| (*file).to_owned()));
    again
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn known_runners_are_told_which_tests_to_run() {
        let tests = ["a › sums[1]", "it's $(x)"]
            .map(|name| TestResult { name: name.into(), outcome: Outcome::Failed });
        let package = r#"{"scripts": {"test": "vitest run"}}"#;
        for (command, expected) in [
            ("cargo test --workspace", "cargo test --workspace -- it.s.. sums"),
            ("npm test", "npm test -- -t 'it.s..|sums'"),
            ("node --test test/", "node --test-name-pattern='it.s..|sums' --test test/"),
            ("cargo test | tee log", "cargo test | tee log"),
            ("make check", "make check"),
        ] {
            assert_eq!(Selection::of(&tests, command, package).command, expected);
        }
        assert_eq!(Selection::of(&tests[..1], "tox", "").options[0].1, "-k 'sums'");
    }
}
