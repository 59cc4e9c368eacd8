//! What a worker needs to start on an issue that it knows nothing of.

use schemars::JsonSchema;
use serde::Serialize;

use super::memory::Lesson;
use super::{Actor, Check, Criterion, IssueId, IssueRef, RelationKind, SentBack, ShownAttempt};

/// Every text in it is cut to size, and has nothing hidden or invisible left.
#[derive(Debug, Clone, PartialEq, Serialize, JsonSchema)]
pub struct Brief {
    pub id: IssueId,
    pub url: String,
    pub state: Option<String>,
    pub next_step: Option<String>,
    /// What people have answered since a worker last asked or finished, oldest first.
    pub answers: Vec<Answer>,
    /// The title, if someone with access wrote or approved it.
    pub title: Option<String>,
    /// The body, on the same terms.
    pub text: Option<String>,
    /// Stands in for both when nobody with access vouches for them.
    pub untrusted: Option<Untrusted>,
    pub criteria: Vec<Criterion>,
    pub relations: Vec<BriefRelation>,
    pub base: String,
    pub branch: Option<String>,
    pub pull_request: Option<String>,
    /// Why the pull request needs more work.
    pub sent_back: Vec<SentBack>,
    pub attempts: Vec<ShownAttempt>,
    /// What earlier workers said in their comments, oldest first.
    pub passes: Vec<WorkerPass>,
    /// The latest thing that a worker said of the work.
    pub last_summary: Option<String>,
    pub comments: Vec<Remark>,
    pub pull_request_comments: Vec<Remark>,
    pub reviews: Vec<Remark>,
    pub failing_checks: Vec<FailingCheck>,
    pub checks: Vec<CheckToRun>,
    /// What `baton attach` published, and the issue's other documents where it has any.
    pub attachments: Vec<ContextFile>,
    pub context: Vec<ContextFile>,
    /// With `work.memory`, hints from earlier work. They are untrusted.
    pub lessons: Vec<Lesson>,
    /// What is not in here, and why.
    pub left_out: Vec<String>,
}

#[derive(Debug, Clone, PartialEq, Serialize, JsonSchema)]
pub struct Answer {
    /// What the worker had last said.
    pub question: Option<String>,
    pub author: String,
    pub text: String,
}

#[derive(Debug, Clone, PartialEq, Serialize, JsonSchema)]
pub struct WorkerPass {
    pub worker: String,
    pub summary: Option<String>,
    pub evidence: Option<String>,
    pub risk: Option<String>,
    pub next: Option<String>,
}

#[derive(Debug, Clone, PartialEq, Serialize, JsonSchema)]
pub struct Untrusted {
    pub why: String,
    pub text: String,
}

#[derive(Debug, Clone, PartialEq, Serialize, JsonSchema)]
pub struct BriefRelation {
    pub kind: RelationKind,
    pub issue: IssueRef,
    /// `open`, `completed`, `not planned` or `unreadable`.
    pub state: &'static str,
    /// Left out if an outsider wrote it.
    pub title: Option<String>,
}

#[derive(Debug, Clone, PartialEq, Serialize, JsonSchema)]
pub struct Remark {
    pub author: String,
    /// A file and line, or a review's verdict.
    pub about: Option<String>,
    pub text: String,
    /// False for a bot, which may pass on anyone's words.
    pub trusted: bool,
}

#[derive(Debug, Clone, PartialEq, Serialize, JsonSchema)]
pub struct FailingCheck {
    pub name: String,
    pub url: Option<String>,
    /// The failing part of its log, or its summary and annotations. It is untrusted.
    pub output: Option<String>,
}

#[derive(Debug, Clone, PartialEq, Serialize, JsonSchema)]
pub struct CheckToRun {
    pub name: String,
    pub run: String,
}

#[derive(Debug, Clone, PartialEq, Serialize, JsonSchema)]
pub struct ContextFile {
    pub path: String,
    pub text: String,
}

/// What was said on a pull request, as it was read.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Discussion {
    pub reviews: Vec<Feedback>,
    pub comments: Vec<Feedback>,
}

/// What a failed check printed, masked.
#[derive(Debug, Clone, PartialEq)]
pub struct CheckOutput {
    pub check: Check,
    pub text: String,
    /// Why its log could not be read.
    pub unread: Option<String>,
}

/// A review or a comment, as it was read.
#[derive(Debug, Clone, PartialEq)]
pub struct Feedback {
    pub author: Option<Actor>,
    pub about: Option<String>,
    pub body: String,
}

/// Whether a file or folder is named for the issue, as `012-search` and `issue-12.md` are for 12.
/// Only the first number counts, so that a date or a version names no issue.
pub fn is_named_for(name: &str, id: &IssueId) -> bool {
    let name = name.to_lowercase();
    let words: Vec<_> = name.split(|c: char| !c.is_ascii_alphanumeric()).collect();
    let is_number = |word: &&str| word.parse::<u64>().is_ok();
    let mut parts = words.splitn(2, is_number);
    let (Some(before), Some(after)) = (parts.next(), parts.next()) else { return false };
    let number = words.get(before.len()).copied().unwrap_or_default();
    let written = match (id.number(), before.last()) {
        (None, Some(team)) => format!("{team}-{number}"),
        _ => number.to_owned(),
    };
    !after.first().is_some_and(is_number) && IssueId::read(&written).as_ref() == Some(id)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_spec_is_found_by_its_first_number() {
        let named = |name, id: &str| is_named_for(name, &id.parse().unwrap());
        for name in ["12.md", "012-search", "issue-12.md", "GH_12_oauth2.md", "12-top-10.md"] {
            assert!(named(name, "12"), "{name}");
        }
        for name in ["112.md", "2026-12-01.md", "12-01-notes.md", "v12.md", "3-fix-12.md", ""] {
            assert!(!named(name, "12"), "{name}");
        }
        assert!(named("eng-12-search.md", "ENG-12") && !named("ops-12.md", "ENG-12"));
    }
}
