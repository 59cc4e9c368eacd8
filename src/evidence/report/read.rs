//! Opens a report, finds its format and has it read.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use super::format::{Format, Opening, Reader, Report};
use super::input::{Bytes, Input, NO_FORMAT, Position};
use super::xml::Xml;
use super::{FORMATS, review};
use crate::error::{Error, Result};
use crate::evidence::collector::Collector;
use crate::model::{ProblemKind, Results, Source};

const MAX_REPORT_MIB: u64 = 256;

/// How many lines of other output, such as npm's banner, may come before a report.
const MAX_PREAMBLE: usize = 10_000;

pub const GARBLED: &str = "(baton cannot read all of this name: have the report written as UTF-8)";

impl Reader<'_> {
    /// Reads a report in any format. The path `-` is standard input.
    pub fn report(&self, path: &Path) -> Result<Results> {
        self.read_report(path, false, Collector::off())
    }

    /// The same for a command's report, with its inventory. Only the command's success tells a
    /// rerun from a test's namesake.
    pub fn report_of_run(&self, path: &Path, has_succeeded: bool) -> Result<Results> {
        self.read_report(path, has_succeeded, Collector::default())
    }

    fn read_report(
        &self,
        path: &Path,
        has_succeeded: bool,
        mut inventory: Collector,
    ) -> Result<Results> {
        self.read_file(path, |bytes, name| {
            let Some(format) = detect(bytes)? else {
                let mut results = Results::default();
                results.flag(ProblemKind::Empty, "is empty");
                return Ok(results);
            };
            let report =
                Report { bytes, path, reader: self, has_succeeded, inventory: &mut inventory };
            let mut results = (format.read)(report)?;
            inventory.finish(self.masker, self.root, &mut results);
            for case in &mut results.cases {
                case.file = case.file.as_deref().map(|file| self.relative(file));
                // Nothing in such a file says which code page it is in, and its counts are still right.
                if case.name.contains('\u{fffd}') {
                    case.message = self.masker.message(&format!("{GARBLED}\n{}", case.message));
                }
            }
            if results.tests.is_some_and(|tests| tests.total == 0) {
                results.flag(ProblemKind::Empty, "holds no tests");
            }
            if results.coverage.is_some_and(|coverage| coverage.lines.total == 0) {
                results.flag(ProblemKind::Empty, "measures no lines");
            }
            results.sources.push(Source::new(name.to_owned(), format.name));
            Ok(results)
        })
    }

    /// Reads a review for `baton findings`. Here `top_findings` lists every open finding.
    pub fn review(&self, path: &Path) -> Result<Results> {
        self.read_file(path, |bytes, _| review::read(bytes, self))
    }

    /// Puts the file's name, which `read` is given too, before each error and problem.
    fn read_file(
        &self,
        path: &Path,
        read: impl FnOnce(&mut File, &str) -> Result<Results>,
    ) -> Result<Results> {
        let name = self.masker.name(&self.relative(&path.to_string_lossy()));
        let mut results =
            open(path).and_then(|mut file| read(&mut file, &name)).map_err(|error| {
                let error =
                    if error.message.ends_with(NO_FORMAT) { error.hint(choices()) } else { error };
                Error { message: self.masker.name(&error.message), ..error }.context(&name)
            })?;
        for problem in &mut results.problems {
            problem.message = format!("{name}: {}", problem.message);
        }
        Ok(results)
    }
}

/// Decided by the first line that opens XML or JSON, or that a format recognises. `None` if the
/// file is blank.
fn detect(bytes: &mut dyn Bytes) -> Result<Option<&'static Format>> {
    let find = |opening: Opening<'_>| FORMATS.iter().find(|it| (it.recognizes)(opening));
    let (mut input, mut first) = (Input::open(bytes)?, None::<Position>);
    let head = String::from_utf8_lossy(input.peek(1)?).into_owned();
    for number in 1..=MAX_PREAMBLE {
        let Some(line) = input.line()? else {
            return first.map_or(Ok(None), |at| Err(at.unknown_format("this text")));
        };
        let text = line.trim_start();
        let opens = |sign| first.is_none() && text.starts_with(sign);
        if opens('<') || ["<?xml", "<testsuite"].iter().any(|tag| line.starts_with(tag)) {
            drop(input);
            let mut xml = Xml::open(bytes)?;
            let root = xml.first_root()?;
            return find(Opening::Xml(&root)).map(Some).ok_or_else(|| xml.unknown_root(&root));
        }
        let opening = if opens('{') { Opening::Json(&head) } else { Opening::Line(&line) };
        if let Some(format) = find(opening) {
            return Ok(Some(format));
        } else if !text.is_empty() {
            first.get_or_insert(Position { line: number, column: 1 });
        }
    }
    Err(first.unwrap_or(Position::START).unknown_format("this text"))
}

fn choices() -> String {
    let titles = Vec::from_iter(FORMATS.iter().map(|format| format.title)).join(", ");
    let (most, last) = titles.rsplit_once(", ").unwrap_or_default();
    format!("give {most} or {last}")
}

/// A pipe is copied to a temporary file, because readers go through their input twice.
fn open(path: &Path) -> Result<File> {
    let opened = || {
        let pipe: Box<dyn Read> = if path == Path::new("-") {
            Box::new(io::stdin())
        } else if path.metadata()?.is_file() {
            return File::open(path);
        } else {
            Box::new(File::open(path)?)
        };
        let mut copy = tempfile::tempfile()?;
        io::copy(&mut pipe.take((MAX_REPORT_MIB << 20) + 1), &mut copy)?;
        Ok(copy)
    };
    match opened().and_then(|file| Ok((file.metadata()?.len(), file))) {
        Ok((length, file)) if length <= MAX_REPORT_MIB << 20 => Ok(file),
        Ok(_) => {
            Err(Error::usage(format!("over the limit of {MAX_REPORT_MIB} MiB for one report"))
                .hint("split it, or leave the output of passing tests out of it"))
        }
        Err(cause) if cause.kind() == io::ErrorKind::IsADirectory => {
            Err(Error::usage("is a directory")
                .hint("name its reports with a glob, as in `dir/*.xml`"))
        }
        Err(cause) => Err(Error::usage(format!("cannot be read: {cause}"))),
    }
}
