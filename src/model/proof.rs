//! What a change did to the tests. It is stored with a run: add fields with defaults, rename none.

use serde::{Deserialize, Serialize};

use super::stored::is_default;
use super::{Ratio, Verdict};

/// The name of the run that holds a proof, and of the CI job that observes one.
pub const PROOF: &str = "proof";
pub const PROOF_COMMAND: &str = "baton prove";

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Proof {
    /// The merge base.
    pub base: String,
    /// How many commits the head has that the base lacks.
    pub commits: usize,
    /// A digest of the checks and settings that it was made with.
    pub settings: String,
    /// It changes source that no setting exempts.
    pub changes_source: bool,
    pub tests: ProofTests,
    /// The checks that named no tests, so that only their counts or exit codes were compared.
    #[serde(skip_serializing_if = "is_default")]
    pub coarse: Vec<String>,
    /// Why a check could not be compared, each with its cure.
    #[serde(skip_serializing_if = "is_default")]
    pub problems: Vec<String>,
    /// Of the changed source lines that a coverage report measures.
    #[serde(skip_serializing_if = "is_default")]
    pub patch_coverage: Option<Ratio>,
    /// The changed lines that no test ran, as in `src/cart.py:12-14`.
    #[serde(skip_serializing_if = "is_default")]
    pub uncovered: Names,
    /// What the worker says of it.
    #[serde(skip_serializing_if = "is_default")]
    pub explanation: Option<String>,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct ProofTests {
    #[serde(skip_serializing_if = "is_default")]
    pub fail_to_pass: Names,
    /// On the base's source they could not be built or imported.
    #[serde(skip_serializing_if = "is_default")]
    pub error_to_pass: Names,
    #[serde(skip_serializing_if = "is_default")]
    pub new_passing_on_base: Names,
    #[serde(skip_serializing_if = "is_default")]
    pub removed: Names,
    #[serde(skip_serializing_if = "is_default")]
    pub newly_skipped: Names,
    /// The old form fails on the new source, and the new form passes.
    #[serde(skip_serializing_if = "is_default")]
    pub expectations_changed: Names,
    #[serde(skip_serializing_if = "is_default")]
    pub failing: Names,
    #[serde(skip_serializing_if = "is_default")]
    pub failing_on_base: Names,
    /// They failed and passed on the same code, and count neither way.
    #[serde(skip_serializing_if = "is_default")]
    pub flaky: Names,
}

impl ProofTests {
    /// Each list with its key in `--json`.
    pub fn lists(&mut self) -> [(&'static str, &mut Names); 9] {
        [
            ("fail_to_pass", &mut self.fail_to_pass),
            ("error_to_pass", &mut self.error_to_pass),
            ("new_passing_on_base", &mut self.new_passing_on_base),
            ("removed", &mut self.removed),
            ("newly_skipped", &mut self.newly_skipped),
            ("expectations_changed", &mut self.expectations_changed),
            ("failing", &mut self.failing),
            ("failing_on_base", &mut self.failing_on_base),
            ("flaky", &mut self.flaky),
        ]
    }

    pub fn red_to_green(&self) -> usize {
        self.fail_to_pass.count().saturating_add(self.error_to_pass.count())
    }

    pub fn weakened(&self) -> usize {
        let lists = [&self.removed, &self.newly_skipped, &self.expectations_changed];
        lists.iter().map(|names| names.count()).fold(0, usize::saturating_add)
    }
}

impl Proof {
    /// What there is to show, in the order in which a reviewer wants it. A list with no verdict is
    /// only worth knowing.
    pub fn findings(&self) -> impl Iterator<Item = (Option<Verdict>, &'static str, &Names)> {
        let [good, doubtful, bad] =
            [Verdict::Pass, Verdict::NeedsManual, Verdict::Blocked].map(Some);
        let lists = [
            (good, "Red to green", &self.tests.fail_to_pass),
            (good, "Did not build before (weaker proof)", &self.tests.error_to_pass),
            (bad, "Broken", &self.tests.failing),
            (doubtful, "Removed", &self.tests.removed),
            (doubtful, "Newly skipped", &self.tests.newly_skipped),
            (doubtful, "Edited to pass", &self.tests.expectations_changed),
            (None, "Changed lines that no test ran", &self.uncovered),
            (None, "New, but passes without the change", &self.tests.new_passing_on_base),
            (None, "Fails on the base too", &self.tests.failing_on_base),
            (None, "Flaky", &self.tests.flaky),
        ];
        lists.into_iter().filter(|(.., names)| !names.is_empty())
    }
}

/// A list whose count stays whole when it is cut.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Names {
    pub listed: Vec<String>,
    #[serde(skip_serializing_if = "is_default")]
    pub more: usize,
}

impl Names {
    pub fn push(&mut self, name: &str) {
        self.listed.push(name.to_owned());
    }

    pub fn count(&self) -> usize {
        self.listed.len().saturating_add(self.more)
    }

    pub fn is_empty(&self) -> bool {
        self.count() == 0
    }

    pub fn truncate(&mut self, room: usize) {
        self.more = self.more.saturating_add(self.listed.len().saturating_sub(room));
        self.listed.truncate(room);
    }
}

/// The tests that show an acceptance criterion to be met. The criterion is its number from 1 in a
/// request, and the digest of its text in a section.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct CriterionTests<Key = usize> {
    pub criterion: Key,
    pub tests: Vec<String>,
    /// The commit that they passed on, once baton has seen that they did.
    #[serde(default, skip_serializing_if = "is_default")]
    pub commit: Option<String>,
}
