//! Every test and every measured line of one run. It is too large to store in a pull request.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

/// Parts a test's name: `tests.test_cart › test_total[2-3]`, `cart › totals › rounds up`.
pub const SCOPE: &str = " › ";

#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Inventory {
    /// One for each test that has a result. Two may have the same name.
    pub tests: Vec<TestResult>,
    /// The files, modules or packages that could not be built or imported. They are not tests.
    pub load_errors: Vec<String>,
    /// Whether each measured line ran, by its file as the report names it.
    #[serde(skip)]
    pub lines: BTreeMap<String, BTreeMap<u64, bool>>,
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct TestResult {
    /// The test's own name comes last, after [`SCOPE`] or `::`. It is masked.
    pub name: String,
    pub outcome: Outcome,
}

/// Ordered so that the greatest wins when a report gives one test several.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Outcome {
    Passed,
    Flaky,
    Skipped,
    Failed,
    Errored,
}

impl Outcome {
    pub fn is_failing(self) -> bool {
        self >= Self::Failed
    }

    /// Failures and errors share one list.
    pub(super) fn group(self) -> Self {
        self.min(Self::Failed)
    }
}

impl Inventory {
    pub fn merge(&mut self, other: Self) {
        self.tests.extend(other.tests);
        self.load_errors.extend(other.load_errors);
        for (file, lines) in other.lines {
            let known = self.lines.entry(file).or_default();
            lines.into_iter().for_each(|(line, ran)| *known.entry(line).or_default() |= ran);
        }
    }
}
