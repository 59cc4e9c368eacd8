//! Finding and replacing baton's section in a body, with every other byte left as it is.

use std::ops::Range;

use pulldown_cmark::{Event, Parser};

pub const START: &str = "<!-- baton:start -->";
pub const END: &str = "<!-- baton:end -->";

/// The section with its markers.
///
/// Markers in code are a person's text. So is whatever follows a start marker that has lost its
/// end, which is why an end pairs with the nearest start.
pub fn find(body: &str) -> Option<Range<usize>> {
    let mut start = None;
    for (event, range) in Parser::new(body).into_offset_iter() {
        let (Event::Html(_) | Event::InlineHtml(_), Some(html)) = (event, body.get(range.clone()))
        else {
            continue;
        };
        let at = |marker| html.find(marker).map(|offset| range.start + offset);
        start = at(START).or(start);
        if let Some((start, end)) = start.zip(at(END)).filter(|(start, end)| start < end) {
            return Some(start..end + END.len());
        }
    }
    None
}

pub fn inside(body: &str) -> Option<&str> {
    body.get(find(body)?)
}

pub fn splice(body: &str, content: &str) -> String {
    let section = format!("{START}\n{content}\n{END}");
    let mut spliced = body.to_owned();
    if let Some(range) = find(body) {
        spliced.replace_range(range, &section);
        return spliced;
    }
    if body.is_empty() {
        return section;
    }
    let appended = format!("{body}\n\n{section}");
    // After a code fence that was never closed, the section would be code, and never found again.
    if inside(&appended) == Some(&section) { appended } else { format!("{section}\n\n{body}") }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_persons_text_survives_whatever_became_of_the_markers() {
        let bodies = [
            "mine\r\n".to_owned(),
            format!("{START}\nmine, after a lost end marker"),
            format!("mine\n{END}\nmore"),
            format!("```\n{START}\nmine\n{END}\n```"),
            format!("see `{START}` mine `{END}`"),
            "```\nmine, in an open fence".to_owned(),
            "<!-- mine, in an open comment".to_owned(),
        ];
        for body in bodies {
            let twice = splice(&splice(&body, "first"), "second");
            assert!(twice.contains(&body), "{twice}");
            assert_eq!(
                (twice.matches("first").count(), twice.matches("second").count()),
                (0, 1),
                "{twice}"
            );
        }
    }
}
