//! The one place that decodes a report. Readers see UTF-8 with `\n` line ends and no colour codes.

use std::fmt::Display;
use std::io::{self, BufRead, Read, Seek};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use encoding_rs_io::DecodeReaderBytesBuilder;

use crate::error::{Error, Result};
use crate::evidence::excerpt::push_bounded;

const CHUNK: u64 = 64 * 1024;
const ESC: u8 = 0x1b;
const SAVE_AS_UTF8: &str = "save the file as UTF-8";

/// Of XML elements, and of JSON's lists and objects.
pub const MAX_DEPTH: usize = 256;

pub const NO_FORMAT: &str = "is in no format that baton reads";

/// Bytes that can be read more than once.
pub trait Bytes: Read + Seek {}
impl<T: Read + Seek> Bytes for T {}

pub struct Input<'a> {
    decoded: Box<dyn Read + 'a>,
    filter: Filter,
    buffer: Vec<u8>,
    consumed: usize,
    /// The place of the buffer's first byte.
    start: Position,
}

impl<'a> Input<'a> {
    /// Starts at the beginning, wherever `bytes` stood.
    pub fn open(bytes: &'a mut dyn Bytes) -> Result<Self> {
        let mut head = Vec::new();
        bytes.rewind().map_err(failed)?;
        (&mut *bytes).take(256).read_to_end(&mut head).map_err(failed)?;
        bytes.rewind().map_err(failed)?;
        let decoded = DecodeReaderBytesBuilder::new()
            .encoding(Some(encoding(&head)?))
            .bom_override(true)
            .strip_bom(true)
            .build(bytes);
        Ok(Self {
            decoded: Box::new(decoded),
            filter: Filter::Text,
            buffer: Vec::new(),
            consumed: 0,
            start: Position::START,
        })
    }

    /// What comes next: at least `wanted` bytes, unless the input ends first.
    pub fn peek(&mut self, wanted: usize) -> Result<&[u8]> {
        self.fill(wanted).map_err(failed)
    }

    /// The next line without its end, cut to a bounded length.
    pub fn line(&mut self) -> Result<Option<String>> {
        let mut line = Vec::new();
        let ended = self.until(b"\n", |part| push_bounded(&mut line, part))?;
        self.consume(usize::from(ended));
        // Files that were joined with `cat` have a byte-order mark at each seam.
        let text = String::from_utf8_lossy(line.strip_prefix(b"\xef\xbb\xbf").unwrap_or(&line));
        Ok((ended || !line.is_empty()).then(|| text.trim_end().to_owned()))
    }

    /// Hands over everything before `end`, in parts, and says whether `end` was found.
    pub fn until(&mut self, end: &[u8], mut take: impl FnMut(&[u8])) -> Result<bool> {
        loop {
            let ahead = self.peek(end.len())?;
            if ahead.is_empty() || ahead.starts_with(end) {
                return Ok(!ahead.is_empty());
            }
            let candidate = ahead.iter().skip(1).position(|byte| Some(byte) == end.first());
            let length = candidate.map_or(ahead.len(), |skipped| skipped + 1);
            take(ahead.get(..length).unwrap_or_default());
            self.consume(length);
        }
    }

    pub fn position(&self) -> Position {
        self.start.after(self.buffer.get(..self.consumed).unwrap_or_default())
    }

    fn fill(&mut self, wanted: usize) -> io::Result<&[u8]> {
        while self.buffer.len() < self.consumed + wanted {
            self.start = self.position();
            self.buffer.drain(..std::mem::take(&mut self.consumed));
            let mut chunk = Vec::new();
            if (&mut self.decoded).take(CHUNK).read_to_end(&mut chunk)? == 0 {
                break;
            }
            self.filter.copy(&chunk, &mut self.buffer);
        }
        Ok(self.buffer.get(self.consumed..).unwrap_or_default())
    }
}

impl Read for Input<'_> {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        let length = self.fill_buf()?.read(into)?;
        self.consume(length);
        Ok(length)
    }
}

