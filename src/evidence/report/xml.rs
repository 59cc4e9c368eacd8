//! XML as a stream of elements, in bounded memory.
//!
//! quick-xml parses the tags. It would hold each run of text whole, and a test's captured output
//! can be most of a report, so text is taken from the input before quick-xml sees it.

use std::io::{BufRead, Read, Take};
use std::mem::take;

use quick_xml::Reader;
use quick_xml::escape::resolve_predefined_entity;
use quick_xml::events::{BytesStart, Event};

use super::input::{Bytes, Input, MAX_DEPTH, Position};
use crate::error::{Error, Result};
use crate::evidence::excerpt::{MAX_RAW, push_bounded};
use crate::evidence::mask::Masker;

/// Bounds the one tag or comment that is held whole.
const MAX_TAG_MIB: u64 = 8;
const MAX_ELEMENT_NAME: usize = 1024;
const MAX_ATTRIBUTES: usize = 256;

pub struct Xml<'a> {
    reader: Reader<Take<Input<'a>>>,
    buffer: Vec<u8>,
    depth: usize,
    /// The current element, or at first the document, has content that is still to be read.
    has_content: bool,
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
    pub fn open(bytes: &'a mut dyn Bytes) -> Result<Self> {
        let reader = Reader::from_reader(Input::open(bytes)?.take(0));
        Ok(Self { reader, buffer: Vec::new(), depth: 0, has_content: true })
    }

    pub fn position(&self) -> Position {
        self.reader.get_ref().get_ref().position()
    }

    pub fn first_root(&mut self) -> Result<Element> {
        let root = self.next_child(None)?;
        root.ok_or_else(|| self.position().cut_short("the XML has no root element"))
    }

    pub fn unknown_root(&self, root: &Element) -> Error {
        self.position().unknown_format(&format!("XML with the root <{}>", root.name))
    }

    /// Calls `visit` for each child of the current element. At first that is each root, for `cat`
    /// leaves several. What a visit leaves unread of its element is skipped.
    pub fn each(&mut self, mut visit: impl FnMut(&mut Self, Element) -> Result<()>) -> Result<()> {
        if take(&mut self.has_content) {
            while let Some(element) = self.next_child(None)? {
                visit(self, element)?;
                self.read_to_end_tag(None)?;
            }
        }
        Ok(())
    }

    /// The current element's text, with that of any elements within.
    pub fn text(&mut self) -> Result<Text> {
        let mut text = Text::default();
        self.read_to_end_tag(Some(&mut text)).map(|()| text)
    }

    /// The text of each child, such as a message and a stack trace, on lines of their own.
    pub fn texts(&mut self, masker: &Masker) -> Result<String> {
        let mut texts = String::new();
        self.each(|xml, _| {
            if texts.len() < MAX_RAW {
                texts.extend([xml.text()?.resolve(masker).trim(), "\n"]);
            }
            Ok(())
        })?;
        Ok(texts)
    }

    fn read_to_end_tag(&mut self, mut text: Option<&mut Text>) -> Result<()> {
        let mut open = usize::from(take(&mut self.has_content));
        while open > 0 {
            match self.next_child(text.as_deref_mut())? {
                Some(_) => open += usize::from(take(&mut self.has_content)),
                None => open -= 1,
            }
        }
        Ok(())
    }

    /// `None` once the parent has closed.
    fn next_child(&mut self, mut text: Option<&mut Text>) -> Result<Option<Element>> {
        loop {
            self.take_text(text.as_deref_mut())?;
            self.buffer.clear();
            self.reader.get_mut().set_limit(MAX_TAG_MIB << 20);
            let event = self.reader.read_event_into(&mut self.buffer);
            let is_over_limit = self.reader.get_ref().limit() == 0;
            let input = self.reader.get_mut().get_mut();
            let (tag, open) = match event {
                Ok(Event::Start(tag)) => (tag, true),
                Ok(Event::Empty(tag)) => (tag, false),
                Ok(Event::End(_)) => {
                    self.depth = self.depth.saturating_sub(1);
                    return Ok(None);
                }
                Ok(Event::Eof) if self.depth == 0 => return Ok(None),
                Ok(Event::Eof) => {
                    return Err(input.position().cut_short("an element is still open"));
                }
                Ok(Event::DocType(doctype)) if doctype.contains("<!ENTITY") => {
                    let error = input.position().error("XML entities are not expanded");
                    return Err(error.hint("write the report without `<!ENTITY` declarations"));
                }
                Ok(_) => continue,
                Err(_) if is_over_limit => {
                    let cause = format!("a tag is over the limit of {MAX_TAG_MIB} MiB");
                    return Err(input.position().error(cause));
                }
                Err(cause @ quick_xml::Error::Syntax(_)) if input.peek(1)?.is_empty() => {
                    return Err(input.position().cut_short(cause));
                }
                Err(cause) => return Err(input.position().error(cause)),
            };
            if self.depth >= MAX_DEPTH {
                return Err(input.position().too_deep());
            }
            self.depth += usize::from(open);
            self.has_content = open;
            return element(&tag).map(Some).map_err(|cause| input.position().error(cause));
        }
    }

    /// Moves to the next tag, past text and CDATA sections.
    fn take_text(&mut self, mut text: Option<&mut Text>) -> Result<()> {
        const CDATA: &[u8] = b"<![CDATA[";
        let input = self.reader.get_mut().get_mut();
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
                return Err(input.position().cut_short("a CDATA section is still open"));
            }
            input.consume(b"]]>".len());
        }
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
