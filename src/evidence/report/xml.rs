//! XML as a stream of elements, in bounded memory.
//!
//! quick-xml parses the tags. It would hold each run of text whole, and a test's captured output
//! can be most of a report, so text is taken from the input before quick-xml sees it.

use std::io::{self, BufRead, Read};

use quick_xml::Reader;
use quick_xml::escape::resolve_predefined_entity;
use quick_xml::events::{BytesStart, Event};

use super::MAX_DEPTH;
use super::input::{Input, Position};
use crate::error::Result;
use crate::evidence::excerpt::{MAX_RAW, push_bounded};
use crate::evidence::mask::Masker;

/// Bounds the one tag or comment that is held whole.
const MAX_TAG_MIB: usize = 8;
const MAX_ELEMENT_NAME: usize = 1024;
const MAX_ATTRIBUTES: usize = 256;

type Visit<'v, 'a> = dyn FnMut(&mut Content<'_, 'a>, Element) -> Result<()> + 'v;

pub struct Xml<'a> {
    reader: Reader<Budgeted<'a>>,
    buffer: Vec<u8>,
    depth: usize,
}

pub struct Element {
    /// Without its namespace prefix.
    pub name: String,
    /// Values are still escaped.
    attributes: Vec<(String, String)>,
}

impl Element {
    pub fn get(&self, name: &str) -> Option<String> {
        let (_, value) = self.attributes.iter().find(|(key, _)| key == name)?;
        Some(unescape(value)).filter(|value| !value.trim().is_empty())
    }

    pub fn number(&self, name: &str) -> Option<u64> {
        self.get(name)?.trim().parse().ok()
    }
}

/// The start of some element's text. Escapes are resolved only if it is asked for.
#[derive(Default)]
pub struct Text(Vec<u8>);

impl Text {
    pub fn resolve(&self, masker: &Masker) -> String {
        let text = unescape(&String::from_utf8_lossy(&self.0));
        if self.0.len() < MAX_RAW { text } else { masker.trim_cut(&text).to_owned() }
    }
}

impl<'a> Xml<'a> {
    pub fn new(input: Input<'a>) -> Self {
        let reader = Reader::from_reader(Budgeted { input, left: 0 });
        Self { reader, buffer: Vec::new(), depth: 0 }
    }

    pub fn place(&self) -> Position {
        self.reader.get_ref().input.place()
    }

    /// Calls `visit` for each child of the current element, or for each root. What a visit
    /// leaves unread of its element is skipped.
    pub fn children(&mut self, visit: &mut Visit<'_, 'a>) -> Result<()> {
        while let Some((element, open)) = self.next_child(None)? {
            let mut content = Content { xml: self, open };
            visit(&mut content, element)?;
            content.each(|_, _| Ok(()))?;
        }
        Ok(())
    }

    /// The next child and whether it has content, or `None` once the parent has closed.
    fn next_child(&mut self, mut text: Option<&mut Text>) -> Result<Option<(Element, bool)>> {
        loop {
            self.take_text(text.as_deref_mut())?;
            self.buffer.clear();
            self.reader.get_mut().left = MAX_TAG_MIB << 20;
            let event = self.reader.read_event_into(&mut self.buffer);
            let input = &mut self.reader.get_mut().input;
            let (tag, open) = match event {
                Ok(Event::Start(tag)) => (tag, true),
                Ok(Event::Empty(tag)) => (tag, false),
                Ok(Event::End(_)) => {
                    self.depth = self.depth.saturating_sub(1);
                    return Ok(None);
                }
                Ok(Event::Eof) if self.depth == 0 => return Ok(None),
                Ok(Event::Eof) => return Err(input.place().cut_short("an element is still open")),
                Ok(Event::DocType(doctype)) if doctype.contains("<!ENTITY") => {
                    let error = input.place().error("XML entities are not expanded");
                    return Err(error.hint("write the report without `<!ENTITY` declarations"));
                }
                Ok(_) => continue,
                Err(cause @ quick_xml::Error::Syntax(_)) if input.peek(1)?.is_empty() => {
                    return Err(input.place().cut_short(cause));
                }
                Err(quick_xml::Error::Io(cause)) => return Err(input.place().error(cause)),
                Err(cause) => return Err(input.place().error(cause)),
            };
            if self.depth >= MAX_DEPTH {
                return Err(super::too_deep(input.place()));
            }
            self.depth += usize::from(open);
            let element = element(&tag).map_err(|cause| input.place().error(cause))?;
            return Ok(Some((element, open)));
        }
    }

