//! The `queue` section.

use schemars::JsonSchema;
use serde::Deserialize;

use super::labels::LabelPattern;
use crate::model::{Issue, Priority};

#[derive(Debug, Clone, PartialEq, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct QueueConfig {
    /// The labels of each priority, with or without `priority:`. Any other issue is medium.
    #[serde(deserialize_with = "super::or_default")]
    pub priority: PriorityLabels,
    /// The labels of each size, smallest first, with or without `effort:` or `size:`.
    #[serde(deserialize_with = "super::or_default")]
    pub effort: Vec<LabelPattern>,
}

#[derive(Debug, Clone, PartialEq, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct PriorityLabels {
    #[serde(deserialize_with = "super::or_default")]
    pub critical: LabelPattern,
    #[serde(deserialize_with = "super::or_default")]
    pub high: LabelPattern,
    #[serde(deserialize_with = "super::or_default")]
    pub low: LabelPattern,
}

impl Default for QueueConfig {
    fn default() -> Self {
        let sizes: [&[&str]; 5] = [
            &["xs", "trivial"],
            &["s", "small", "effort*low"],
            &["m", "medium"],
            &["l", "large", "effort*high"],
            &["xl", "xxl"],
        ];
        Self { priority: PriorityLabels::default(), effort: sizes.map(LabelPattern::any_of).into() }
    }
}

impl Default for PriorityLabels {
    fn default() -> Self {
        Self {
            critical: LabelPattern::any_of(&["critical", "p0", "urgent"]),
            high: LabelPattern::any_of(&["high", "p1", "important"]),
            low: LabelPattern::any_of(&["low", "p3"]),
        }
    }
}

impl QueueConfig {
    /// The tracker's own priority, else the highest that a label gives.
    pub fn priority_of(&self, issue: &Issue) -> Priority {
        let PriorityLabels { critical, high, low } = &self.priority;
        let labelled =
            [(critical, Priority::Critical), (high, Priority::High), (low, Priority::Low)]
                .into_iter()
                .find(|(pattern, _)| has_label(issue, pattern, &["priority"]));
        issue.priority.or(labelled.map(|(_, priority)| priority)).unwrap_or(Priority::Medium)
    }

    /// The tracker's own estimate, else the place of the issue's size. With neither, the middle one.
    pub fn effort_of(&self, issue: &Issue) -> f64 {
        let place =
            self.effort.iter().rposition(|size| has_label(issue, size, &["effort", "size"]));
        let by_label =
            place.map_or((self.effort.len() + 1) as f64 / 2.0, |place| (place + 1) as f64);
        issue.estimate.unwrap_or(by_label)
    }
}

fn has_label(issue: &Issue, pattern: &LabelPattern, prefixes: &[&str]) -> bool {
    issue.labels.iter().map(|label| label.to_lowercase()).any(|label| {
        let mut values = prefixes.iter().filter_map(|prefix| label.strip_prefix(prefix));
        pattern.matches(&label)
            || values.any(|value| pattern.matches(value.trim_start_matches([':', '/', '-', ' '])))
    })
}
