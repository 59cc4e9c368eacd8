//! The icons, lists and tables that the section is made of.

use crate::markdown::layout::{blocks, joined};
use crate::markdown::sanitize;
use crate::model::{Truncation, Verdict};
use crate::system::text::clip;

pub const PASSED: &str = "✅";
pub const FAILED: &str = "❌";
pub const WARNING: &str = "⚠️";
pub const RUNNING: &str = "⏳";
pub const NEUTRAL: &str = "➖";

pub const NAME_CHARS: usize = 80;
const LINE_CHARS: usize = 300;

pub fn icon(verdict: Verdict) -> &'static str {
    match verdict {
        Verdict::Pass => PASSED,
        Verdict::NeedsManual => WARNING,
        Verdict::Blocked => FAILED,
    }
}

pub fn name(text: &str) -> String {
    sanitize::inline(&clip(text, NAME_CHARS))
}

pub fn line(text: &str) -> String {
    sanitize::inline(&clip(text, LINE_CHARS))
}

pub fn list(items: impl ExactSizeIterator<Item = String>, room: usize) -> String {
    let more = more((items.len() as u64).saturating_sub(room as u64));
    joined(items.take(room).chain(more).map(|item| format!("- {item}")), "\n")
}

pub fn more(count: u64) -> Option<String> {
    (count > 0).then(|| format!("_{count} not listed_"))
}

/// Columns with a title and no content are left out.
pub fn table<const N: usize>(
    titles: [&str; N],
    rows: impl ExactSizeIterator<Item = [String; N]>,
    room: usize,
) -> String {
    let more = more((rows.len() as u64).saturating_sub(room as u64)).unwrap_or_default();
    let rows: Vec<_> = rows.take(room).collect();
    if rows.is_empty() {
        return more;
    }
    let is_used =
        |column| rows.iter().any(|row| row.get(column).is_some_and(|c: &String| !c.is_empty()));
    let row = |cells: &[String; N]| {
        let used = cells.iter().enumerate().filter(|(column, _)| is_used(*column));
        format!("|{}", used.map(|(_, cell)| format!(" {cell} |")).collect::<String>())
    };
    let head = [titles.map(str::to_owned), titles.map(|_| ":--".to_owned())];
    blocks([joined(head.iter().chain(&rows).map(row), "\n"), more])
}

/// `title` is baton's own text. With no room for lists, it stands alone.
pub fn collapsed(title: &str, content: &str, cut: Truncation) -> String {
    if cut.entries() == 0 {
        return title.to_owned();
    }
    format!("<details><summary>{title}</summary>\n\n{content}\n\n</details>")
}
