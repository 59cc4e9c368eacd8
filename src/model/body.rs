//! What an issue's body and its comments say, once the Markdown is read.

use std::ops::Range;

use schemars::JsonSchema;
use serde::Serialize;

use super::IssueRef;

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Body {
    pub criteria: Vec<Criterion>,
    pub checklist: Checklist,
    pub relations: Vec<Relation>,
    /// The blockers among them that only running text suggests.
    pub implied_blockers: Vec<ImpliedBlocker>,
    pub sections: Sections,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct ImpliedBlocker {
    pub blocker: IssueRef,
    /// The words that suggest it, such as `until`.
    pub phrase: &'static str,
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, JsonSchema)]
pub struct Criterion {
    /// Plain text on one line, with code spans in backticks.
    pub text: String,
    pub done: bool,
}

/// Every box that GitHub renders.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, JsonSchema)]
pub struct Checklist {
    pub done: usize,
    pub total: usize,
}

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Relation {
    pub kind: RelationKind,
    pub target: IssueRef,
}

/// Read as "this issue … the target".
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum RelationKind {
    DependsOn,
    Blocks,
    RelatedTo,
    Supersedes,
    ChildOf,
    FollowUp,
    // The three below are only ever the other side of one above.
    ParentOf,
    SupersededBy,
    FollowedBy,
}

/// A `/baton` line in a comment.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Command {
    Claim,
    Release,
    Move(String),
    /// With the answer, which may be empty.
    Answer(String),
    Status,
    Help,
    /// What followed `/baton`.
    Unknown(String),
}

/// The body's source, and where its headings are.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Sections {
    pub source: String,
    pub headings: Vec<Heading>,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Heading {
    /// The title, as [`heading_key`] gives it.
    pub key: String,
    /// One to six, and more for lines that only act as headings, such as bold ones.
    pub level: u8,
    pub span: Range<usize>,
    /// What stands between this heading and the next.
    pub content: Content,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Content {
    Nothing,
    /// An issue form's mark for a field that was left empty.
    NoResponse,
    Something,
}

impl Body {
    /// The Markdown under a heading, unless a reader would find nothing there.
    ///
    /// A higher heading ends a section. One of the same level ends it only if it is among the
    /// `known` ones, because people type headings into a form's fields.
    pub fn section(&self, name: &str, known: &[String]) -> Option<&str> {
        let key = heading_key(name);
        let mut known: Vec<String> = known.iter().map(|name| heading_key(name)).collect();
        known.push(key.clone());
        let mut headings = self.sections.headings.iter();
        while let Some(heading) = headings.find(|heading| heading.key == key) {
            let mut later = headings.clone();
            let mut inner = headings.clone().take_while(|next| next.level > heading.level);
            let is_filled = match heading.content {
                Content::Something => true,
                Content::NoResponse => false,
                Content::Nothing => inner.any(|next| {
                    // A bold line may be an answer, such as `**High**` under `### Priority`.
                    let is_answer = next.level > 6 && !known.contains(&next.key);
                    next.content == Content::Something || is_answer
                }),
            };
            if is_filled {
                let next = later.find(|next| {
                    next.level < heading.level
                        || (next.level == heading.level && known.contains(&next.key))
                });
                let end = next.map_or(self.sections.source.len(), |next| next.span.start);
                return self.sections.source.get(heading.span.end..end).map(str::trim);
            }
        }
        None
    }
}

/// A title without what people vary: case, punctuation, emoji, numbering and a closing remark in
/// parentheses.
pub fn heading_key(title: &str) -> String {
    let lower = title.to_lowercase();
    let name = lower.split_once(" (").map_or(lower.as_str(), |(name, _)| name);
    let words: Vec<&str> = name
        .split(|c: char| !c.is_alphanumeric())
        .filter(|word| !word.is_empty())
        .skip_while(|word| word.chars().all(char::is_numeric))
        .collect();
    if words.is_empty() { lower.trim().to_owned() } else { words.join(" ") }
}
