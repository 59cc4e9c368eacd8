//! Clover's XML, which Istanbul and PHPUnit write too.

use super::counter::{Counter, is_hit};
use crate::error::Result;
use crate::evidence::report::format::{Format, Opening, Report};
use crate::evidence::report::xml::{Element, Xml};
use crate::model::{Ratio, Results};

pub const FORMAT: Format = Format {
    name: "clover",
    title: "Clover",
    recognizes: |opening| matches!(opening, Opening::Xml(root) if is_root(root)),
    read,
};

fn read(Report { bytes, path, reader, inventory, .. }: Report<'_>) -> Result<Results> {
    let mut counter = Counter::new(reader, path, inventory);
    Xml::open(bytes)?.each(|xml, root| match root.name.as_str() {
        "coverage" => node(xml, root, &mut counter),
        _ => Err(xml.unknown_root(&root)),
    })?;
    Ok(counter.finish())
}

/// Cobertura has the same root, without these attributes.
fn is_root(root: &Element) -> bool {
    let has = |name| root.get(name).is_some();
    root.name == "coverage" && (has("clover") || has("generated")) && !has("line-rate")
}

fn node(xml: &mut Xml<'_>, element: Element, counter: &mut Counter<'_>) -> Result<()> {
    match element.name.as_str() {
        // The coverage of the tests themselves.
        "testproject" => return Ok(()),
        "file" => {
            counter.start_file(&element.get("path").or(element.get("name")).unwrap_or_default())
        }
        "line" if element.get("type").as_deref() != Some("method") => line(&element, counter)
            .ok_or_else(|| xml.position().error("a `line` needs a numeric `num` and `count`"))?,
        _ => {}
    }
    drop(element);
    counter.check_size(|| xml.position())?;
    xml.each(|xml, child| node(xml, child, counter))
}

fn line(line: &Element, counter: &mut Counter<'_>) -> Option<()> {
    let (number, sides) =
        (line.number("num")?, line.number("truecount").zip(line.number("falsecount")));
    let (hit, branches) = match line.get("count") {
        // With these Istanbul counts the branches that were and were not taken.
        Some(count) => {
            let (covered, missed) = sides.unwrap_or_default();
            (is_hit(&count)?, Ratio { covered, total: covered.saturating_add(missed) })
        }
        // Clover itself counts how often a condition was true and false.
        None => {
            let covered = sides.map(|(yes, no)| yes.min(1) + no.min(1))?;
            (covered > 0, Ratio { covered, total: 2 })
        }
    };
    counter.line(number, hit);
    counter.branches(number, branches);
    Some(())
}

#[cfg(test)]
mod tests {
    use crate::evidence::report::tests::*;

    #[test]
    fn statements_and_both_kinds_of_condition_count() {
        let results = read_of_run(include_str!("../../../../fuzz/seeds/reports/clover"));
        assert_eq!(lines(&results), ["src/a.js:2", "src/a.js:3!", "src/a.js:4"]);
        assert_eq!(results.coverage.unwrap().branches, super::Ratio { covered: 2, total: 6 });
    }
}