impl BufRead for Input<'_> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        self.fill(1)
    }

    fn consume(&mut self, length: usize) {
        self.consumed = self.buffer.len().min(self.consumed.saturating_add(length));
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Position {
    pub line: usize,
    pub column: usize,
}

impl Position {
    pub const START: Self = Self { line: 1, column: 1 };

    pub fn after(self, text: &[u8]) -> Self {
        let last_line = text.rsplit(|&byte| byte == b'\n').next().unwrap_or_default();
        let characters = last_line.iter().filter(|&&byte| byte & 0xc0 != 0x80).count();
        match text.iter().filter(|&&byte| byte == b'\n').count() {
            0 => Self { column: self.column + characters, ..self },
            lines => Self { line: self.line + lines, column: 1 + characters },
        }
    }

    pub fn error(self, cause: impl Display) -> Error {
        Error::usage(format!("line {}, column {}: {cause}", self.line, self.column))
    }

    pub fn unknown_format(self, what: &str) -> Error {
        self.error(format!("{what} {NO_FORMAT}"))
    }

    pub fn too_deep(self) -> Error {
        self.error(format!("nested deeper than the limit of {MAX_DEPTH}"))
    }

    pub fn cut_short(self, cause: impl Display) -> Error {
        self.error(cause).hint("the file is cut short: let its writer finish, or run it again")
    }
}

pub fn failed(cause: io::Error) -> Error {
    Error::failed(cause.to_string())
}

/// Refuses bytes that are not UTF-8 or UTF-16. JSON cannot declare a code page, and a garbled
/// path would put its finding in the wrong place.
pub fn require_unicode(bytes: &mut dyn Bytes) -> Result<()> {
    bytes.rewind().map_err(failed)?;
    let (mut place, mut chunk) = (Position::START, Vec::new());
    loop {
        let more = (&mut *bytes).take(CHUNK).read_to_end(&mut chunk).map_err(failed)? > 0;
        let is_utf16 = || {
            let marked = Encoding::for_bom(&chunk).map(|(encoding, _)| encoding);
            marked.or(encoding(&chunk).ok()).is_some_and(|e| e == UTF_16LE || e == UTF_16BE)
        };
        if chunk.is_empty() || place == Position::START && is_utf16() {
            return Ok(());
        }
        let valid = Encoding::utf8_valid_up_to(&chunk);
        place = place.after(chunk.drain(..valid).as_slice());
        // Up to three bytes may be a character that the next chunk completes.
        if chunk.len() > 3 || !more {
            return Err(place.error("this is not UTF-8").hint(SAVE_AS_UTF8));
        }
    }
}

/// A byte-order mark overrides this. Bytes that do not fit the encoding become U+FFFD.
fn encoding(head: &[u8]) -> Result<&'static Encoding> {
    let unsupported = |name: &str| {
        Position::START.error(format!("unsupported encoding {name:?}")).hint(SAVE_AS_UTF8)
    };
    match head {
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => Err(unsupported("UTF-32")),
        [1..=0x7f, 0, _, 0, ..] => Ok(UTF_16LE),
        [0, 1..=0x7f, 0, _, ..] => Ok(UTF_16BE),
        _ => match declared_encoding(&String::from_utf8_lossy(head)) {
            // A declaration that reads as ASCII is not in UTF-16, whatever it says.
            Some(label) => Encoding::for_label_no_replacement(label.as_bytes())
                .map(Encoding::output_encoding)
                .ok_or_else(|| unsupported(label)),
            None => Ok(UTF_8),
        },
    }
}

fn declared_encoding(head: &str) -> Option<&str> {
    let (declaration, _) = head.trim_start().strip_prefix("<?xml")?.split_once("?>")?;
    let (_, value) = declaration.split_once("encoding")?;
    value.split(['"', '\'']).nth(1).filter(|label| !label.is_empty())
}

/// Unifies line ends and drops `ESC [ … letter`. Unlike a terminal's parser it never takes
/// punctuation, so a stray ESC cannot swallow markup.
#[derive(Clone, Copy, PartialEq)]
enum Filter {
    Text,
    AfterReturn,
    AfterEscape,
    InSequence,
}

impl Filter {
    fn copy(&mut self, chunk: &[u8], into: &mut Vec<u8>) {
        if *self == Self::Text && !chunk.contains(&ESC) && !chunk.contains(&b'\r') {
            return into.extend_from_slice(chunk);
        }
        for &byte in chunk {
            if *self == Self::AfterEscape && byte != b'[' {
                into.push(ESC);
            }
            *self = match (*self, byte) {
                (Self::AfterEscape, b'[') | (Self::InSequence, b'0'..=b';' | b'?') => {
                    Self::InSequence
                }
                (Self::InSequence, b'a'..=b'z' | b'A'..=b'Z') | (Self::AfterReturn, b'\n') => {
                    Self::Text
                }
                (_, ESC) => Self::AfterEscape,
                (_, b'\r') => {
                    into.push(b'\n');
                    Self::AfterReturn
                }
                _ => {
                    into.push(byte);
                    Self::Text
                }
            };
        }
    }
}
