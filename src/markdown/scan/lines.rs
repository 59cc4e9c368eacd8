//! A Markdown document as the lines that a reader sees on GitHub.
//!
//! This is one pass over the parser's events with counters for depth, so nesting costs no stack.

use std::mem;
use std::ops::Range;

use pulldown_cmark::{Event, Options, Parser, Tag, TagEnd};

use super::html::{Piece, pieces};
use crate::config::tracker::read_issue;

/// Stands in a line's prose for code or an image: something is there, but it has no words.
pub const PLACEHOLDER: char = '\u{fffc}';

pub const GFM: Options =
    Options::ENABLE_TABLES.union(Options::ENABLE_STRIKETHROUGH).union(Options::ENABLE_TASKLISTS);

#[derive(Debug, Default)]
pub struct Line {
    pub kind: Kind,
    /// The text without markup, but with code spans in backticks.
    pub shown: String,
    /// The words outside code. A link to an issue is replaced by its address.
    pub prose: String,
    /// The same, less what is struck through.
    pub unstruck: String,
    /// The bold text that opens the line, and where it ends in the source.
    pub bold_lead: Option<(String, usize)>,
    pub span: Range<usize>,
    pub list_depth: usize,
    pub quoted: bool,
    /// Inside `<details>`.
    pub folded: bool,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Kind {
    #[default]
    Text,
    /// A further line of the same paragraph.
    Continued,
    Heading(u8),
    Bullet,
    Task {
        done: bool,
    },
    /// Code, or a table's cell.
    Other,
}

pub fn read(text: &str) -> Vec<Line> {
    let mut reader = Reader::default();
    for (event, span) in Parser::new_ext(text, GFM | Options::ENABLE_FOOTNOTES).into_offset_iter() {
        reader.event(event, span);
    }
    reader.next_line(Kind::Text);
    reader.lines
}

/// How many of each kind of element are open.
#[derive(Default)]
struct Depths {
    list: usize,
    quote: usize,
    html_quote: usize,
    details: usize,
    code: usize,
    strong: usize,
    struck: usize,
    /// Images and links to issues, whose text is not prose.
    replaced: usize,
}

#[derive(Default)]
struct Reader {
    lines: Vec<Line>,
    line: Line,
    depths: Depths,
    /// For each open link or image, whether it counts as `replaced`.
    links: Vec<bool>,
    lead_is_bold: bool,
    in_comment: bool,
    html_block: String,
}

impl Reader {
    fn event(&mut self, event: Event<'_>, span: Range<usize>) {
        match event {
            Event::Start(tag) => self.start(&tag, &span),
            Event::End(tag) => self.end(tag, &span),
            Event::Text(text) => self.text(&text, &span),
            Event::Code(code) if code.contains('`') => self.object(&format!("`` {code} ``"), &span),
            Event::Code(code) => self.object(&format!("`{code}`"), &span),
            Event::Html(html) => self.html_block += &html,
            Event::InlineHtml(html) => self.html(&html, &span),
            Event::TaskListMarker(done) if !self.in_comment => {
                self.line.kind = Kind::Task { done };
                self.cover(&span);
            }
            Event::SoftBreak | Event::HardBreak => self.next_line(Kind::Continued),
            Event::Rule => self.next_line(Kind::Text),
            _ => {}
        }
    }

    fn start(&mut self, tag: &Tag<'_>, span: &Range<usize>) {
        match tag {
            // An item's first paragraph is the item.
            Tag::Paragraph if self.line.shown.is_empty() => {}
            Tag::Strong => {
                // An emoji or a number may come first.
                let before = &self.line.shown;
                self.lead_is_bold |= before.len() < 16 && !before.contains(char::is_alphabetic);
                self.depths.strong += 1;
                self.cover(span);
            }
            Tag::Emphasis => self.cover(span),
            Tag::Strikethrough => self.depths.struck += 1,
            Tag::Link { dest_url, .. } => {
                let is_issue = dest_url.contains("://") && read_issue(dest_url).is_some();
                if is_issue {
                    self.write("", &format!("{dest_url} "), span);
                }
                self.open_link(is_issue);
            }
            Tag::Image { .. } => {
                self.object("", span);
                self.open_link(true);
            }
            Tag::Heading { level, .. } => {
                self.next_line(Kind::Heading(*level as u8));
                self.cover(span);
            }
            Tag::Item => {
                self.next_line(Kind::Bullet);
                self.depths.list += 1;
            }
            Tag::BlockQuote(_) => {
                self.next_line(Kind::Text);
                self.depths.quote += 1;
            }
            Tag::CodeBlock(_) => {
                self.next_line(Kind::Other);
                self.depths.code += 1;
            }
            Tag::TableCell => self.next_line(Kind::Other),
            _ => self.next_line(Kind::Text),
        }
    }

