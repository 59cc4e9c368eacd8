//! LCOV and Cobertura.
//!
//! Both can name a line several times: once for each test, class or method. A line counts once,
//! and is covered if any mention says so.

use std::collections::HashMap;
use std::hash::{BuildHasher, Hash};
use std::path::Path;

use super::format::{Format, Opening, Reader, Report};
use super::input::{Input, Position};
use super::xml::{Element, Xml};
use crate::error::{Error, Result};
use crate::evidence::collector::Collector;
use crate::model::{Coverage, Ratio, Results};

pub const LCOV: Format = Format {
    name: "lcov",
    title: "LCOV",
    recognizes: |opening| matches!(opening, Opening::Line(line) if starts_lcov(line.trim_start())),
    read: read_lcov,
};

pub const COBERTURA: Format = Format {
    name: "cobertura",
    title: "Cobertura",
    recognizes: |opening| matches!(opening, Opening::Xml(root) if root.name == "coverage"),
    read: read_cobertura,
};

/// Bounds the memory. An entry holds 64 neighbouring lines, or the branches of one line.
const MAX_ENTRIES: usize = 3_000_000;
const MAX_SOURCES: usize = 100;

struct CoverageCounter<'a> {
    reader: &'a Reader<'a>,
    inventory: &'a mut Collector,
    /// The folders that Cobertura's file names start from.
    sources: Vec<String>,
    lines: BitSets,
    branches: BitSets,
    /// From LCOV records that give only their totals.
    summarised: Coverage,
}

impl<'a> CoverageCounter<'a> {
    fn new(reader: &'a Reader<'a>, inventory: &'a mut Collector) -> Self {
        let (sources, lines, branches, summarised) = Default::default();
        Self { reader, inventory, sources, lines, branches, summarised }
    }

    /// Returns the key of the file, whose lines follow.
    fn start_file(&mut self, name: &str) -> u64 {
        if self.inventory.is_on() {
            self.inventory.start_file(self.locate(name));
        }
        self.lines.key(name)
    }

    /// Of several sources within the root, the one that has the file is meant.
    fn locate(&self, name: &str) -> String {
        let joined = self.sources.iter().map(|source| Path::new(source).join(name));
        let paths = joined.map(|path| self.reader.relative(&path.to_string_lossy()));
        let inside = Vec::from_iter(paths.filter(|path| Path::new(path).is_relative()));
        let found = inside.iter().find(|path| self.reader.root.join(path).is_file());
        found.or(inside.first()).cloned().unwrap_or_else(|| self.reader.relative(name))
    }

    fn line(&mut self, file: u64, number: u64, hit: bool) {
        self.lines.mark(file, number, hit);
        self.inventory.line(number, hit);
    }

    fn finish(self) -> Results {
        let counted = Coverage { lines: self.lines.ratio(), branches: self.branches.ratio() };
        Results { coverage: Some(counted.plus(self.summarised)), ..Results::default() }
    }

    fn check_size(&self, place: impl FnOnce() -> Position) -> Result<()> {
        if self.lines.0.len() + self.branches.0.len() <= MAX_ENTRIES {
            return Ok(());
        }
        let error = place().error(format!("more than {MAX_ENTRIES} groups of lines and branches"));
        Err(error.hint("split the report"))
    }

    /// Reads an element of a Cobertura report, and all below it.
    fn cobertura(&mut self, xml: &mut Xml<'_>, element: Element, file: u64) -> Result<()> {
        let file = element.get("filename").map_or(file, |name| self.start_file(&name));
        match element.name.as_str() {
            "project" => return Err(xml.position().unknown_format("a Clover report")),
            "source" if self.sources.len() < MAX_SOURCES => {
                self.sources.push(xml.text()?.resolve(self.reader.masker).trim().to_owned());
            }
            "line" => self.cobertura_line(&element, file).ok_or_else(|| {
                xml.position().error("a `line` needs a numeric `number` and `hits`")
            })?,
            _ => {}
        }
        drop(element);
        self.check_size(|| xml.position())?;
        xml.each(|xml, child| self.cobertura(xml, child, file))
    }

    fn cobertura_line(&mut self, line: &Element, file: u64) -> Option<()> {
        let number = line.number("number")?;
        self.line(file, number, is_hit(&line.get("hits")?)?);
        let branches = line.get("condition-coverage").and_then(conditions).unwrap_or_default();
        for branch in 0..branches.total.min(1024) {
            self.branches.mark((file, number), branch, branch < branches.covered);
        }
        Some(())
    }
}

