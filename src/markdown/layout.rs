//! Pieces of layout that comments, sections and briefs share.

use std::collections::BTreeMap;

use pulldown_cmark::{Event, Parser, Tag, TagEnd};

use super::sanitize;

pub fn blocks(parts: impl IntoIterator<Item = String>) -> String {
    joined(parts, "\n\n")
}

/// The parts that are not empty, with `separator` between them.
pub fn joined(parts: impl IntoIterator<Item = String>, separator: &str) -> String {
    parts.into_iter().filter(|part| !part.is_empty()).collect::<Vec<_>>().join(separator)
}

/// The text after its lead-in, or nothing if there is no text.
pub fn prefixed(prefix: &str, text: &str) -> String {
    if text.is_empty() { String::new() } else { format!("{prefix}{text}") }
}

/// A list of named values, the empty ones left out.
pub fn list<const N: usize>(lines: [(&str, Option<String>); N]) -> String {
    let item = |(name, value): (&str, Option<String>)| {
        let value = value.filter(|value| !value.trim().is_empty())?;
        Some(format!("- **{name}:** {}\n", value.trim_end().replace('\n', "\n  ")))
    };
    lines.into_iter().filter_map(item).collect()
}

/// The values of a [`list`] as plain text, also after a tracker has rewritten its Markdown.
pub fn read_list(markdown: &str) -> BTreeMap<String, String> {
    let (mut items, mut depth) = (Vec::<String>::new(), 0);
    for event in Parser::new(markdown) {
        match event {
            Event::Start(Tag::List(_)) => depth += 1,
            Event::End(TagEnd::List(_)) => depth -= 1,
            Event::Start(Tag::Item) if depth == 1 => items.push(String::new()),
            event => {
                let Some(item) = items.last_mut().filter(|_| depth > 0) else { continue };
                match event {
                    Event::Text(text) => item.push_str(&text),
                    Event::Code(code) => item.extend(["`", &code, "`"]),
                    Event::Start(Tag::Item) => item.push_str("\n- "),
                    Event::SoftBreak | Event::HardBreak => item.push('\n'),
                    Event::End(TagEnd::Paragraph) => item.push_str("\n\n"),
                    _ => {}
                }
            }
        }
    }
    let named = items.iter().filter_map(|item| item.split_once(':'));
    named.map(|(name, value)| (name.to_owned(), value.trim().to_owned())).collect()
}

/// `file:line` as code, or nothing.
pub fn place(file: Option<&str>, line: Option<u64>) -> String {
    crate::system::text::place(file, line).map(|place| sanitize::code(&place)).unwrap_or_default()
}
