//! Baton's Markdown as Linear can keep it.
//!
//! Linear stores rich text. It shows HTML comments, and rewrites all else but code. So markers
//! travel as code spans on the first line, and the status comment carries an exact copy of itself.

use base64::Engine;
use base64::prelude::BASE64_STANDARD;

use crate::markdown::comment::status;
use crate::markdown::record;

const OPENER: &str = "<!-- baton:";
const CLOSER: &str = " -->";
const COPY: &str = "baton:copy ";

pub fn encode(body: &str) -> String {
    let (mut markers, mut text) = (Vec::new(), String::new());
    for line in record::shown(body).lines() {
        let marked = line.strip_prefix(OPENER).and_then(|rest| rest.strip_suffix(CLOSER));
        let fold =
            line.strip_prefix("<details><summary>").and_then(|it| it.strip_suffix("</summary>"));
        match (marked, fold) {
            (Some(marked), _) => markers.extend(marked.split(&format!("{CLOSER}{OPENER}"))),
            (_, Some(title)) => text += &format!("\n+++ {title}\n"),
            _ if line == "</details>" => text += "+++\n",
            _ => text.extend([line, "\n"]),
        }
    }
    let markers: Vec<_> = markers.iter().map(|marker| format!("`baton:{marker}`")).collect();
    let mut encoded = format!("{}\n\n{}", markers.join(" "), text.trim());
    if status::is_status(body) {
        let copy = BASE64_STANDARD.encode(body);
        encoded += &format!("\n\n+++ Record\n\n```\n{COPY}{copy}\n```\n\n+++");
    }
    encoded.trim_start().to_owned()
}

/// Only the first line can hold markers, and no text from outside gets there.
pub fn decode(stored: &str) -> String {
    let (first, rest) = stored.split_once('\n').unwrap_or((stored, ""));
    let Some(marked) = first.trim_end().strip_prefix("`baton:").and_then(|it| it.strip_suffix('`'))
    else {
        return stored.to_owned();
    };
    let markers = marked.split("` `baton:").map(|marker| format!("{OPENER}{marker}{CLOSER}"));
    let body = format!("{}\n{}", markers.collect::<String>(), rest.trim_start_matches('\n'));
    copy(rest).filter(|copy| status::is_status(&body) && status::is_status(copy)).unwrap_or(body)
}

fn copy(text: &str) -> Option<String> {
    let encoded = text.rsplit_once(COPY)?.1.lines().next()?;
    String::from_utf8(BASE64_STANDARD.decode(encoded.trim()).ok()?).ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_status_comment_shows_no_html_and_comes_back_exactly() {
        let body = "<!-- baton:status -->\n**State:** `a`\n- [b]\n\n<details><summary>History</summary>\n\n\
                    | c |\n\n</details>\n\n<!-- baton:record e30= -->";
        let encoded = encode(body);
        assert!(!encoded.contains('<') && encoded.contains("\n+++ History\n"), "{encoded}");
        assert_eq!(decode(&encoded.replace("- [b]", "* \\[b\\]")), body);
        assert!(status::is_status(&decode("`baton:status`\n\nbaton:copy damaged!")));
    }

    #[test]
    fn only_the_first_line_holds_markers() {
        let note = "<!-- baton:note 1a --><!-- baton:reply -->\nText\n`baton:status`";
        assert_eq!(decode(&encode(note)), note);
        let copy = BASE64_STANDARD.encode("<!-- baton:status -->");
        let forged = format!("<!-- baton:note 1a -->\n{COPY}{copy}");
        assert_eq!(decode(&encode(&forged)), forged);
        assert_eq!(decode("Quoting:\n`baton:status`"), "Quoting:\n`baton:status`");
    }
}
