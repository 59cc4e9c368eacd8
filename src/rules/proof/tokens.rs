//! Text in any language as words, literals and operators.

use super::files::{extension, is_among};

/// Elsewhere a comment starts with two slashes, which in Python divide.
const HASH_COMMENTS: &str = "py rb sh bash bats pl t r ex exs toml cfg ini yml yaml";

pub fn is_word(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

/// The string that `text` starts with, if it ends on the same line.
pub fn string_literal(text: &str) -> Option<&str> {
    let mut chars = text.char_indices();
    let (_, quote) = chars.next().filter(|(_, c)| "\"'`".contains(*c))?;
    while let Some((at, c)) = chars.next() {
        match c {
            '\\' => drop(chars.next()),
            '\n' => break,
            _ if c == quote => return text.get(..=at),
            _ => {}
        }
    }
    None
}

/// Comments, layout and the kind of quotes make no difference.
pub fn tokens(file: &str, text: &str) -> Vec<String> {
    let comments: &[_] =
        if is_among(HASH_COMMENTS, extension(file)) { &["# "] } else { &["// ", "/// ", "//! "] };
    let (mut tokens, mut rest) = (Vec::new(), text);
    while let Some(first) = rest.chars().next() {
        let length = if comments.iter().any(|mark| rest.starts_with(mark)) {
            rest.find('\n').unwrap_or(rest.len())
        } else if let Some(literal) = string_literal(rest) {
            tokens.push(format!("\"{}\"", literal.trim_matches(first)));
            literal.len()
        } else if is_word(first) {
            let word = rest.split(|c| !is_word(c)).next().unwrap_or(rest);
            tokens.push(word.to_owned());
            word.len()
        } else {
            tokens.extend((!first.is_whitespace() && first != ';').then(|| first.into()));
            first.len_utf8()
        };
        rest = rest.get(length..).unwrap_or_default();
    }
    without_trailing_commas(tokens)
}

/// A formatter adds them when it wraps a line. Only the one in `(a,)` has a meaning.
fn without_trailing_commas(tokens: Vec<String>) -> Vec<String> {
    // For each open bracket, whether a comma would make a tuple of it.
    let (mut kept, mut open) = (Vec::<String>::new(), Vec::new());
    let mut tokens = tokens.into_iter().peekable();
    while let Some(token) = tokens.next() {
        if nesting(&token) > 0 {
            let is_call = kept.last().is_some_and(|it| {
                it == "!"
                    || (it.starts_with(is_word) && !is_among("assert return in not and or if", it))
            });
            open.push(token == "(" && !is_call);
        } else if nesting(&token) < 0 {
            open.pop();
        } else if token == "," {
            let makes_tuple = open.last_mut().is_some_and(std::mem::take);
            if !makes_tuple && tokens.peek().is_some_and(|next| nesting(next) < 0) {
                continue;
            }
        }
        kept.push(token);
    }
    kept
}

pub fn nesting(token: &str) -> isize {
    match token {
        "(" | "[" | "{" => 1,
        ")" | "]" | "}" => -1,
        _ => 0,
    }
}

/// How many bracketed rows `new` adds to the lists of `old`, if that is all that differs.
pub fn added_rows(
    mut old: &[String],
    mut new: &[String],
    is_same: impl Fn(&str, &str) -> bool,
) -> Option<usize> {
    let starts_with = |text: &[String], start: &[String]| {
        text.len() >= start.len() && text.iter().zip(start).all(|(old, new)| is_same(old, new))
    };
    let mut rows = 0;
    while let Some(first) = new.first() {
        let is_followed = |length: &usize| new.get(*length).is_some_and(|it| it == ",");
        let is_at_end = first == "," && old.first().is_some_and(|it| nesting(it) < 0);
        // A row that the old text lacks here is new, if the old row comes later in the same list.
        let added = match is_at_end {
            true => row(new.get(1..)?),
            false => row(new).filter(is_followed).filter(|length| {
                !starts_with(old, &new[..*length])
                    && has_row(&new[*length..], |it| starts_with(old, it))
            }),
        };
        match added {
            Some(length) => (new, rows) = (new.get(length + 1..)?, rows + 1),
            None if is_same(old.first()?, first) => (old, new) = (old.get(1..)?, new.get(1..)?),
            None => return None,
        }
    }
    old.is_empty().then_some(rows)
}

/// The length of the bracketed group that `tokens` start with.
fn row(tokens: &[String]) -> Option<usize> {
    tokens.first().filter(|first| nesting(first) > 0)?;
    let mut depth = 0;
    let last = tokens.iter().position(|token| {
        depth += nesting(token);
        depth == 0
    });
    last.map(|last| last + 1)
}

/// `rest` is a list from one of its commas on.
fn has_row(mut rest: &[String], is_wanted: impl Fn(&[String]) -> bool) -> bool {
    while let Some((_, rows)) = rest.split_first().filter(|(comma, _)| *comma == ",") {
        let Some((next, later)) = row(rows).map(|length| rows.split_at(length)) else { break };
        if is_wanted(next) {
            return true;
        }
        rest = later;
    }
    false
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_layout_and_added_rows_are_no_difference() {
        for (old, new, expected) in [
            ("f('a', [1])  # why", "f(\n  \"a\",\n  [1,],\n)", Some(0)),
            ("f(a)", "f(a,)", Some(0)),
            ("assert (a == 1)", "assert (a == 1,)", None),
            ("assert a, 'b'", "assert (a, 'b')", None),
            ("(a + b) * c", "a + (b * c)", None),
            ("a // 2 == 1", "a // 2 == 3", None),
            ("[(1, 2), (3, 4)]", "[(0, 0), (1, 2), (1, 5), (3, 4), (5, 6),]", Some(3)),
            ("f([(1, 2)], 3)", "f([(1, 2), (3, 4)], 3)", Some(1)),
            ("[(1, 2), (3, 4)]", "[(1, 3), (3, 4), (5, 6)]", None),
            ("[(1, 2), (3, 4)]", "[(1, 2)]", None),
            ("f(1)", "return; f(1)", None),
        ] {
            let [old, new] = [old, new].map(|text| tokens("a.py", text));
            assert_eq!(added_rows(&old, &new, |a, b| a == b), expected, "{new:?}");
        }
    }
}
