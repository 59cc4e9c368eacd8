//! Plain text: decoding it, cleaning it, and the wording that every part shares.

mod decode;
mod invisible;
mod json;

pub use decode::decode;
pub use invisible::strip_invisible;
pub use json::first_json;

use std::fmt::Display;

use chrono::{DateTime, Utc};

/// At most this many characters, the last of them `…` if any were cut. This escapes nothing.
pub fn clip(text: &str, max_chars: usize) -> String {
    if text.chars().nth(max_chars).is_none() {
        return text.to_owned();
    }
    let Some(room) = max_chars.checked_sub(1) else { return String::new() };
    format!("{}…", text.chars().take(room).collect::<String>().trim_end())
}

pub fn one_line(text: &str) -> String {
    strip_invisible(text).split_whitespace().collect::<Vec<_>>().join(" ")
}

/// `1 test`, `2 tests`.
pub fn counted(count: impl Display, noun: &str) -> String {
    let count = count.to_string();
    format!("{count} {noun}{}", if count == "1" { "" } else { "s" })
}

pub fn timestamp(time: DateTime<Utc>) -> String {
    time.format("%Y-%m-%d %H:%M UTC").to_string()
}

/// `file:line`, or the file alone.
pub fn place(file: Option<&str>, line: Option<u64>) -> Option<String> {
    let line = line.map(|line| format!(":{line}")).unwrap_or_default();
    file.map(|file| format!("{file}{line}"))
}

/// A hint for an unknown word: the nearest valid spelling, or all of them if none is near.
pub fn suggest<'a>(word: &str, valid: impl IntoIterator<Item = &'a str>) -> String {
    let valid: Vec<&str> = valid.into_iter().collect();
    let word: String = word.to_lowercase().chars().take(64).collect();
    let nearest = valid
        .iter()
        .map(|name| (strsim::jaro_winkler(&word, &name.to_lowercase()), name))
        .filter(|(likeness, _)| *likeness >= 0.8)
        .max_by(|a, b| a.0.total_cmp(&b.0));
    match nearest {
        Some((_, name)) => format!("did you mean `{name}`?"),
        None => format!("expected one of `{}`", valid.join("`, `")),
    }
}

/// The two largest units, as in `2d 3h`. The rest is dropped.
pub fn short_duration(seconds: i64) -> String {
    let seconds = seconds.max(0);
    let parts = [(seconds / 86_400, 'd'), (seconds / 3600 % 24, 'h'), (seconds / 60 % 60, 'm')];
    let shown = parts.iter().skip_while(|(n, _)| *n == 0).take(2).filter(|(n, _)| *n > 0);
    let text = Vec::from_iter(shown.map(|(n, unit)| format!("{n}{unit}"))).join(" ");
    if text.is_empty() { format!("{seconds}s") } else { text }
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_duration_has_at_most_two_units() {
        let texts = [-5, 59, 61, 3600, 3720, 86_460, 2_600_000].map(super::short_duration);
        assert_eq!(texts, ["0s", "59s", "1m", "1h", "1h 2m", "1d", "30d 2h"]);
    }
}
