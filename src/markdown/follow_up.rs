//! The issue that is filed for a finding.

use super::{layout, sanitize};
use crate::model::{Finding, IssueRef};

/// By this the finding is known again, however the issue is edited around it.
pub fn marker(finding: &Finding) -> String {
    format!("<!-- baton:finding {} -->", finding.fingerprint)
}

/// `pull` is the address of the pull request that was reviewed, and `issue` its issue.
pub fn body(finding: &Finding, pull: Option<&str>, issue: Option<&IssueRef>) -> String {
    let facts = layout::list([
        ("Severity", Some(finding.severity.to_string())),
        ("Where", Some(layout::place(finding.file.as_deref(), finding.line))),
        ("Rule", finding.rule.as_deref().map(sanitize::code)),
        ("Found in", pull.map(str::to_owned)),
    ]);
    layout::blocks([
        marker(finding),
        facts.trim_end().to_owned(),
        sanitize::paragraphs(&finding.description),
        layout::prefixed("### Suggestion\n\n", &sanitize::paragraphs(&finding.suggestion)),
        issue.map(|issue| format!("Follow-up to {issue}")).unwrap_or_default(),
    ])
}
