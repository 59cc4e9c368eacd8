//! Whether the issue's text is still what a maintainer approved.

use super::facts::Facts;
use crate::model::stored::short_digest;
use crate::model::{Access, Approval, Edit, Issue, Time};

pub fn given(issue: &Issue, at: Time) -> Approval {
    Approval { at, text: digest(issue) }
}

/// Times tie within a second, and there the digest decides.
pub fn later_edits<'a>(issue: &'a Issue, approval: Option<&Approval>) -> Vec<&'a Edit> {
    let Some(Approval { at, text }) = approval else { return Vec::new() };
    let is_later = |edit: &&Edit| edit.at > *at || (edit.at == *at && *text != digest(issue));
    issue.edits.iter().filter(is_later).collect()
}

/// The first of them by someone without write access.
pub fn outsider_edit<'a>(facts: &Facts<'a>, approval: Option<&Approval>) -> Option<&'a Edit> {
    let mut edits = later_edits(facts.issue, approval).into_iter();
    edits.find(|edit| !facts.has_access(edit.editor.as_ref(), Access::Write))
}

fn digest(issue: &Issue) -> String {
    short_digest(&format!("{}\n{}", issue.title, issue.body))
}
