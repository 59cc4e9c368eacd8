//! Escaping one line of text, so that Markdown shows it as it was written.

use super::neutralize::neutralize_markup;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Place {
    Anywhere,
    Paragraph,
}

const MAX_ENTITY: usize = 33;
const MAX_BOLD: usize = 200;

pub fn line(text: &str, place: Place) -> String {
    let block_marker = block_marker(text);
    let mut safe = String::with_capacity(text.len());
    let mut in_address = false;
    let (mut at, mut plain_until) = (0, 0);
    while let Some((before, rest)) = text.split_at_checked(at)
        && let Some(c) = rest.chars().next()
    {
        let previous = before.chars().next_back();
        // GitHub's autolinks run over a backtick, which would leave the span's content bare.
        in_address = !c.is_ascii_whitespace()
            && (in_address || rest.starts_with("://") || before.ends_with("www."));
        if let Some(span) = code_span(previous, rest).filter(|_| !in_address && at >= plain_until) {
            if place == Place::Paragraph || !span.contains('|') {
                safe += &neutralize_markup(span);
                at += span.len();
                continue;
            }
            // No code span shows a `|` the same way in a table and outside one.
            plain_until = at + span.len();
        }
        if let Some(phrase) = bold_phrase(previous, rest).filter(|_| place == Place::Paragraph) {
            safe += phrase;
            at += phrase.len();
            continue;
        }
        at += c.len_utf8();
        let after = text.get(at..).unwrap_or_default();
        match c {
            '<' if !after.starts_with([' ', '=']) => safe += "&lt;",
            '>' if before.is_empty() || before.ends_with("--") => safe += "&gt;",
            '&' if is_entity(after) => safe += "&amp;",
            _ if block_marker == Some(before.len()) || is_markup(previous, c, after) => {
                safe.extend(['\\', c]);
            }
            _ => safe.push(c),
        }
    }
    safe
}

/// The marker and the text of a list item.
pub fn list_item(line: &str) -> Option<(&str, &str)> {
    line.split_once([' ', '\t']).filter(|(marker, _)| is_list_marker(marker))
}

fn is_list_marker(word: &str) -> bool {
    let is_number = |n: &str| (1..=9).contains(&n.len()) && n.bytes().all(|b| b.is_ascii_digit());
    matches!(word, "-" | "+" | "*") || word.strip_suffix(['.', ')']).is_some_and(is_number)
}

/// Where the character is that would make this line a list, a heading, a rule or a table.
fn block_marker(line: &str) -> Option<usize> {
    let first = line.split([' ', '\t']).next().filter(|word| !word.is_empty())?;
    if is_list_marker(first) {
        return Some(first.len() - 1);
    }
    let is_heading = first.bytes().all(|byte| byte == b'#');
    (is_heading || line.chars().all(|c| "-=: \t".contains(c))).then_some(0)
}

fn is_markup(previous: Option<char>, c: char, after: &str) -> bool {
    let next = after.chars().next();
    let is_between = |fits: fn(char) -> bool| previous.is_some_and(fits) && next.is_some_and(fits);
    match c {
        '`' | '[' | ']' | '|' => true,
        '*' | '~' => !is_between(|c| c == ' '),
        '_' => !is_between(char::is_alphanumeric),
        '\\' => next.is_none_or(|c| c.is_ascii_punctuation()),
        _ => false,
    }
}

fn is_entity(after_ampersand: &str) -> bool {
    let mut name = after_ampersand.chars().take(MAX_ENTITY);
    name.find(|c| !c.is_ascii_alphanumeric() && *c != '#') == Some(';')
}

/// The code span that starts here. Taking only short markers keeps the search O(n).
fn code_span(previous: Option<char>, text: &str) -> Option<&str> {
    let run_at = |at: usize| text.bytes().skip(at).take_while(|byte| *byte == b'`').count();
    if previous == Some('`') {
        return None;
    }
    let ticks = Some(run_at(0)).filter(|ticks| (1..=2).contains(ticks))?;
    let mut at = ticks;
    loop {
        at += text.get(at..)?.find('`')?;
        match run_at(at) {
            run if run == ticks => return text.get(..at + run),
            run => at += run,
        }
    }
}

/// The `**plain words**` that start here. They must stand apart, or the markers could hide the
/// seam in a keyword or a mention.
fn bold_phrase(previous: Option<char>, text: &str) -> Option<&str> {
    let inner = text.strip_prefix("**").filter(|_| previous.is_none_or(|c| c == ' '))?;
    let is_plain = |c: &char| c.is_alphanumeric() || " ,:'".contains(*c);
    let length = inner.chars().take(MAX_BOLD).take_while(is_plain).map(char::len_utf8).sum();
    let (words, after) = inner.split_at_checked(length)?;
    let after = after.strip_prefix("**")?;
    let after = after.strip_prefix([':', ',', '.']).unwrap_or(after);
    let stands_apart = after.is_empty() || after.starts_with(' ');
    let is_trim = words.starts_with(char::is_alphanumeric) && !words.ends_with(' ');
    text.get(..length + 4).filter(|_| stands_apart && is_trim)
}