    /// Moves to the next tag, past text and CDATA sections.
    fn take_text(&mut self, mut text: Option<&mut Text>) -> Result<()> {
        const CDATA: &[u8] = b"<![CDATA[";
        let input = &mut self.reader.get_mut().input;
        let mut keep = |part: &[u8], literal: bool| {
            let Some(Text(text)) = text.as_deref_mut() else { return };
            for piece in part.split_inclusive(|&byte| byte == b'&') {
                push_bounded(text, piece);
                if literal && piece.ends_with(b"&") {
                    push_bounded(text, b"amp;");
                }
            }
        };
        loop {
            input.until(b"<", |part| keep(part, false))?;
            if !input.peek(CDATA.len())?.starts_with(CDATA) {
                return Ok(());
            }
            input.consume(CDATA.len());
            if !input.until(b"]]>", |part| keep(part, true))? {
                return Err(input.place().cut_short("a CDATA section is still open"));
            }
            input.consume(b"]]>".len());
        }
    }
}

/// The content of one element, which can be read once.
pub struct Content<'x, 'a> {
    xml: &'x mut Xml<'a>,
    open: bool,
}

impl<'a> Content<'_, 'a> {
    pub fn place(&self) -> Position {
        self.xml.place()
    }

    pub fn each(
        &mut self,
        mut visit: impl FnMut(&mut Content<'_, 'a>, Element) -> Result<()>,
    ) -> Result<()> {
        if std::mem::take(&mut self.open) { self.xml.children(&mut visit) } else { Ok(()) }
    }

    /// The text, with that of any elements within.
    pub fn text(&mut self) -> Result<Text> {
        let mut text = Text::default();
        let mut open = usize::from(std::mem::take(&mut self.open));
        while open > 0 {
            match self.xml.next_child(Some(&mut text))? {
                Some((_, has_content)) => open += usize::from(has_content),
                None => open -= 1,
            }
        }
        Ok(text)
    }
}

fn element(tag: &BytesStart<'_>) -> Result<Element, String> {
    if tag.name().into_inner().len() > MAX_ELEMENT_NAME {
        return Err(format!("an element's name is longer than {MAX_ELEMENT_NAME} bytes"));
    }
    let mut attributes = Vec::new();
    for attribute in tag.attributes().with_checks(false) {
        let attribute = attribute.map_err(|cause| format!("bad attribute in a tag, {cause}"))?;
        if attributes.len() < MAX_ATTRIBUTES {
            attributes.push((attribute.key.into_inner().to_owned(), attribute.value.into_owned()));
        }
    }
    Ok(Element { name: tag.local_name().into_inner().to_owned(), attributes })
}

/// Runners write references that XML forbids, such as `&#27;`, `&#0;` and surrogate pairs.
/// Here nothing is an error: what is not a reference stays as it is.
fn unescape(escaped: &str) -> String {
    if !escaped.contains('&') {
        return escaped.to_owned();
    }
    let mut pieces = escaped.split('&');
    let mut units: Vec<u16> = pieces.next().unwrap_or_default().encode_utf16().collect();
    for piece in pieces {
        let reference = piece.split_once(';').and_then(|(name, rest)| Some((code(name)?, rest)));
        let (code, rest) = reference.unwrap_or((u32::from('&'), piece));
        match char::from_u32(code) {
            Some(character) => units.extend_from_slice(character.encode_utf16(&mut [0; 2])),
            None => units.push(u16::try_from(code).unwrap_or(0xfffd)),
        }
        units.extend(rest.encode_utf16());
    }
    String::from_utf16_lossy(&units)
}

fn code(reference: &str) -> Option<u32> {
    match (reference.strip_prefix("#x"), reference.strip_prefix('#')) {
        (Some(hex), _) => u32::from_str_radix(hex, 16).ok(),
        (_, Some(decimal)) => decimal.parse().ok(),
        _ => resolve_predefined_entity(reference)?.chars().next().map(u32::from),
    }
}

/// Fails once quick-xml has taken too much for one event.
struct Budgeted<'a> {
    input: Input<'a>,
    left: usize,
}

impl Read for Budgeted<'_> {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        self.input.read(into)
    }
}

impl BufRead for Budgeted<'_> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.left == 0 {
            return Err(io::Error::other(format!("a tag is over the limit of {MAX_TAG_MIB} MiB")));
        }
        self.input.fill_buf()
    }

    fn consume(&mut self, length: usize) {
        self.left = self.left.saturating_sub(length);
        self.input.consume(length);
    }
}
