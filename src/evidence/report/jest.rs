//! The JSON that Jest writes with `--json`, and Vitest with `--reporter=json`.

use serde::Deserialize;

use super::format::{Format, Opening, Report};
use super::json::{self, LooseNumber};
use super::tally::{Tally, Test};
use crate::error::Result;
use crate::evidence::collector::scoped;
use crate::model::{Outcome, ProblemKind, Results};

pub const FORMAT: Format = Format {
    name: "jest",
    title: "Jest JSON",
    recognizes: |opening| matches!(opening, Opening::Json(head) if json::has_key(head, &["numTotalTests", "testResults"])),
    read,
};

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Totals {
    num_total_tests: u64,
    num_failed_tests: u64,
    success: bool,
    #[serde(default)]
    was_interrupted: bool,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct File {
    name: String,
    status: String,
    message: Option<String>,
    assertion_results: Vec<Assertion>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Assertion {
    #[serde(default)]
    ancestor_titles: Vec<String>,
    title: String,
    status: String,
    failure_messages: Option<Vec<String>>,
    invocations: Option<u64>,
    location: Option<Location>,
}

#[derive(Deserialize)]
struct Location {
    line: Option<LooseNumber>,
}

fn read(Report { bytes, reader, inventory, .. }: Report<'_>) -> Result<Results> {
    let totals: Totals = json::open(bytes)?;
    let mut tally = Tally::new(reader, inventory);
    json::each(bytes, &["testResults"], |file: File| {
        let (path, failing) = (reader.relative(&file.name), tally.counts().failing());
        file.assertion_results.into_iter().for_each(|it| tally.test(test(it, &path)));
        let is_fine = ["passed", "focused", "skipped", "pending"].contains(&file.status.as_str());
        if !is_fine && tally.counts().failing() == failing {
            tally.broken(&path, &file.message.unwrap_or_default());
        }
    })?;
    tally.check_totals(totals.num_total_tests, totals.num_failed_tests);
    if (!totals.success || totals.was_interrupted) && !tally.has_trouble() {
        tally.flag(ProblemKind::Incomplete, "it says that the run did not succeed");
    }
    Ok(tally.finish())
}

fn test(assertion: Assertion, file: &str) -> Test {
    let message = assertion.failure_messages.unwrap_or_default().join("\n");
    let outcome = match assertion.status.as_str() {
        // Jest counts the attempts, and Vitest keeps their errors.
        "passed" if assertion.invocations > Some(1) || !message.is_empty() => Some(Outcome::Flaky),
        "passed" => Some(Outcome::Passed),
        "failed" => Some(Outcome::Failed),
        "pending" | "skipped" | "todo" | "disabled" => Some(Outcome::Skipped),
        _ => None,
    };
    let titles = assertion.ancestor_titles.iter().chain([&assertion.title]).map(String::as_str);
    let (name, line) =
        (scoped([file].into_iter().chain(titles)), assertion.location.and_then(|it| it.line?.0));
    Test { name, outcome, message, file: Some(file.to_owned()), line }
}

#[cfg(test)]
mod tests {
    use crate::evidence::report::tests::*;

    #[test]
    fn tests_are_named_and_a_file_that_did_not_load_is_none() {
        let results = read_of_run(include_str!("../../../fuzz/seeds/reports/jest"));
        assert_eq!(cases(&results)[0], ("a.test.js › cart › sums", "got 3"));
        assert_eq!(
            listed(&results),
            [
                "Failed a.test.js › cart › sums",
                "Flaky a.test.js › syncs",
                "Skipped a.test.js › later",
                "Unloaded bad.test.js",
            ]
        );
        assert_eq!(results.problems[0].kind, Aborted);
    }

    #[test]
    fn a_run_that_says_it_failed_is_a_problem() {
        let report = r#"{"numTotalTests": 1, "numFailedTests": 0, "success": true, "testResults": [
            {"name": "a", "status": "passed", "assertionResults": [{"title": "b", "status": "passed"}]}]}"#;
        assert_eq!(problems(report), []);
        assert_eq!(problems(report.replacen("passed", "unheard of", 1)), [Aborted]);
        assert_eq!(problems(report.replace("true", "false")), [Incomplete]);
    }
}
