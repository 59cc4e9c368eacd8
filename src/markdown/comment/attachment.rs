//! An attachment's marker, and the folded comment that holds one on GitHub.

use percent_encoding::{NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};

use crate::markdown::sanitize;
use crate::model::{Attachment, Comment, Upload};

const OPENER: &str = "<!-- baton:attachment ";
const CLOSER: &str = " -->";

pub fn marker(label: &str) -> String {
    format!("{OPENER}{label}{CLOSER}")
}

/// What the marker says, if the text starts with one, and the rest.
pub fn split_marker(text: &str) -> (Option<&str>, &str) {
    let (first, rest) = text.split_once('\n').unwrap_or((text, ""));
    let label = first.trim_end().strip_prefix(OPENER).and_then(|it| it.strip_suffix(CLOSER));
    if label.is_some() { (label, rest) } else { (None, text) }
}

pub fn to_comment(Upload { name, text, digest, .. }: &Upload) -> String {
    let marker = marker(&format!("{digest} {}", utf8_percent_encode(name, NON_ALPHANUMERIC)));
    // Markdown's escapes would show between these tags.
    let title = sanitize::title(name).replace('&', "&amp;").replace('<', "&lt;");
    format!("{marker}\n<details><summary>{title}</summary>\n\n{text}\n\n</details>")
}

pub fn from_comment(comment: &Comment) -> Option<Attachment> {
    let (label, folded) = split_marker(&comment.body);
    let (digest, name) = label?.split_once(' ')?;
    let text = folded.split_once("</summary>").map_or(folded, |(_, text)| text).trim_end();
    Some(Attachment {
        key: comment.key.clone(),
        name: percent_decode_str(name).decode_utf8_lossy().into_owned(),
        text: text.strip_suffix("</details>").unwrap_or(text).trim().to_owned(),
        digest: Some(digest.to_owned()),
        author: comment.author.clone(),
    })
}
