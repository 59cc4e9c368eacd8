//! Text from anywhere, made safe to write into a comment or a pull request.
//!
//! Whether it is rendered or read raw, as in a squash commit's message, the result closes no
//! issue, mentions no one, forges no marker, adds no HTML or image and gives no command. Apply
//! one of these once, as the last step: [`clip`] the text before, never the result.

mod escape;
mod neutralize;

use self::escape::Place;
use self::neutralize::{
    JOINER, neutralize, neutralize_comments, neutralize_for_trackers, neutralize_markup,
};
use crate::system::text::{clip, one_line, strip_invisible};

const MAX_TITLE: usize = 256;
/// GitHub's parser stops counting a long run of backticks, so a longer one could end any fence.
const MAX_BACKTICKS: usize = 16;
const MAX_INDENT: usize = 8;

/// One line for a sentence, a list item, a table cell or a `<summary>`. Code spans are kept.
pub fn inline(text: &str) -> String {
    escape::line(&neutralize(&one_line(text)), Place::Anywhere)
}

/// Prose that keeps its line breaks, lists, bold phrases and code spans, and opens no other block.
pub fn paragraphs(text: &str) -> String {
    let text = neutralize(strip_invisible(text).trim());
    let mut lines: Vec<String> = text.lines().map(paragraph_line).collect();
    lines.dedup_by(|line, previous| line.is_empty() && previous.is_empty());
    lines.join("\n")
}

fn paragraph_line(line: &str) -> String {
    let content = line.trim();
    let Some((marker, item)) = escape::list_item(content) else {
        return escape::line(content, Place::Paragraph);
    };
    let indent = line.chars().take_while(|c| c.is_whitespace()).take(MAX_INDENT).count();
    format!("{:indent$}{marker} {}", "", escape::line(item.trim_start(), Place::Paragraph))
}

/// A code span, safe in a table cell. A `|` is escaped, which shows as `\|` outside a table.
pub fn code(text: &str) -> String {
    let text = short_backtick_runs(&neutralize_markup(&neutralize(&one_line(text))));
    if text.is_empty() {
        return text;
    }
    let text = text.replace("\\|", &format!("\\{JOINER}|")).replace('|', "\\|");
    let ticks = "`".repeat(longest_backtick_run(&text) + 1);
    let pad = if text.starts_with('`') || text.ends_with('`') { " " } else { "" };
    format!("{ticks}{pad}{text}{pad}{ticks}")
}

/// A code block that nothing in the text can end. It must start a line, after a blank one.
pub fn fenced(text: &str) -> String {
    fence(&neutralize(&strip_invisible(text)))
}

/// A source file as a code block, for a comment.
pub fn listing(text: &str) -> String {
    fence(&neutralize_for_trackers(&strip_invisible(text)))
}

fn fence(text: &str) -> String {
    let text = short_backtick_runs(&neutralize_comments(text));
    let fence = "`".repeat(longest_backtick_run(&text).max(2) + 1);
    format!("{fence}text\n{}\n{fence}", text.trim_start_matches('\n').trim_end())
}

/// A document that keeps its headings, tables and links. It is for comments, which close nothing.
pub fn document(text: &str) -> String {
    neutralize_comments(&neutralize_for_trackers(strip_invisible(text).trim()))
}

/// Plain text that fits a pull request's title.
pub fn title(text: &str) -> String {
    clip(&neutralize_markup(&neutralize(&one_line(text))), MAX_TITLE)
}

fn short_backtick_runs(text: &str) -> String {
    let run = "`".repeat(MAX_BACKTICKS);
    text.replace(&run, &format!("{run}{JOINER}"))
}

fn longest_backtick_run(text: &str) -> usize {
    text.split(|c| c != '`').map(str::len).max().unwrap_or_default()
}

#[cfg(test)]
pub(crate) mod tests;
