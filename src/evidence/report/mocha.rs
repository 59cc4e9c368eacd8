//! Mocha's JSON reporter.

use serde::Deserialize;
use serde_json::Value;

use super::format::{Format, Opening, Report};
use super::json;
use super::tally::{Tally, Test};
use crate::error::Result;
use crate::evidence::collector::scoped;
use crate::model::{Outcome, Results};

pub const FORMAT: Format = Format {
    name: "mocha",
    title: "Mocha JSON",
    recognizes: |opening| matches!(opening, Opening::Json(head) if json::has_key(head, &["stats", "failures"])),
    read,
};

#[derive(Deserialize)]
struct Log {
    stats: Stats,
}

#[derive(Deserialize)]
struct Stats {
    tests: u64,
    failures: u64,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Entry {
    title: String,
    full_title: String,
    file: Option<String>,
    current_retry: Option<u64>,
    /// A test can throw anything.
    #[serde(default)]
    err: Value,
}

fn read(Report { bytes, reader, inventory, .. }: Report<'_>) -> Result<Results> {
    let Log { stats } = json::open(bytes)?;
    let mut tally = Tally::new(reader, inventory);
    for (key, outcome) in
        [("passes", Outcome::Passed), ("pending", Outcome::Skipped), ("failures", Outcome::Failed)]
    {
        json::each(bytes, &[key], |Entry { title, full_title, file, current_retry, err }| {
            let file = file.map(|file| reader.relative(&file));
            let suites = full_title.strip_suffix(&title).unwrap_or(&full_title).trim_end();
            let name = scoped([file.as_deref().unwrap_or_default(), suites, &title]);
            let message = err.get("message").and_then(Value::as_str).unwrap_or_default().to_owned();
            if outcome == Outcome::Failed && is_hook(&title) {
                return tally.broken(&name, &message);
            }
            let is_flaky = outcome == Outcome::Passed && current_retry > Some(0);
            let outcome = Some(if is_flaky { Outcome::Flaky } else { outcome });
            tally.test(Test { name, outcome, message, file, line: None });
        })?;
    }
    tally.check_totals(stats.tests, stats.failures);
    Ok(tally.finish())
}

/// `"before all" hook for "adds"`
fn is_hook(title: &str) -> bool {
    ["\"before ", "\"after "].iter().any(|start| title.starts_with(start))
        && title.contains("\" hook")
}

#[cfg(test)]
mod tests {
    use crate::evidence::report::tests::*;

    const REPORT: &str = include_str!("../../../fuzz/seeds/reports/mocha");

    #[test]
    fn tests_are_named_and_a_failed_hook_is_none() {
        let results = read_of_run(REPORT);
        assert_eq!(counts(&results), [2, 1, 0, 1, 1]);
        assert_eq!(cases(&results)[2], ("a.js › cart › sums", "got 3"));
        assert_eq!(
            listed(&results),
            [
                "Passed a.js › cart › adds",
                "Flaky syncs",
                "Skipped later",
                "Failed a.js › cart › sums",
                "Unloaded pay › \"before all\" hook",
            ]
        );
    }

    #[test]
    fn totals_that_claim_more_are_a_problem() {
        for stats in [r#""tests": 1, "failures": 1"#, r#""tests": 2, "failures": 0"#] {
            let report = format!(
                r#"{{"stats": {{{stats}}}, "passes": [{{"title": "a", "fullTitle": "a"}}]}}"#
            );
            assert_eq!(problems(report), [Incomplete]);
        }
    }
}
