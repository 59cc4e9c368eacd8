//! Relations that a body states, such as `Depends on #25`.

mod phrases;
mod prose;

use indexmap::IndexSet;

use self::phrases::{NEGATIONS, issue, list, opening_phrase};
use crate::markdown::scan::lines::{Kind, Line};
use crate::markdown::scan::tokens::{self, Token};
use crate::model::RelationKind::{self, *};
use crate::model::{ImpliedBlocker, IssueRef, Relation};

const THIS_ISSUE: [&str; 7] = ["this", "it", "issue", "task", "work", "and", "but"];
const QUALIFIERS: [&str; 4] = ["only", "partly", "partially", "in"];

/// Every relation, and the blockers among them that are in doubt.
pub fn read(lines: &[Line]) -> (Vec<Relation>, Vec<ImpliedBlocker>) {
    let mut found = listed(lines);
    for paragraph in lines.chunk_by(|_, next| next.kind == Kind::Continued) {
        // A line's end may or may not end a statement, so nothing that can close is read across it.
        let holds = |relation: &Relation| matches!(relation.kind, DependsOn | Blocks);
        found.extend(statements(&joined(paragraph)).0.into_iter().filter(holds));
    }
    // A capital starts a new thought, as in `Epic: #5` under `Depends on: #3`.
    let opens = |line: &Line| matches!(words(line)[..], [Token::Word(word), ..] if word.starts_with(char::is_uppercase));
    let runs = lines.chunk_by(|_, next| next.kind == Kind::Continued && !opens(next));
    let mut suggested: Vec<_> = runs.flat_map(|run| prose::blockers(&joined(run))).collect();
    // What is plainly stated of an issue outranks what is suggested.
    let stated = found.iter().filter(|relation| relation.kind != RelatedTo);
    let mut known: IndexSet<_> = stated.map(|relation| relation.target.clone()).collect();
    suggested.retain(|implied| known.insert(implied.blocker.clone()));
    let blockers = suggested.iter().map(|implied| implied.blocker.clone());
    found.extend(blockers.map(|target| Relation { kind: DependsOn, target }));
    (found.into_iter().collect(), suggested)
}

fn joined(lines: &[Line]) -> Vec<Token<'_>> {
    lines.iter().filter(|line| !line.quoted).flat_map(words).collect()
}

fn words(line: &Line) -> Vec<Token<'_>> {
    let mut tokens = tokens::read(&line.unstruck);
    tokens.retain(|token| *token != Token::Punctuation('-'));
    tokens
}

/// What each line states, and the lists below a phrase.
fn listed(lines: &[Line]) -> IndexSet<Relation> {
    let mut found = IndexSet::new();
    // A phrase that ended its line applies to the references listed below it.
    let mut announced = None;
    for line in lines.iter().filter(|line| !line.quoted) {
        let tokens = words(line);
        let (stated, announces) = statements(&tokens);
        let in_list = line.list_depth > 0;
        let under = announced.filter(|&(_, depth)| {
            !matches!(line.kind, Kind::Heading(_))
                && (line.list_depth > depth || (!in_list && starts_with_issue(&tokens)))
        });
        let is_plain = stated.is_empty() && announces.is_none();
        match under {
            // A remark after the reference does not take the item out of its list.
            Some((kind, _)) if is_plain || starts_with_issue(&tokens) => {
                found.extend(item(&tokens).into_iter().map(|target| Relation { kind, target }));
            }
            Some(_) if announces.is_none() => found.extend(stated),
            _ => {
                announced = announces.map(|kind| (kind, line.list_depth));
                found.extend(stated);
            }
        }
    }
    found
}

/// The issues of a list item: those that open it, or else all that it names without denying them.
fn item(tokens: &[Token<'_>]) -> Vec<IssueRef> {
    let (opening, _) = list(tokens);
    let denies =
        tokens.first().is_some_and(|first| first.is_word(&NEGATIONS) || first.is_word(&["none"]));
    if opening.is_empty() && !denies { tokens.iter().filter_map(issue).collect() } else { opening }
}

/// The relations within a line, and the phrase that it ends with.
fn statements(mut tokens: &[Token<'_>]) -> (Vec<Relation>, Option<RelationKind>) {
    let mut stated = Vec::new();
    let mut subject = Subject::This;
    while let [first, rest @ ..] = tokens {
        if let Some((kind, after)) = phrase(tokens, subject) {
            let (targets, after) = list(after);
            if targets.is_empty() && after.is_empty() {
                return (stated, Some(kind));
            }
            stated.extend(targets.into_iter().map(|target| Relation { kind, target }));
            (tokens, subject) = (after, Subject::This);
            continue;
        }
        subject = match first {
            _ if issue(first).is_some() || first.is_word(&NEGATIONS) => Subject::NotThis,
            _ if tokens::strip_phrase(tokens, "code blocks").is_some() => Subject::NotThis,
            _ if first.is_word(&["is", "a", "also", "still"]) => subject,
            Token::Word(_) if !first.is_word(&THIS_ISSUE) => Subject::Unclear,
            _ => Subject::This,
        };
        tokens = rest;
    }
    (stated, None)
}

/// What the words so far make of a phrase that comes next.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Subject {
    This,
    /// A phrase of one word may be no verb here, as in `update these dependencies`.
    Unclear,
    /// `#3 blocks #4`, `code blocks #4` or `not blocked by #4`.
    NotThis,
}

fn phrase<'a, 't>(
    tokens: &'a [Token<'t>],
    subject: Subject,
) -> Option<(RelationKind, &'a [Token<'t>])> {
    let (words, kind, after) = opening_phrase(tokens)?;
    // These two can close an issue, so they must be said plainly.
    let can_close = matches!(kind, ChildOf | Supersedes);
    let is_qualifier = |next: &Token| *next == Token::Punctuation('?') || next.is_word(&QUALIFIERS);
    let counts = match subject {
        Subject::This => !(can_close && list(after).1.first().is_some_and(is_qualifier)),
        Subject::Unclear => {
            !can_close && (words.contains(' ') || words == "blocks" && starts_with_issue(after))
        }
        Subject::NotThis => false,
    };
    counts.then_some((kind, after))
}

fn starts_with_issue(tokens: &[Token<'_>]) -> bool {
    tokens.first().and_then(issue).is_some()
}
