//! The profile that `go test -coverprofile` writes. Every line of a block counts.

use std::ops::RangeInclusive;
use std::path::Path;

use super::counter::{Counter, is_hit};
use crate::error::Result;
use crate::evidence::report::format::{Format, Opening, Report};
use crate::evidence::report::input::{Input, Position};
use crate::model::Results;

pub const FORMAT: Format = Format {
    name: "go-cover",
    title: "Go's cover profile",
    recognizes: |opening| matches!(opening, Opening::Line(line) if is_mode(line.trim_start())),
    read,
};

/// Bounds the time, since one short line can span any number of them.
const MAX_SPANNED: u64 = 100_000_000;

fn is_mode(line: &str) -> bool {
    matches!(line, "mode: set" | "mode: count" | "mode: atomic")
}

fn read(Report { bytes, path, reader, inventory, .. }: Report<'_>) -> Result<Results> {
    let (mut input, mut counter) = (Input::open(bytes)?, Counter::new(reader, path, inventory));
    let module = counter.folders.iter().find_map(|folder| module(folder)).unwrap_or_default();
    let (mut number, mut spanned, mut has_started) = (0, 0_u64, false);
    while let Some(line) = input.line()? {
        number += 1;
        let (place, line) = (Position { line: number, column: 1 }, line.trim_start());
        has_started |= is_mode(line);
        if !has_started || is_mode(line) || line.is_empty() {
            continue;
        }
        let (file, lines, statements, hit) =
            block(line).ok_or_else(|| place.error("malformed block"))?;
        spanned = spanned.saturating_add(lines.end().saturating_sub(*lines.start()));
        if spanned > MAX_SPANNED {
            return Err(place
                .error(format!("its blocks span more than {MAX_SPANNED} lines"))
                .hint("split the report"));
        }
        counter.start_file(file.strip_prefix(&module).unwrap_or(file));
        lines.filter(|_| statements > 0).for_each(|line| counter.line(line, hit));
        counter.check_size(|| place)?;
    }
    Ok(counter.finish())
}

/// What the import paths of the module in this folder start with.
fn module(folder: &Path) -> Option<String> {
    let file = Some(folder.join("go.mod")).filter(|file| file.is_file())?;
    let text = std::fs::read_to_string(file).ok()?;
    let name =
        text.lines().find_map(|line| line.strip_prefix("module ")?.split_whitespace().next())?;
    Some(format!("{}/", name.trim_matches('"')))
}

/// `example.com/shop/cart.go:3.19,4.11 1 1` gives a file, its lines, the statements and the hits.
fn block(line: &str) -> Option<(&str, RangeInclusive<u64>, u64, bool)> {
    let (file, rest) = line.rsplit_once(':')?;
    let [first, _, last, _, statements, hits] = Vec::from_iter(rest.split(['.', ',', ' ']))[..]
    else {
        return None;
    };
    Some((file, first.parse().ok()?..=last.parse().ok()?, statements.parse().ok()?, is_hit(hits)?))
}

#[cfg(test)]
mod tests {
    use crate::evidence::report::tests::*;

    #[test]
    fn a_line_ran_if_any_block_on_it_did() {
        let report = include_str!("../../../../fuzz/seeds/reports/go-cover");
        let files =
            [("api/report", report), ("api/go.mod", "module example.com/shop\n"), ("api/a.go", "")];
        assert_eq!(lines(&read_among(&files)), ["api/a.go:3", "api/a.go:4", "api/a.go:5!"]);
        assert_eq!(read(report.repeat(2)).coverage, read(report).coverage);
        assert!(refusal("mode: set\na.go:1.1,999999999999.1 1 1").ends_with(" lines"));
    }
}
