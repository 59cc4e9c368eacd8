//! The `type(scope): subject` form, which the gate can ask for and baton then writes.

use crate::markdown::sanitize;
use crate::model::{Issue, typed_title};

const TYPES: [&str; 11] =
    ["build", "chore", "ci", "docs", "feat", "fix", "perf", "refactor", "revert", "style", "test"];

/// The issue's title in that form, for a pull request or a commit.
pub fn conventional(issue: &Issue) -> String {
    let title = sanitize::title(&issue.title);
    if conventional_subject(&title).is_some() {
        return title;
    }
    sanitize::title(&typed_title(&issue.title, &issue.labels, issue.issue_type.as_deref()))
}

/// The subject of `type(scope)!: subject`.
pub fn conventional_subject(text: &str) -> Option<&str> {
    let (prefix, subject) = text.split_once(": ")?;
    let prefix = prefix.strip_suffix('!').unwrap_or(prefix);
    let kind = match prefix.split_once('(') {
        Some((kind, scope)) => scope.strip_suffix(')').filter(|s| !s.is_empty()).map(|_| kind)?,
        None => prefix,
    };
    (TYPES.contains(&kind.to_lowercase().as_str()) && !subject.trim().is_empty()).then_some(subject)
}
