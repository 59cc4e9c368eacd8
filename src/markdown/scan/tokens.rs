//! Plain text as words, references to issues and marks.

use crate::config::tracker::read_issue;
use crate::model::IssueRef;

/// An owner, a slash and a repository. Looking no further keeps the scan O(n).
const MAX_REPO: usize = 201;
const MAX_URL: usize = 400;

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Token<'a> {
    Word(&'a str),
    /// With the text that it was written as.
    Issue(IssueRef, &'a str),
    Punctuation(char),
}

impl Token<'_> {
    pub fn is_word(&self, words: &[&str]) -> bool {
        matches!(self, Self::Word(word) if words.iter().any(|w| w.eq_ignore_ascii_case(word)))
    }
}

pub fn read(mut text: &str) -> Vec<Token<'_>> {
    let mut tokens = Vec::new();
    let mut in_word = false;
    while let Some(first) = text.chars().next() {
        let word = prefix(text, usize::MAX, is_word_char);
        // The `#1` of `page#1` names no issue.
        let (token, length) = match reference(text).filter(|_| !in_word) {
            Some((issue, written)) => (Token::Issue(issue, written), written.len()),
            None if word.is_empty() => (Token::Punctuation(first), first.len_utf8()),
            None => (Token::Word(word), word.len()),
        };
        text = text.get(length..).unwrap_or_default();
        // The dot of `parser.rs` or `v2.0` ends no sentence.
        let is_inner_dot = first == '.' && in_word && text.starts_with(is_word_char);
        in_word = matches!(token, Token::Word(_));
        if !first.is_whitespace() && !is_inner_dot {
            tokens.push(token);
        }
    }
    tokens
}

/// What follows the phrase, if the tokens start with it.
pub fn strip_phrase<'a, 't>(tokens: &'a [Token<'t>], phrase: &str) -> Option<&'a [Token<'t>]> {
    phrase.split(' ').try_fold(tokens, |tokens, word| {
        tokens.split_first().filter(|(first, _)| first.is_word(&[word])).map(|(_, rest)| rest)
    })
}

/// ASCII only, as for GitHub: `#12` is a reference in the midst of Chinese text too.
fn is_word_char(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '_'
}

fn reference(text: &str) -> Option<(IssueRef, &str)> {
    let written = if text.starts_with("https://") || text.starts_with("http://") {
        prefix(text, MAX_URL, |c| c.is_ascii_graphic() && !"<>()[]|,\"".contains(c))
            .trim_end_matches(['.', ';', ':', '!', '?', '\'', '*'])
    } else if text.starts_with(|c: char| c == '#' || c.is_ascii_alphanumeric()) {
        let repo = prefix(text, MAX_REPO, |c| is_word_char(c) || "-./".contains(c));
        let in_repo = numbered(text, repo, '#').filter(|_| repo.is_empty() || repo.contains('/'));
        in_repo.or_else(|| numbered(text, prefix(text, MAX_REPO, is_word_char), '-'))?
    } else {
        return None;
    };
    Some((read_issue(written)?, written))
}

/// The start of the text, if it is this name, this sign and a word.
fn numbered<'a>(text: &'a str, name: &str, sign: char) -> Option<&'a str> {
    let number = prefix(text.strip_prefix(name)?.strip_prefix(sign)?, MAX_REPO, is_word_char);
    text.get(..name.len() + 1 + number.len())
}

fn prefix(text: &str, max: usize, fits: impl Fn(char) -> bool) -> &str {
    let length = text.chars().take(max).take_while(|c| fits(*c)).map(char::len_utf8).sum();
    text.get(..length).unwrap_or_default()
}
