//! What becomes of a review's findings: which count, and which are still to be filed.

use std::collections::BTreeSet;

use crate::markdown::follow_up;
use crate::model::{Finding, IssueSummary};

/// Splits findings into those that count and those in files that the pull request leaves alone.
///
/// Reviewers miscount lines, so the file decides. A finding without one is about the whole change.
pub fn place<'p>(
    findings: Vec<Finding>,
    paths: impl Iterator<Item = &'p str>,
) -> (Vec<Finding>, Vec<Finding>) {
    let changed: BTreeSet<&str> = paths.collect();
    // A review of a diff may copy git's prefixes, or put the line after the path.
    let is_changed = |path: &str| {
        let spellings = [path, path.split([':', '#']).next().unwrap_or(path)];
        let paths = spellings.map(|path| ["", "a/", "b/"].map(|side| path.strip_prefix(side)));
        paths.into_iter().flatten().flatten().any(|path| changed.contains(path))
    };
    findings.into_iter().partition(|finding| finding.file.as_deref().is_none_or(is_changed))
}

/// The issues that were filed for a finding, oldest first.
pub fn issues_for<'s>(
    finding: &Finding,
    filed: &'s [IssueSummary],
) -> impl Iterator<Item = &'s IssueSummary> + use<'s> {
    let marker = follow_up::marker(finding);
    filed.iter().filter(move |issue| issue.body.contains(&marker))
}
