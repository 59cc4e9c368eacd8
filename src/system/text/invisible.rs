//! Characters that a reader does not see.

/// Text without colour codes, control characters, direction overrides and characters of no width.
/// Line breaks become `\n`. Joiners stay where emoji and some scripts need them.
pub fn strip_invisible(text: &str) -> String {
    let mut kept = String::with_capacity(text.len());
    let mut chars = text.chars().peekable();
    while let Some(c) = chars.next() {
        let previous = kept.chars().next_back().filter(|c| !c.is_ascii());
        match c {
            '\r' if chars.peek() == Some(&'\n') => {}
            '\n' | '\r' | '\u{b}' | '\u{c}' | '\u{85}' | '\u{2028}' | '\u{2029}' => kept.push('\n'),
            '\t' => kept.push(c),
            '\u{1b}' => skip_escape_sequence(&mut chars),
            '\u{200c}' | '\u{200d}' if previous.is_some_and(|c| !is_joiner(c)) => kept.push(c),
            '\u{fe0e}' | '\u{fe0f}' if previous.is_some_and(|c| !is_invisible(c)) => kept.push(c),
            _ if is_invisible(c) => {}
            _ => kept.push(c),
        }
    }
    kept
}

/// Never past the end of the line, so that a sequence cut short takes nothing else with it.
fn skip_escape_sequence(chars: &mut std::iter::Peekable<std::str::Chars<'_>>) {
    let (middle, last) = match chars.next_if(|c| "[]".contains(*c)) {
        Some('[') => (' '..='?', '@'..='~'),
        Some(_) => (' '..=char::MAX, '\u{7}'..='\u{7}'),
        None => (' '..='/', '0'..='~'),
    };
    while chars.next_if(|c| middle.contains(c)).is_some() {}
    chars.next_if(|c| last.contains(c));
}

fn is_joiner(c: char) -> bool {
    matches!(c, '\u{200c}' | '\u{200d}')
}

/// Controls, and Unicode's default-ignorable code points.
fn is_invisible(c: char) -> bool {
    c.is_control()
        || matches!(c,
            '\u{ad}' | '\u{34f}' | '\u{61c}' | '\u{115f}' | '\u{1160}' | '\u{17b4}' | '\u{17b5}'
            | '\u{180b}'..='\u{180f}' | '\u{200b}'..='\u{200f}' | '\u{202a}'..='\u{202e}'
            | '\u{2060}'..='\u{206f}' | '\u{3164}' | '\u{fe00}'..='\u{fe0f}' | '\u{feff}'
            | '\u{ffa0}' | '\u{fff0}'..='\u{fffb}' | '\u{1bca0}'..='\u{1bca3}'
            | '\u{1d173}'..='\u{1d17a}' | '\u{e0000}'..='\u{e0fff}')
}
