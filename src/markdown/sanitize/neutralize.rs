//! Breaking the sequences that act even in raw text and in code, where escapes do not work.

use crate::config::tracker::TRACKERS;
use crate::markdown::commands::PREFIX;
use crate::markdown::keywords::{GITHUB, other_phrases};

/// U+2060 WORD JOINER: it has no width and allows no line break, so the text looks the same.
pub const JOINER: char = '\u{2060}';

/// How far into a word a reference's number can be.
const MAX_REFERENCE: usize = 256;

/// Breaks closing keywords, mentions, and commands to baton and to the Actions runner.
pub fn neutralize(text: &str) -> String {
    break_sequences(text, true)
}

/// For text that stays in a comment, which no runner reads. Code such as `[::1]` is left whole.
pub fn neutralize_for_trackers(text: &str) -> String {
    break_sequences(text, false)
}

fn break_sequences(text: &str, reaches_runner: bool) -> String {
    let mut safe = String::with_capacity(text.len());
    let mut previous = ' ';
    for (at, c) in text.char_indices() {
        let rest = text.get(at..).unwrap_or_default();
        let starts_word = !previous.is_ascii_alphanumeric();
        safe.push(c);
        match c {
            '@' if starts_word && rest.chars().nth(1).is_some_and(|c| !c.is_whitespace()) => {
                safe.push(JOINER);
            }
            '/' if starts_word && strip_word(rest, PREFIX).is_some() => safe.push(JOINER),
            '/' if is_mention_path(rest) => safe.push(JOINER),
            // The runner may compare by culture, which skips a joiner, so these get a space.
            ':' if reaches_runner && rest.starts_with("::") && !ends_path_segment(previous) => {
                safe.push(' ')
            }
            '#' if reaches_runner && previous == '#' && rest.starts_with("#[") => safe.push(' '),
            _ if !previous.is_ascii_alphabetic() && closes_issue(rest) => safe.push(JOINER),
            _ => {}
        }
        previous = c;
    }
    safe
}

pub fn neutralize_comments(text: &str) -> String {
    text.replace("<!--", &format!("<{JOINER}!--")).replace("-->", &format!("--{JOINER}>"))
}

/// Breaks comments, tags and images too, for text that may land where backticks mean nothing.
pub fn neutralize_markup(text: &str) -> String {
    let text = neutralize_comments(text).replace("![", &format!("!{JOINER}["));
    let mut safe = String::with_capacity(text.len());
    for c in text.chars() {
        if safe.ends_with('<') && (c.is_ascii_alphabetic() || "/!?".contains(c)) {
            safe.push(JOINER);
        }
        safe.push(c);
    }
    safe
}

/// The `::` of `Vec<T>::new` starts no command.
fn ends_path_segment(c: char) -> bool {
    c.is_alphanumeric() || "_>])".contains(c)
}

fn is_mention_path(text: &str) -> bool {
    TRACKERS.iter().flat_map(|tracker| tracker.mention_paths).any(|path| text.starts_with(path))
}

/// Wider than what the trackers are known to read, since none publishes its grammar.
fn closes_issue(text: &str) -> bool {
    if !text.starts_with(|c: char| c.is_ascii_alphabetic()) {
        return false;
    }
    let mut keywords =
        GITHUB.into_iter().chain(other_phrases().filter_map(|it| it.split(' ').next()));
    let Some(after) = keywords.find_map(|keyword| strip_word(text, keyword)) else { return false };
    let after = next_word(after);
    is_reference(after) || strip_word(after, "issue").is_some_and(|t| is_reference(next_word(t)))
}

fn strip_word<'a>(text: &'a str, word: &str) -> Option<&'a str> {
    let (start, rest) = text.split_at_checked(word.len())?;
    let is_whole = !rest.starts_with(|c: char| c.is_ascii_alphabetic());
    (is_whole && start.eq_ignore_ascii_case(word)).then_some(rest)
}

fn next_word(text: &str) -> &str {
    let start = text.trim_start_matches(|c: char| !c.is_alphanumeric());
    let sign = usize::from(text.strip_suffix(start).is_some_and(|gap| gap.ends_with('#')));
    text.get(text.len() - start.len() - sign..).unwrap_or(start)
}

fn is_reference(text: &str) -> bool {
    let word = text.bytes().take(MAX_REFERENCE).take_while(|byte| !byte.is_ascii_whitespace());
    let mut pairs = word.clone().zip(word.skip(1));
    pairs.any(|pair| matches!(pair, (b'#' | b'-', b'0'..=b'9') | (b':', b'/')))
}
