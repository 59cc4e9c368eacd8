//! Reads report files, each by its content and never by its name.

mod coverage;
mod input;
mod json;
mod junit;
mod review;
mod sarif;
mod tap;
mod xml;

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use self::input::{Bytes, Input, Position};
use super::mask::Masker;
use crate::error::{Error, Result};
use crate::model::evidence::{Format, MAX_LISTED, ProblemKind, Results, Source};
use crate::model::finding::Finding;

const MAX_REPORT_MIB: u64 = 256;
const MAX_DEPTH: usize = 256;

/// How many lines of other output, such as npm's banner, may come before a report.
const MAX_PREAMBLE: usize = 10_000;

const GARBLED: &str = "(baton cannot read all of this name: have the report written as UTF-8)";

/// Everything that a reader returns is masked, errors included.
#[derive(Clone, Copy)]
pub struct Reader<'a> {
    pub masker: &'a Masker,
    /// The repository's root. Paths within it are given relative to it.
    pub root: &'a Path,
}

impl Reader<'_> {
    /// Reads JUnit XML, TAP, SARIF, LCOV or Cobertura. The path `-` is standard input.
    pub fn report(&self, path: &Path) -> Result<Results> {
        self.report_of_run(path, false)
    }

    /// The same for a command's report. Only its success tells a rerun from a test's namesake.
    pub fn report_of_run(&self, path: &Path, has_succeeded: bool) -> Result<Results> {
        self.named(path, open(path).and_then(|mut file| self.any_format(&mut file, has_succeeded)))
    }

    /// Reads a review for `baton findings`. Here `top_findings` lists every open finding.
    pub fn review(&self, path: &Path) -> Result<Results> {
        self.named(path, open(path).and_then(|mut file| Ok((None, review::read(&mut file, self)?))))
    }

    fn named(&self, path: &Path, read: Result<(Option<Format>, Results)>) -> Result<Results> {
        let name = self.masker.name(&self.relative(&path.to_string_lossy()));
        let (format, mut results) = read.map_err(|error| {
            Error { message: self.masker.name(&error.message), ..error }.context(&name)
        })?;
        for problem in &mut results.problems {
            problem.message = format!("{name}: {}", problem.message);
        }
        for file in results.cases.iter_mut().filter_map(|case| case.file.as_mut()) {
            *file = self.relative(file);
        }
        results.sources.extend(format.map(|format| Source { name, format }));
        Ok(results)
    }

    fn any_format(
        &self,
        bytes: &mut dyn Bytes,
        has_succeeded: bool,
    ) -> Result<(Option<Format>, Results)> {
        let syntax = syntax(Input::open(bytes)?)?;
        let (format, mut results) = match syntax {
            Some(Syntax::Xml) => self.xml(Input::open(bytes)?, has_succeeded)?,
            Some(Syntax::Json) => (Format::Sarif, sarif::read(bytes, self, MAX_LISTED)?),
            Some(Syntax::Tap) => (Format::Tap, tap::read(Input::open(bytes)?, self.masker)?),
            Some(Syntax::Lcov) => {
                let coverage = Some(coverage::read_lcov(Input::open(bytes)?)?);
                (Format::Lcov, Results { coverage, ..Results::default() })
            }
            None => {
                let mut results = Results::default();
                results.flag(ProblemKind::Empty, "is empty");
                return Ok((None, results));
            }
        };
        // Nothing in such a file says which code page it is in, and its counts are still right.
        for case in results.cases.iter_mut().filter(|case| case.name.contains('\u{fffd}')) {
            case.message = self.masker.message(&format!("{GARBLED}\n{}", case.message));
        }
        if results.tests.is_some_and(|tests| tests.total == 0) {
            results.flag(ProblemKind::Empty, "holds no tests");
        }
        if results.coverage.is_some_and(|coverage| coverage.lines.total == 0) {
            results.flag(ProblemKind::Empty, "measures no lines");
        }
        Ok((Some(format), results))
    }

    /// Several roots of one format are read together, as `cat` would leave them.
    fn xml(&self, input: Input<'_>, has_succeeded: bool) -> Result<(Format, Results)> {
        let mut xml = xml::Xml::new(input);
        let mut junit = junit::Junit::new(self.masker, has_succeeded);
        let mut tally = coverage::CoverageCounter::default();
        let mut format = None;
        xml.children(&mut |content, root| match (root.name.as_str(), format) {
            ("testsuites" | "testsuite", None | Some(Format::Junit)) => {
                format = Some(Format::Junit);
                junit.suite(content, root).map(drop)
            }
            ("coverage", None | Some(Format::Cobertura)) => {
                format = Some(Format::Cobertura);
                tally.cobertura(content, root, 0)
            }
            (name, _) => Err(unknown(content.place(), &format!("XML with the root <{name}>"))),
        })?;
        match format {
            Some(Format::Junit) => Ok((Format::Junit, junit.finish())),
            Some(other) => {
                Ok((other, Results { coverage: Some(tally.finish()), ..Results::default() }))
            }
            None => Err(xml.place().cut_short("the XML has no root element")),
        }
    }

    /// Makes a finding fit to store.
    fn clean_finding(&self, finding: Finding) -> Finding {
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

    fn relative(&self, path: &str) -> String {
        let path = path.replace('\\', "/");
        let inside = Path::new(&path).strip_prefix(self.root).ok().and_then(Path::to_str);
        inside.filter(|rest| !rest.is_empty()).unwrap_or(&path).trim_start_matches("./").to_owned()
    }
}

enum Syntax {
    Xml,
    Json,
    Tap,
    Lcov,
}

/// Decided by the first line that any format would claim. `None` if the file is blank.
fn syntax(mut input: Input<'_>) -> Result<Option<Syntax>> {
    let mut first: Option<Position> = None;
    for number in 1..=MAX_PREAMBLE {
        let Some(line) = input.line()? else {
            return first.map_or(Ok(None), |place| Err(unknown(place, "this text")));
        };
        let text = line.trim_start();
        let opens = |mark| first.is_none() && text.starts_with(mark);
        if opens('<') || ["<?xml", "<testsuite"].iter().any(|tag| line.starts_with(tag)) {
            return Ok(Some(Syntax::Xml));
        } else if opens('{') {
            return Ok(Some(Syntax::Json));
        } else if tap::starts(&line) {
            return Ok(Some(Syntax::Tap));
        } else if coverage::starts_lcov(text) {
            return Ok(Some(Syntax::Lcov));
        } else if !text.is_empty() {
            first.get_or_insert(Position { line: number, column: 1 });
        }
    }
    Err(unknown(first.unwrap_or(Position::START), "this text"))
}

/// A pipe is copied to a temporary file, because readers go through their input twice.
fn open(path: &Path) -> Result<File> {
    let opened = || {
        let mut pipe: Box<dyn Read> = if path == Path::new("-") {
            Box::new(io::stdin())
        } else if path.metadata()?.is_file() {
            return File::open(path);
        } else {
            Box::new(File::open(path)?)
        };
        let mut copy = tempfile::tempfile()?;
        io::copy(&mut pipe.by_ref().take((MAX_REPORT_MIB << 20) + 1), &mut copy)?;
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

fn unknown(place: Position, what: &str) -> Error {
    place
        .error(format!("{what} is in no format that baton reads"))
        .hint("give JUnit XML, TAP, SARIF, LCOV or Cobertura")
}

fn too_deep(place: Position) -> Error {
    place.error(format!("nested deeper than the limit of {MAX_DEPTH}"))
}

#[cfg(test)]
mod tests;
