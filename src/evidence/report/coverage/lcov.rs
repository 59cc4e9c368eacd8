//! LCOV's tracefile.

use super::counter::{Counter, is_hit};
use crate::error::{Error, Result};
use crate::evidence::report::format::{Format, Opening, Report};
use crate::evidence::report::input::{Input, Position};
use crate::model::{Coverage, Ratio, Results};

pub const FORMAT: Format = Format {
    name: "lcov",
    title: "LCOV",
    recognizes: |opening| matches!(opening, Opening::Line(line) if starts(line.trim_start())),
    read,
};

fn starts(line: &str) -> bool {
    line.starts_with("TN:") || line.starts_with("SF:")
}

fn read(report: Report<'_>) -> Result<Results> {
    let mut input = Input::open(report.bytes)?;
    let mut counter = Counter::new(report.reader, report.path, report.inventory);
    let mut record: Option<Record> = None;
    let mut number = 0;
    while let Some(line) = input.line()? {
        number += 1;
        let place = Position { line: number, column: 1 };
        let (key, value) = line.trim_start().split_once(':').unwrap_or((line.trim_start(), ""));
        match (key, &mut record) {
            ("SF", None) => {
                counter.start_file(value);
                record = Some(Record::default());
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
    stated: Coverage,
    has_lines: bool,
    has_branches: bool,
}

impl Record {
    fn read(&mut self, key: &str, value: &str, counter: &mut Counter<'_>) -> Option<()> {
        let number = |text: &str| text.trim().parse::<u64>().ok();
        match key {
            "DA" => {
                let mut fields = value.split(',');
                counter.line(number(fields.next()?)?, is_hit(fields.next()?)?);
                self.has_lines = true;
            }
            "BRDA" => {
                // The branch is a number, or since LCOV 2 an expression that may hold commas.
                let (branch, taken) = value.rsplit_once(',')?;
                let hit = taken.trim() != "-" && is_hit(taken)?;
                let numbered = branch.rsplit_once(',').and_then(|(at, n)| Some((at, number(n)?)));
                let (group, index) = numbered.unwrap_or((branch, 0));
                counter.branch(group, index, hit);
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

    fn end(self, counter: &mut Counter<'_>) {
        let unless = |detailed, Ratio { covered, total }| {
            if detailed { Ratio::default() } else { Ratio { covered: covered.min(total), total } }
        };
        counter.summarised = counter.summarised.plus(Coverage {
            lines: unless(self.has_lines, self.stated.lines),
            branches: unless(self.has_branches, self.stated.branches),
        });
    }
}
