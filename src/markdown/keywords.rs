//! The issues that a text closes when it is merged. Like GitHub, this ignores negations.

use indexmap::IndexSet;

use super::scan::tokens::{Token, strip_phrase};
use super::scan::{lines, tokens};
use crate::config::tracker::TRACKERS;
use crate::model::IssueRef;

pub(super) const GITHUB: [&str; 9] =
    ["close", "closes", "closed", "fix", "fixes", "fixed", "resolve", "resolves", "resolved"];

/// What other trackers take besides GitHub's, for their own issues.
pub(super) fn other_phrases() -> impl Iterator<Item = &'static str> {
    TRACKERS.iter().flat_map(|tracker| tracker.closing_phrases).copied()
}

/// Reads a pull request's body, where code and comments close nothing.
pub fn closed_by_body(body: &str) -> Vec<IssueRef> {
    unique(lines::read(body).iter().flat_map(|line| closed_by(&line.prose)))
}

/// Those that it closes in so many words: `this will not fix #30` closes 30 by accident.
pub fn meant_by_body(body: &str) -> Vec<IssueRef> {
    const QUALIFIERS: [&str; 15] = [
        "not",
        "t",
        "cannot",
        "never",
        "no",
        "nor",
        "partly",
        "partially",
        "may",
        "maybe",
        "might",
        "could",
        "would",
        "if",
        "later",
    ];
    let is_plain = |sentence: &&str| {
        let tokens = tokens::read(sentence);
        let last = tokens.iter().rposition(|token| matches!(token, Token::Issue(..)));
        let mut pairs = tokens.iter().zip(tokens.iter().skip(1)).take(last.unwrap_or(0));
        let qualifies = |(word, next): (&Token, &Token)| {
            word.is_word(&QUALIFIERS) || (word.is_word(&["to"]) && next.is_word(&GITHUB))
        };
        !sentence.contains('?') && !pairs.any(qualifies)
    };
    let lines = lines::read(body);
    let own = lines.iter().filter(|line| !line.quoted);
    unique(own.flat_map(|line| line.unstruck.split(". ").filter(is_plain).flat_map(closed_by)))
}

/// Reads a commit message, which is plain text: a line may break after the keyword.
pub fn closed_by_commit(message: &str) -> Vec<IssueRef> {
    unique(closed_by(message))
}

fn unique(issues: impl IntoIterator<Item = IssueRef>) -> Vec<IssueRef> {
    issues.into_iter().collect::<IndexSet<_>>().into_iter().collect()
}

fn closed_by(text: &str) -> Vec<IssueRef> {
    let tokens = tokens::read(text);
    let mut closed = Vec::new();
    let mut rest = tokens.as_slice();
    while let [word, after @ ..] = rest {
        let targets = word.is_word(&GITHUB).then_some(after);
        let targets = targets.or_else(|| other_phrases().find_map(|it| strip_phrase(rest, it)));
        rest = after;
        let Some(targets) = targets else { continue };
        // GitHub wants its keyword again for each issue. Other trackers take a list.
        match targets.strip_prefix(&[Token::Punctuation(':')]).unwrap_or(targets) {
            [Token::Issue(issue, _), ..] if issue.id.number().is_some() => {
                closed.extend(word.is_word(&GITHUB).then(|| issue.clone()));
            }
            list @ [Token::Issue(..), ..] => closed.extend(listed(list).cloned()),
            _ => {}
        }
    }
    closed
}

fn listed<'a>(tokens: &'a [Token<'a>]) -> impl Iterator<Item = &'a IssueRef> {
    let items = tokens.iter().filter(|t| **t != Token::Punctuation(',') && !t.is_word(&["and"]));
    items.map_while(|token| match token {
        Token::Issue(issue, _) if issue.id.number().is_none() => Some(issue),
        _ => None,
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::ClaimRecord;

    fn names(issues: Vec<IssueRef>) -> String {
        issues.iter().map(IssueRef::to_string).collect::<Vec<_>>().join(" ")
    }

    #[test]
    fn bodies_and_commits_agree_on_plain_text() {
        for (text, closed) in [
            ("Closes #1. FIXED: #2, resolve o/r#3 and closes #1", "#1 #2 o/r#3"),
            ("this will not fix #30", "#30"),
            ("Fixes #1, #2 and #3", "#1"),
            ("fixes gh-4", "#4"),
            ("Fixes https://github.com/o/r/issues/5.", "o/r#5"),
            ("Closes ENG-12, eng-13, and ENG-14", "ENG-12 ENG-13 ENG-14"),
            ("prefixes #1, fixes#2, fixes 3, fixes #4x, fixes (#5), Refs #6, fix, ENG-7", ""),
        ] {
            assert_eq!(names(closed_by_body(text)), closed, "{text}");
            assert_eq!(names(closed_by_commit(text)), closed, "{text}");
        }
    }

    #[test]
    fn only_a_plain_statement_is_meant() {
        for (text, meant) in [
            ("Moves to a queue. Fixes #1, fixes #2", "#1 #2"),
            ("Fixes #1. It doesn't fix #2", "#1"),
            ("We have yet to fix #2", ""),
            ("Fixes #2?", ""),
            ("> Fixes #1\n\n~~Fixes #2~~", ""),
        ] {
            assert_eq!(names(meant_by_body(text)), meant, "{text}");
        }
    }

    #[test]
    fn only_a_body_is_read_as_markdown() {
        for (text, by_body, by_commit) in [
            ("`fixes #1`", "", "#1"),
            ("```\nfixes #1\n```", "", "#1"),
            ("<!-- fixes #1 -->", "", "#1"),
            ("<code>fixes #1</code>", "", "#1"),
            ("fixes\n\n#1", "", "#1"),
            ("fixes `x` #1", "", ""),
            ("**Fixes** #1", "#1", ""),
            ("Fixes [the bug](https://github.com/o/r/issues/1)", "o/r#1", ""),
            ("> fixes #1\n\n<p>Closes #2</p>\n\n~~closes #3~~", "#1 #2 #3", "#1 #2 #3"),
        ] {
            assert_eq!(names(closed_by_body(text)), by_body, "{text}");
            assert_eq!(names(closed_by_commit(text)), by_commit, "{text}");
        }
    }

    #[test]
    fn no_summary_closes_an_issue_from_the_lock() {
        let stored = include_str!("../../tests/fixtures/stored/claim-v1.txt");
        let mut record = ClaimRecord::from_message(stored).unwrap();
        for target in ["#1", "GH-1", "ENG-1", "a/b#1", "https://github.com/a/b/issues/1"] {
            for summary in [format!("fixes {target}"), format!("Closes:{target}")] {
                record.claim.summary = Some(summary);
                let message = record.to_message();
                assert_eq!(closed_by_commit(&message), [], "{message}");
                assert_eq!(ClaimRecord::from_message(&message).as_ref(), Ok(&record));
            }
        }
    }
}
