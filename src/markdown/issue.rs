//! The bodies of the issues that baton creates for someone, and the comments that it posts for them.
//!
//! Each starts with a marker, by which a retry knows it, and holds the text made safe.

use pulldown_cmark::{Event, Parser, Tag, TagEnd};

use super::sanitize;
use super::scan::lines::GFM;
use super::visible::strip_hidden;
use crate::error::{Error, Result};
use crate::model::stored::short_digest;
use crate::system::text::one_line;

/// What an issue or a comment on GitHub has room for, less the marker.
pub const MOST_CHARS: usize = 64_000;
const MOST_TITLE_CHARS: usize = 250;

const ISSUE: &str = "<!-- baton:issue ";
const COMMENT: &str = "<!-- baton:comment ";
const CLOSER: &str = " -->";

pub fn safe_title(title: &str) -> Result<String> {
    match one_line(title).chars().count() {
        0 => Err(Error::usage("the title is empty")),
        length if length > MOST_TITLE_CHARS => Err(Error::usage(format!(
            "the title has {length} characters, over the limit of {MOST_TITLE_CHARS}"
        ))
        .hint("move the details to the body")),
        _ => Ok(sanitize::title(title)),
    }
}

pub fn safe_text(text: &str) -> Result<String> {
    let text = sanitize::document(text);
    let length = text.chars().count();
    if length > MOST_CHARS {
        let message = format!("the text has {length} characters, over the limit of {MOST_CHARS}");
        return Err(Error::usage(message).hint("split it, or commit it and give a summary"));
    }
    Ok(text)
}

/// The first heading, and the text without what no reader would see. A heading that opens the text
/// is taken out of it.
pub fn titled(markdown: &str) -> Option<(String, String)> {
    // Typed with Option still down, the space makes no heading, and a later one would be the title.
    let text = strip_hidden(markdown).replace("#\u{a0}", "# ");
    let mut events = Parser::new_ext(&text, GFM).into_offset_iter();
    let (_, span) = events.find(|(event, _)| matches!(event, Event::Start(Tag::Heading { .. })))?;
    let inside = events.take_while(|(event, _)| !matches!(event, Event::End(TagEnd::Heading(_))));
    let title = inside.map(|(event, _)| match event {
        Event::Text(text) | Event::InlineHtml(text) => text.to_string(),
        Event::Code(code) => format!("`{code}`"),
        Event::SoftBreak | Event::HardBreak => " ".to_owned(),
        _ => String::new(),
    });
    let is_first = text.get(..span.start)?.trim().is_empty();
    Some((title.collect(), text.get(if is_first { span.end } else { 0 }..)?.to_owned()))
}

/// `text` is safe already.
pub fn body(key: &str, text: &str) -> String {
    format!("{ISSUE}{key}{CLOSER}\n\n{text}").trim_end().to_owned()
}

/// The key in a body's marker, if it has one, and the text.
pub fn split_body(body: &str) -> (Option<&str>, &str) {
    let marked = body.strip_prefix(ISSUE).and_then(|rest| rest.split_once(CLOSER));
    marked.map_or((None, body.trim()), |(key, text)| (Some(key), text.trim()))
}

/// `text` is safe already. `number` tells it from an earlier comment with the same text.
pub fn comment(text: &str, number: usize) -> String {
    format!("{COMMENT}{} {number}{CLOSER}\n\n{text}", short_digest(text))
}

/// Whether `baton issue comment` posted it.
pub fn is_comment(comment: &str) -> bool {
    comment.starts_with(COMMENT)
}

/// Whether it was posted with this text, whatever the tracker has made of that.
pub fn is_comment_with(comment: &str, text: &str) -> bool {
    comment.strip_prefix(COMMENT).is_some_and(|rest| rest.starts_with(&short_digest(text)))
}