fn read_cobertura(report: Report<'_>) -> Result<Results> {
    let mut counter = CoverageCounter::new(report.reader, report.inventory);
    Xml::open(report.bytes)?.each(|xml, root| match root.name.as_str() {
        "coverage" => counter.cobertura(xml, root, 0),
        _ => Err(xml.unknown_root(&root)),
    })?;
    Ok(counter.finish())
}

/// Reads `50% (1/2)`.
fn conditions(text: String) -> Option<Ratio> {
    let (covered, total) = text.split_once('(')?.1.split_once(')')?.0.split_once('/')?;
    Some(Ratio { covered: covered.trim().parse().ok()?, total: total.trim().parse().ok()? })
}

fn starts_lcov(line: &str) -> bool {
    line.starts_with("TN:") || line.starts_with("SF:")
}

fn read_lcov(report: Report<'_>) -> Result<Results> {
    let mut input = Input::open(report.bytes)?;
    let mut counter = CoverageCounter::new(report.reader, report.inventory);
    let mut record: Option<Record> = None;
    let mut number = 0;
    while let Some(line) = input.line()? {
        number += 1;
        let place = Position { line: number, column: 1 };
        let (key, value) = line.trim_start().split_once(':').unwrap_or((line.trim_start(), ""));
        match (key, &mut record) {
            ("SF", None) => {
                record = Some(Record { file: counter.start_file(value), ..Record::default() })
            }
            ("SF", Some(_)) => return Err(unended(place)),
            ("end_of_record", _) => record.take().unwrap_or_default().end(&mut counter),
            (_, Some(record)) => record
                .read(key, value, &mut counter)
                .ok_or_else(|| place.error(format!("malformed `{key}` line")))?,
            ("DA" | "BRDA", None) => return Err(place.error("a count comes before any `SF` line")),
            _ => {}
        }
        counter.check_size(|| place)?;
    }
    if record.is_some() { Err(unended(input.position())) } else { Ok(counter.finish()) }
}

fn unended(place: Position) -> Error {
    place.cut_short("an LCOV record has no `end_of_record`")
}

/// What LCOV says of one source file.
#[derive(Default)]
struct Record {
    file: u64,
    stated: Coverage,
    has_lines: bool,
    has_branches: bool,
}

impl Record {
    fn read(&mut self, key: &str, value: &str, counter: &mut CoverageCounter<'_>) -> Option<()> {
        let number = |text: &str| text.trim().parse::<u64>().ok();
        match key {
            "DA" => {
                let mut fields = value.split(',');
                counter.line(self.file, number(fields.next()?)?, is_hit(fields.next()?)?);
                self.has_lines = true;
            }
            "BRDA" => {
                // The branch is a number, or since LCOV 2 an expression that may hold commas.
                let (branch, taken) = value.rsplit_once(',')?;
                let hit = taken.trim() != "-" && is_hit(taken)?;
                let numbered = branch.rsplit_once(',').and_then(|(at, n)| Some((at, number(n)?)));
                let (group, index) = numbered.unwrap_or((branch, 0));
                counter.branches.mark((self.file, group), index, hit);
                self.has_branches = true;
            }
            "LF" => self.stated.lines.total = number(value)?,
            "LH" => self.stated.lines.covered = number(value)?,
            "BRF" => self.stated.branches.total = number(value)?,
            "BRH" => self.stated.branches.covered = number(value)?,
            _ => {}
        }
        Some(())
    }

    fn end(self, counter: &mut CoverageCounter<'_>) {
        let unless = |detailed, Ratio { covered, total }| {
            if detailed { Ratio::default() } else { Ratio { covered: covered.min(total), total } }
        };
        counter.summarised = counter.summarised.plus(Coverage {
            lines: unless(self.has_lines, self.stated.lines),
            branches: unless(self.has_branches, self.stated.branches),
        });
    }
}

/// Counters overflow into negative and exponent forms.
fn is_hit(count: &str) -> Option<bool> {
    count.trim().parse::<f64>().ok().map(|count| count > 0.0)
}

/// Sets of numbered things, 64 to an entry: those that exist, and those that are covered.
#[derive(Default)]
struct BitSets(HashMap<u64, (u64, u64)>);

impl BitSets {
    fn key(&self, of: impl Hash) -> u64 {
        self.0.hasher().hash_one(of)
    }

    fn mark(&mut self, group: impl Hash, index: u64, hit: bool) {
        let (found, covered) = self.0.entry(self.key((group, index / 64))).or_default();
        *found |= 1 << (index % 64);
        *covered |= u64::from(hit) << (index % 64);
    }

    fn ratio(&self) -> Ratio {
        let ratios = self.0.values().map(|(found, covered)| Ratio {
            covered: covered.count_ones().into(),
            total: found.count_ones().into(),
        });
        ratios.fold(Ratio::default(), Ratio::plus)
    }
}
