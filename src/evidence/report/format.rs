//! What a report format provides, and what it is given.

use std::path::Path;

use super::input::Bytes;
use super::xml::Element;
use crate::error::Result;
use crate::evidence::collector::Collector;
use crate::evidence::mask::Masker;
use crate::model::{Finding, Results};

pub struct Format {
    /// In lower case. It is stored, so it never changes.
    pub name: &'static str,
    /// As people write it, for messages.
    pub title: &'static str,
    pub recognizes: fn(Opening<'_>) -> bool,
    /// Every text that it keeps goes through the masker. An empty file never gets here, and
    /// the caller adds the file's name to errors and problems.
    pub read: fn(Report<'_>) -> Result<Results>,
}

/// How a file starts.
#[derive(Clone, Copy)]
pub enum Opening<'a> {
    /// The root element.
    Xml(&'a Element),
    /// The first 64 KiB or so of a JSON object.
    Json(&'a str),
    /// Any other file is offered line by line, since a runner may print a banner first.
    Line(&'a str),
}

pub struct Report<'a> {
    /// For `Input::open`, `Xml::open` or `json::parse`, each of which starts at the beginning.
    pub bytes: &'a mut dyn Bytes,
    pub path: &'a Path,
    pub reader: &'a Reader<'a>,
    /// The command that wrote the report has succeeded.
    pub has_succeeded: bool,
    /// Takes every test and every measured line.
    pub inventory: &'a mut Collector,
}

/// Everything that a reader returns is masked, errors included.
#[derive(Clone, Copy)]
pub struct Reader<'a> {
    pub masker: &'a Masker,
    /// The repository's root. Paths within it are given relative to it.
    pub root: &'a Path,
}

impl Reader<'_> {
    /// Makes a finding fit to store.
    pub(super) fn clean_finding(&self, finding: Finding) -> Finding {
        Finding {
            title: self.masker.name(&finding.title),
            rule: finding.rule.map(|rule| self.masker.name(&rule)),
            file: finding.file.map(|file| self.masker.name(&self.relative(&file))),
            line: finding.line.filter(|line| *line > 0),
            description: self.masker.message(&finding.description),
            suggestion: self.masker.message(&finding.suggestion),
            ..finding
        }
    }

    pub(super) fn relative(&self, path: &str) -> String {
        let path = path.replace('\\', "/");
        let inside = Path::new(&path).strip_prefix(self.root).ok().and_then(Path::to_str);
        inside.filter(|rest| !rest.is_empty()).unwrap_or(&path).trim_start_matches("./").to_owned()
    }
}
