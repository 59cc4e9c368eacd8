//! The Common Test Report Format.

use serde::Deserialize;
use serde_json::Value;

use super::format::{Format, Opening, Report};
use super::json::{self, LooseNumber};
use super::tally::{Tally, Test};
use crate::error::Result;
use crate::evidence::collector::scoped;
use crate::model::{Outcome, Results};

pub const FORMAT: Format = Format {
    name: "ctrf",
    title: "CTRF",
    recognizes: |opening| matches!(opening, Opening::Json(head) if starts(head)),
    read,
};

/// Early reports do not name their format.
fn starts(head: &str) -> bool {
    json::has_key(head, &["reportFormat"])
        || (json::has_key(head, &["results"]) && head.contains("\"summary\""))
}

#[derive(Deserialize)]
struct Log {
    results: Totals,
}

#[derive(Deserialize)]
struct Totals {
    summary: Summary,
}

#[derive(Deserialize)]
struct Summary {
    /// Scripts write this format too, and some write `3.0`.
    tests: f64,
    failed: f64,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Entry {
    name: String,
    status: String,
    /// One name, or a list of them.
    #[serde(default)]
    suite: Value,
    message: Option<String>,
    trace: Option<String>,
    file_path: Option<String>,
    line: Option<LooseNumber>,
    flaky: Option<bool>,
}

fn read(Report { bytes, reader, inventory, .. }: Report<'_>) -> Result<Results> {
    let Log { results: Totals { summary } } = json::open(bytes)?;
    let mut tally = Tally::new(reader, inventory);
    json::each(bytes, &["results", "tests"], |entry: Entry| {
        let outcome = match entry.status.as_str() {
            "passed" if entry.flaky == Some(true) => Some(Outcome::Flaky),
            "passed" => Some(Outcome::Passed),
            "failed" => Some(Outcome::Failed),
            "skipped" | "pending" => Some(Outcome::Skipped),
            _ => None,
        };
        let file = entry.file_path.map(|file| reader.relative(&file));
        let suites =
            entry.suite.as_array().map_or(std::slice::from_ref(&entry.suite), Vec::as_slice);
        let suites = scoped(suites.iter().filter_map(Value::as_str));
        // The file tells tests apart only where nothing else does.
        let scope = file.as_deref().filter(|file| suites.is_empty() && !entry.name.contains(file));
        let name = scoped([scope.unwrap_or(&suites), &entry.name]);
        let message = entry.message.or(entry.trace).unwrap_or_default();
        tally.test(Test { name, outcome, message, file, line: entry.line.and_then(|line| line.0) });
    })?;
    tally.check_totals(summary.tests as u64, summary.failed as u64);
    Ok(tally.finish())
}

#[cfg(test)]
mod tests {
    use crate::evidence::report::tests::*;

    const REPORT: &str = include_str!("../../../fuzz/seeds/reports/ctrf");

    #[test]
    fn tests_are_named_with_or_without_the_formats_name() {
        for report in [REPORT, &REPORT.replace("reportFormat", "other").replace(": 3,", ": 3.0,")] {
            let results = read_of_run(report);
            assert_eq!(cases(&results)[0], ("cart › totals › sums", "got 3"));
            let expected =
                ["Failed cart › totals › sums", "Flaky cart › syncs", "Skipped a.js › later"];
            assert_eq!(listed(&results), expected);
        }
    }

    #[test]
    fn an_unknown_status_or_a_hidden_failure_is_a_problem() {
        for status in ["other", "passed"] {
            let report =
                REPORT.replace(r#""status": "failed""#, &format!(r#""status": "{status}""#));
            assert_eq!(problems(report), [Incomplete]);
        }
    }
}
