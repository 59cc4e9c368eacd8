//! What a linter, a scanner or a reviewer found.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use serde::{Deserialize, Serialize};
use unicode_normalization::UnicodeNormalization;

use super::stored::{is_default, short_digest};

#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Finding {
    /// Sixteen hex digits that survive edits elsewhere in the file. See [`fingerprint`].
    pub fingerprint: String,
    pub severity: Severity,
    pub title: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub rule: Option<String>,
    /// With forward slashes, and relative to the repository if it lies within.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub file: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub line: Option<u64>,
    #[serde(skip_serializing_if = "String::is_empty")]
    pub description: String,
    #[serde(skip_serializing_if = "String::is_empty")]
    pub suggestion: String,
    /// How sure the reviewer is, in percent.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub confidence: Option<u8>,
}

/// Ordered worst first. SARIF's `error`, `warning`, `note` and `none` map to these in turn.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Severity {
    High,
    #[default]
    Medium,
    Low,
    Info,
}

impl Severity {
    /// Reads the words that SARIF, linters and reviewers use.
    pub fn from_word(word: &str) -> Option<Self> {
        match word.trim().trim_end_matches('.').to_ascii_lowercase().as_str() {
            "high" | "critical" | "blocker" | "error" => Some(Self::High),
            "medium" | "moderate" | "major" | "warning" => Some(Self::Medium),
            "low" | "minor" | "nit" | "note" => Some(Self::Low),
            "info" | "trivial" | "none" => Some(Self::Info),
            _ => None,
        }
    }
}

impl fmt::Display for Severity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(f)
    }
}

/// `open` counts every open finding, and `high`, `medium` and `low` are parts of it.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct FindingCounts {
    pub open: u64,
    pub suppressed: u64,
    #[serde(skip_serializing_if = "is_default")]
    pub high: u64,
    #[serde(skip_serializing_if = "is_default")]
    pub medium: u64,
    #[serde(skip_serializing_if = "is_default")]
    pub low: u64,
}

impl FindingCounts {
    pub fn of<'a>(open: impl IntoIterator<Item = &'a Finding>) -> Self {
        let mut counts = Self::default();
        open.into_iter().for_each(|finding| counts.count(finding.severity));
        counts
    }

    pub fn count(&mut self, severity: Severity) {
        let is = |wanted| u64::from(severity == wanted);
        let (high, medium, low) = (is(Severity::High), is(Severity::Medium), is(Severity::Low));
        *self = self.plus(Self { open: 1, suppressed: 0, high, medium, low });
    }

    /// Ten, less 2 for each high, 1 for each medium and 0.5 for each low. A half rounds up.
    pub fn score(self) -> u64 {
        [self.high, self.high, self.medium, self.low / 2].into_iter().fold(10, u64::saturating_sub)
    }

    pub fn plus(self, other: Self) -> Self {
        Self {
            open: self.open.saturating_add(other.open),
            suppressed: self.suppressed.saturating_add(other.suppressed),
            high: self.high.saturating_add(other.high),
            medium: self.medium.saturating_add(other.medium),
            low: self.low.saturating_add(other.low),
        }
    }
}

/// Names each finding by its file, rule and title. Line numbers move with every edit, so they
/// only tell lookalikes apart, by their order in the file.
pub fn fingerprint(findings: &mut [Finding]) {
    let mut lookalikes: BTreeMap<String, Vec<&mut Finding>> = BTreeMap::new();
    for finding in findings {
        lookalikes.entry(finding.identity()).or_default().push(finding);
    }
    for (identity, group) in lookalikes {
        let lines: BTreeSet<_> = group.iter().map(|finding| finding.line).collect();
        let lines = Vec::from_iter(lines);
        for finding in group {
            let rank = lines.partition_point(|line| *line < finding.line);
            finding.fingerprint = short_digest(&format!("{identity}\0{rank}"));
        }
    }
}

impl Finding {
    /// Whether two reviewers mean the same thing. They seldom agree on the very line.
    pub fn is_like(&self, other: &Self) -> bool {
        let is_near = self.line.zip(other.line).is_none_or(|(a, b)| a.abs_diff(b) <= 3);
        is_near && self.identity() == other.identity()
    }

    fn identity(&self) -> String {
        let title = self.title.to_lowercase();
        let words: Vec<_> = title.trim_end_matches('.').split_whitespace().collect();
        let [file, rule] = [&self.file, &self.rule].map(|part| part.as_deref().unwrap_or(""));
        format!("{file}\0{rule}\0{}", words.join(" ")).nfc().collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn prints<const N: usize>(findings: [(&str, u64, &str); N]) -> [String; N] {
        let mut findings = findings.map(|(file, line, title)| Finding {
            file: Some(file.into()),
            line: Some(line),
            title: title.into(),
            ..Finding::default()
        });
        fingerprint(&mut findings);
        findings.map(|finding| finding.fingerprint)
    }

    #[test]
    fn a_fingerprint_survives_moved_lines_and_a_new_order() {
        let [first, second, other] = prints([("a", 3, "Leak"), ("a", 9, "Leak"), ("b", 3, "Leak")]);
        assert!(first != second && first != other);
        let moved = prints([("b", 1, "leak."), ("a", 40, " Leak"), ("a", 20, "LEAK")]);
        assert_eq!(moved, [other, second, first]);
        assert_eq!(prints([("a", 1, "café")]), prints([("a", 1, "cafe\u{301}")]));
    }

    #[test]
    fn the_score_is_rounded_and_never_below_zero() {
        for (high, medium, low, expected) in [
            (0, 0, 0, 10),
            (0, 0, 1, 10),
            (0, 0, 2, 9),
            (1, 1, 3, 6),
            (6, 0, 0, 0),
            (u64::MAX, 1, 1, 0),
        ] {
            assert_eq!(FindingCounts { high, medium, low, ..Default::default() }.score(), expected);
        }
    }

    /// Filed issues carry fingerprints, so a new recipe would file everything again.
    #[test]
    fn the_recipe_is_fixed() {
        assert_eq!(prints([("a", 3, "Leak")]), ["9c648d9db7bfe085"]);
    }
}
