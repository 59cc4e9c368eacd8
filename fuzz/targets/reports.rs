//! Any bytes as a report or a review: a refusal, or counts that add up and never hide a failure.
#![no_main]

use std::path::Path;
use std::sync::LazyLock;

use baton::error::{ErrorKind, Result};
use baton::evidence::{Masker, Reader};
use baton::model::{MAX_LISTED, Results, Verdict};
use baton::rules::evidence::verdict;
use tempfile::NamedTempFile;

const SECRET: &str = "swordfish-9f3a";

static FILE: LazyLock<NamedTempFile> = LazyLock::new(|| NamedTempFile::new().unwrap());

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    std::fs::write(FILE.path(), bytes).unwrap();
    let mut masker = Masker::default();
    masker.learn(SECRET);
    let reader = Reader { masker: &masker, root: Path::new("/repo") };
    check(reader.report(FILE.path()));
    check(reader.report_of_run(FILE.path(), true).map(|mut results| {
        let names = format!("{:?}{:?}", results.inventory.tests, results.inventory.load_errors);
        assert!(!names.contains(SECRET), "{names}");
        results.inventory = Default::default();
        results
    }));
    check(reader.review(FILE.path()));
});

fn check(read: Result<Results>) {
    let results = match read {
        Ok(results) => results,
        Err(error) => {
            assert_eq!(error.kind, ErrorKind::Usage, "{error}");
            assert!(!error.message.contains(SECRET), "{error}");
            return;
        }
    };
    let tests = results.tests.unwrap_or_default();
    let parts = [tests.passed, tests.failed, tests.errored, tests.skipped];
    assert_eq!(tests.total, parts.into_iter().fold(0, u64::saturating_add));
    assert!(tests.flaky <= tests.passed);
    assert!(results.cases.len() <= 3 * MAX_LISTED && results.problems.len() <= MAX_LISTED);
    if let Some(coverage) = results.coverage {
        assert!(coverage.lines.covered <= coverage.lines.total, "{coverage:?}");
        assert!(coverage.branches.covered <= coverage.branches.total, "{coverage:?}");
    }

    if verdict::of_results(&results).verdict == Verdict::Pass {
        assert_eq!(tests.failing(), 0);
        assert!(results.problems.is_empty(), "{results:?}");
        assert!(!results.cases.iter().any(|case| case.outcome.is_failing()), "{results:?}");
        assert!(results.tests.is_none_or(|tests| tests.passed > 0), "{results:?}");
    }

    let stored = serde_json::to_string(&results).unwrap();
    assert!(!stored.contains(SECRET), "{stored}");
    assert!(!stored.contains("\\u001b"), "an escape sequence survives: {stored}");
    assert_eq!(serde_json::from_str::<Results>(&stored).unwrap(), results);
}
