//! Turns a stranger's text into what may be stored: plain, masked, then cut to length.

use super::mask::Masker;
use crate::system::text::{clip, one_line, strip_invisible};

/// How much of one text or line is looked at, in bytes.
pub const MAX_RAW: usize = 16 * 1024;

/// How much is kept, in characters.
const MAX_NAME: usize = 300;
const MAX_MESSAGE: usize = 2000;

/// What runners write for ESC, which XML forbids: pytest, surefire, and the control picture.
const SPELLED_ESCAPES: [&str; 4] = ["#x1B[", "&#27;[", "&amp#27;[", "\u{241b}["];

impl Masker {
    /// One short line.
    pub fn name(&self, raw: &str) -> String {
        clip(&one_line(&self.plain(raw)), MAX_NAME)
    }

    pub fn message(&self, raw: &str) -> String {
        clip(self.plain(raw).trim(), MAX_MESSAGE)
    }

    /// What is invisible goes first, because it may stand in the middle of a secret.
    fn plain(&self, raw: &str) -> String {
        let text = strip_controls(raw.get(..raw.floor_char_boundary(MAX_RAW)).unwrap_or_default());
        self.mask(if raw.len() >= MAX_RAW { self.trim_cut(&text) } else { &text })
    }
}

/// Drops terminal escape sequences, and invisible characters other than newline and tab.
pub fn strip_controls(raw: &str) -> String {
    let raw = SPELLED_ESCAPES.iter().fold(raw.to_owned(), |raw, esc| raw.replace(esc, "\x1b["));
    // Line by line, so that an unfinished sequence cannot swallow the rest.
    let lines = raw.split('\n').map(|line| {
        let mut line = anstream::adapter::strip_str(line).to_string();
        line.retain(|c| c == '\t' || !c.is_control());
        if line.is_ascii() { line } else { strip_invisible(&line).replace('\n', " ") }
    });
    lines.collect::<Vec<_>>().join("\n")
}

/// Appends what fits within [`MAX_RAW`].
pub fn push_bounded(text: &mut Vec<u8>, more: &[u8]) {
    let room = MAX_RAW.saturating_sub(text.len());
    text.extend_from_slice(more.get(..room).unwrap_or(more));
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn colours_and_controls_go_however_they_are_spelled() {
        let raw = "\x1b[1;31ma\x1b[0m #x1B[32mb\0\r\n\x1b]8;;url\x07c\x1b]unfinished\n\u{9b}d";
        assert_eq!(Masker::default().message(raw), "a b\nc\nd");
        assert_eq!(Masker::default().name(raw), "a b c d");
    }

    #[test]
    fn no_cut_leaves_the_start_of_a_secret() {
        let mut masker = Masker::default();
        masker.learn("swordfish");
        let at_the_limit = format!("{}sword\x1b[0mfish", "é".repeat(MAX_MESSAGE - 5));
        assert!(masker.message(&at_the_limit).ends_with("é***"));
        assert_eq!(masker.message("sword\u{200b}fish"), "***");
        let past_what_is_read = format!("{}a swordfish", "\0".repeat(MAX_RAW - 7));
        assert_eq!(masker.message(&past_what_is_read), "a");
    }
}
