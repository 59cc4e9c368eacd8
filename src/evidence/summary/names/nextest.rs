//! cargo-nextest. It names the tests that it skips only with `--status-level skip` or `all`.

use super::listing::Listing;
use crate::evidence::collector::{retried, scoped};
use crate::model::{Outcome, TestCounts};

#[derive(Default)]
pub struct Nextest {
    pub listing: Listing,
}

impl Nextest {
    pub fn line(&mut self, line: &str) {
        if let Some((name, outcome)) = result(line) {
            self.listing.found.merge(name, outcome, retried);
        }
    }

    pub fn close(&mut self, counts: TestCounts) {
        let Listing { found, shown, checked, .. } = &mut self.listing;
        found.tests().iter().skip(*checked).for_each(|test| shown.add(test.outcome, 1));
        self.listing.close(counts);
    }
}

/// `TRY 2 PASS [   0.053s] (1/6) shop::cart totals::rounds`
fn result(line: &str) -> Option<(String, Outcome)> {
    let (status, rest) = line.trim_start().split_once(" [")?;
    let (_, rest) = rest.split_once("] ")?;
    let rest = if rest.starts_with('(') { rest.split_once(") ")?.1 } else { rest };
    let (binary, name) = rest.trim().split_once(' ')?;
    let attempt = status.strip_prefix("TRY ").and_then(|it| Some(it.split_once(' ')?.1));
    let outcome = match attempt.unwrap_or(status).trim() {
        "PASS" | "LEAK" => Outcome::Passed,
        "SKIP" => Outcome::Skipped,
        "SLOW" | "START" | "TRMNTG" => return None,
        "FAIL" | "FAIL + LEAK" | "LEAK-FAIL" | "XFAIL" | "TIMEOUT" | "ABORT" => Outcome::Failed,
        status if status.starts_with("SIG") || attempt.is_some() => Outcome::Failed,
        _ => return None,
    };
    Some((scoped([binary, name.trim()]), outcome))
}