    fn end(&mut self, tag: TagEnd, span: &Range<usize>) {
        match tag {
            TagEnd::Emphasis => return,
            TagEnd::Strikethrough => return step(&mut self.depths.struck, false),
            TagEnd::Strong => {
                step(&mut self.depths.strong, false);
                if self.depths.strong == 0 && mem::take(&mut self.lead_is_bold) {
                    self.line.bold_lead = Some((self.line.shown.clone(), span.end));
                }
                return;
            }
            TagEnd::Link | TagEnd::Image => {
                if self.links.pop() == Some(true) {
                    step(&mut self.depths.replaced, false);
                }
                return;
            }
            TagEnd::Item => step(&mut self.depths.list, false),
            TagEnd::BlockQuote(_) => step(&mut self.depths.quote, false),
            TagEnd::CodeBlock => step(&mut self.depths.code, false),
            TagEnd::HtmlBlock => {
                let html = mem::take(&mut self.html_block);
                self.html(&html, span);
            }
            _ => {}
        }
        self.next_line(Kind::Text);
    }

    fn open_link(&mut self, replaced: bool) {
        self.links.push(replaced);
        self.depths.replaced += usize::from(replaced);
    }

    fn html(&mut self, html: &str, span: &Range<usize>) {
        for (piece, source) in pieces(html, &mut self.in_comment) {
            match piece {
                Piece::Text => {
                    for part in source.split_inclusive('\n') {
                        self.text(part.trim_end_matches(['\r', '\n']), span);
                        if part.ends_with('\n') {
                            self.next_line(Kind::Continued);
                        }
                    }
                }
                Piece::Hidden => {}
                Piece::Open(name) => self.element(name, true, span),
                Piece::Close(name) => self.element(name, false, span),
            }
        }
    }

    fn element(&mut self, name: &str, opens: bool, span: &Range<usize>) {
        let depth = match name.to_ascii_lowercase().as_str() {
            "code" | "pre" | "tt" => return step(&mut self.depths.code, opens),
            "del" | "s" | "strike" => return step(&mut self.depths.struck, opens),
            "img" | "video" => return self.object("", span),
            "br" => return self.next_line(Kind::Continued),
            "p" | "div" | "li" | "td" | "th" | "summary" => return self.next_line(Kind::Text),
            "blockquote" => &mut self.depths.html_quote,
            "details" => &mut self.depths.details,
            _ => return,
        };
        step(depth, opens);
        self.next_line(Kind::Text);
    }

    fn text(&mut self, text: &str, span: &Range<usize>) {
        if self.depths.code == 0 {
            self.write(text, text, span);
        } else if !text.trim().is_empty() {
            self.object(text, span);
        }
    }

    fn object(&mut self, shown: &str, span: &Range<usize>) {
        self.write(shown, PLACEHOLDER.encode_utf8(&mut [0; 4]), span);
    }

    fn write(&mut self, shown: &str, prose: &str, span: &Range<usize>) {
        if self.in_comment {
            return;
        }
        self.cover(span);
        self.line.shown += shown;
        if self.depths.replaced == 0 {
            self.line.prose += prose;
            self.line.unstruck += if self.depths.struck == 0 { prose } else { " " };
        }
    }

    /// Extends the line over this part of the source.
    fn cover(&mut self, span: &Range<usize>) {
        let (line, depths) = (&mut self.line, &self.depths);
        if line.span.is_empty() {
            line.span.start = span.start;
            line.list_depth = depths.list;
            line.quoted = depths.quote + depths.html_quote > 0;
            line.folded = depths.details > 0;
        }
        line.span.end = line.span.end.max(span.end);
    }

    fn next_line(&mut self, kind: Kind) {
        let line = mem::replace(&mut self.line, Line { kind, ..Line::default() });
        self.lead_is_bold = false;
        if !line.prose.trim().is_empty() || matches!(line.kind, Kind::Task { .. }) {
            self.lines.push(line);
        }
    }
}

fn step(depth: &mut usize, opens: bool) {
    *depth = if opens { *depth + 1 } else { depth.saturating_sub(1) };
}
