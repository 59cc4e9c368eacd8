//! Removing what a reader on GitHub cannot see, so that a worker is told no more than the person
//! who approved the text.

use std::collections::BTreeSet;
use std::ops::Range;

use indexmap::IndexMap;
use pulldown_cmark::{Event, LinkType, Options, Parser, Tag};

use super::scan::html::{Piece, pieces};
use super::scan::lines::GFM;
use crate::system::text::strip_invisible;

/// The Markdown without HTML comments, unused definitions and footnotes, and invisible characters.
/// Comments inside code are visible, and stay.
pub fn strip_hidden(markdown: &str) -> String {
    // Markup goes first, since an invisible character can decide where a comment ends.
    strip_invisible(&strip_comments(&strip_definitions(&strip_footnotes(markdown))))
}

fn strip_comments(markdown: &str) -> String {
    let source = |span: Range<usize>| markdown.get(span).unwrap_or_default();
    let mut kept = String::new();
    let mut in_comment = false;
    let mut done = 0;
    for (event, span) in Parser::new_ext(markdown, GFM).into_offset_iter() {
        if matches!(event, Event::Start(Tag::HtmlBlock) | Event::InlineHtml(_)) {
            if !in_comment {
                kept += source(done..span.start);
            }
            done = span.end;
            let pieces = pieces(source(span), &mut in_comment).into_iter();
            kept.extend(pieces.filter(|(piece, _)| !matches!(piece, Piece::Hidden)).map(|p| p.1));
        }
    }
    if !in_comment {
        kept += source(done..markdown.len());
    }
    kept
}

/// GitHub shows a footnote only if something refers to it, and only its first definition.
fn strip_footnotes(markdown: &str) -> String {
    let events = || Parser::new_ext(markdown, GFM | Options::ENABLE_FOOTNOTES).into_offset_iter();
    let referred = events().filter_map(|(event, _)| match event {
        Event::FootnoteReference(label) => Some(label.to_lowercase()),
        _ => None,
    });
    let (mut shown, mut kept, mut done) = (BTreeSet::from_iter(referred), String::new(), 0);
    for (event, span) in events() {
        if let Event::Start(Tag::FootnoteDefinition(label)) = event
            && span.start >= done
            && !shown.remove(&label.to_lowercase())
        {
            kept.extend([markdown.get(done..span.start).unwrap_or_default(), "\n"]);
            done = span.end;
        }
    }
    kept + markdown.get(done..).unwrap_or_default()
}

/// A link definition is never shown, which makes `[//]: # (text)` a common kind of comment. The
/// parser gives no event for one, so they are found in the gaps between blocks. Those that a link
/// uses are written again at the end.
fn strip_definitions(markdown: &str) -> String {
    let source = |span: Range<usize>| markdown.get(span).unwrap_or_default();
    let mut kept = String::new();
    let mut used = IndexMap::new();
    let mut done = 0;
    for (event, span) in Parser::new_ext(markdown, GFM).into_offset_iter() {
        match event {
            Event::Start(Tag::BlockQuote(_) | Tag::List(_) | Tag::Item) | Event::End(_) => continue,
            Event::Start(
                Tag::Link { link_type, dest_url, id, .. }
                | Tag::Image { link_type, dest_url, id, .. },
            ) if is_by_definition(link_type) => {
                used.entry(id.to_lowercase()).or_insert(dest_url);
            }
            _ => {}
        }
        if span.end > done {
            kept.extend(without_definitions(source(done..span.start)));
            kept += source(done.max(span.start)..span.end);
            done = span.end;
        }
    }
    kept.extend(without_definitions(source(done..markdown.len())));
    kept.extend(used.iter().map(|(id, address)| format!("\n\n[{id}]: {address}")));
    kept
}

fn is_by_definition(link: LinkType) -> bool {
    matches!(link, LinkType::Reference | LinkType::Collapsed | LinkType::Shortcut)
}

/// Keeps what stands before the definitions, and the markers that lead into the next block.
fn without_definitions(gap: &str) -> [&str; 2] {
    let Some((before, definitions)) = gap.split_once('[') else { return [gap, ""] };
    let last_line = definitions.rfind('\n').and_then(|at| definitions.get(at..));
    let is_markers = |line: &&str| line.chars().all(|c| " \t\n>-+*.)0123456789".contains(c));
    [before, last_line.filter(is_markers).unwrap_or_default()]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_is_visible_stays_byte_for_byte() {
        let text = "# T\n\n- [ ] a \\[b\\] [c](d) `<!-- e -->`\n  > f\n\n```\n<!-- g -->\n[h]: i\n```\n\n\
                    | j |\n|---|\n| [k] |\n\n<b>👩‍💻 ❤️‍🔥 می‌خواهم</b>\n";
        assert_eq!(strip_hidden(text), text);
    }

    #[test]
    fn what_is_hidden_goes() {
        for (text, visible) in [
            ("a <!-- x --> b", "a  b"),
            ("<!--\nx\n\nx\n-->\nb", "\nb"),
            ("<div>a<!-- x --></div>", "<div>a</div>"),
            ("<!-- x --\u{200b}> x -->b", "b"),
            ("a\n\n<div><!--\n\nx", "a\n\n<div>"),
            ("a\n\n[^1]: x and x\n\n    x too\n\nb", "a\n\n\nb"),
            ("a[^N]\n\n[^n]: b and c\n\n[^n]: x and x", "a[^N]\n\n[^n]: b and c\n\n\n"),
            ("a <?x?>b", "a b"),
            ("a\n\n[//]: # (x)\n[//]: # (x)\n\n- b", "a\n\n\n- b"),
            ("[a][1]\n\n[1]: /url 'x'", "[a][1]\n\n\n\n[1]: /url"),
            ("a\u{200b}\u{202e}\u{e0078}\u{200d}b\r\n", "ab\n"),
            ("\x1b[1;31ma\x1b(B\x1b[m \x1b]8;;x\x1b\\b\x1b]0;x\nc", "a b\nc"),
        ] {
            assert_eq!(strip_hidden(text), visible, "{text:?}");
        }
    }
}
