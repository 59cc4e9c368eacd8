//! Cobertura's XML.

use super::counter::{Counter, is_hit};
use crate::error::Result;
use crate::evidence::report::format::{Format, Opening, Report};
use crate::evidence::report::xml::{Element, Xml};
use crate::model::{Ratio, Results};

pub const FORMAT: Format = Format {
    name: "cobertura",
    title: "Cobertura",
    recognizes: |opening| matches!(opening, Opening::Xml(root) if root.name == "coverage"),
    read,
};

const MAX_SOURCES: usize = 100;

fn read(Report { bytes, path, reader, inventory, .. }: Report<'_>) -> Result<Results> {
    let mut counter = Counter::new(reader, path, inventory);
    Xml::open(bytes)?.each(|xml, root| match root.name.as_str() {
        "coverage" => node(xml, root, &mut counter),
        _ => Err(xml.unknown_root(&root)),
    })?;
    Ok(counter.finish())
}

fn node(xml: &mut Xml<'_>, element: Element, counter: &mut Counter<'_>) -> Result<()> {
    if let Some(name) = element.get("filename") {
        counter.start_file(&name);
    }
    match element.name.as_str() {
        "project" => return Err(xml.position().unknown_format("Clover without its `generated`")),
        "source" if counter.sources.len() < MAX_SOURCES => {
            counter.sources.push(xml.text()?.resolve(counter.reader.masker).trim().to_owned());
        }
        "line" => line(&element, counter)
            .ok_or_else(|| xml.position().error("a `line` needs a numeric `number` and `hits`"))?,
        _ => {}
    }
    drop(element);
    counter.check_size(|| xml.position())?;
    xml.each(|xml, child| node(xml, child, counter))
}

fn line(line: &Element, counter: &mut Counter<'_>) -> Option<()> {
    let number = line.number("number")?;
    counter.line(number, is_hit(&line.get("hits")?)?);
    counter
        .branches(number, line.get("condition-coverage").and_then(conditions).unwrap_or_default());
    Some(())
}

/// Reads `50% (1/2)`.
fn conditions(text: String) -> Option<Ratio> {
    let (covered, total) = text.split_once('(')?.1.split_once(')')?.0.split_once('/')?;
    Some(Ratio { covered: covered.trim().parse().ok()?, total: total.trim().parse().ok()? })
}
