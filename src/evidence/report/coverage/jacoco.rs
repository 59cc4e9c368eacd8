//! JaCoCo's XML. It names a file by its package.

use super::counter::Counter;
use crate::error::Result;
use crate::evidence::report::format::{Format, Opening, Report};
use crate::evidence::report::xml::{Element, Xml};
use crate::model::{Ratio, Results};

pub const FORMAT: Format = Format {
    name: "jacoco",
    title: "JaCoCo",
    recognizes: |opening| matches!(opening, Opening::Xml(root) if root.name == "report"),
    read,
};

fn read(Report { bytes, path, reader, inventory, .. }: Report<'_>) -> Result<Results> {
    let mut counter = Counter::new(reader, path, inventory);
    counter.sources =
        ["java", "kotlin", "scala", "groovy"].map(|it| format!("src/main/{it}")).into();
    Xml::open(bytes)?.each(|xml, root| match root.name.as_str() {
        "report" => node(xml, root, "", &mut counter),
        _ => Err(xml.unknown_root(&root)),
    })?;
    Ok(counter.finish())
}

fn node(
    xml: &mut Xml<'_>,
    element: Element,
    package: &str,
    counter: &mut Counter<'_>,
) -> Result<()> {
    let name = element.get("name").unwrap_or_default();
    let package = if element.name == "package" { &name } else { package };
    match element.name.as_str() {
        "sourcefile" => counter.start_file(format!("{package}/{name}").trim_start_matches('/')),
        "line" => line(&element, counter)
            .ok_or_else(|| xml.position().error("a `line` needs a numeric `nr` and `ci`"))?,
        _ => {}
    }
    drop(element);
    counter.check_size(|| xml.position())?;
    xml.each(|xml, child| node(xml, child, package, counter))
}

/// `ci` counts the covered instructions, and `cb` and `mb` the covered and missed branches.
fn line(line: &Element, counter: &mut Counter<'_>) -> Option<()> {
    let number = line.number("nr")?;
    counter.line(number, line.number("ci")? > 0);
    let [covered, missed] = ["cb", "mb"].map(|name| line.number(name).unwrap_or(0));
    counter.branches(number, Ratio { covered, total: covered.saturating_add(missed) });
    Some(())
}

#[cfg(test)]
mod tests {
    use crate::evidence::report::tests::*;

    #[test]
    fn a_file_is_found_in_the_module_that_has_the_report() {
        let report = include_str!("../../../../fuzz/seeds/reports/jacoco");
        let results = read_of_run(report);
        assert_eq!(lines(&results), ["shop/Cart.java:3", "shop/Cart.java:4!"]);
        assert_eq!(results.coverage.unwrap().branches, super::Ratio { covered: 1, total: 2 });
        let files = [("api/target/site/report", report), ("api/src/main/java/shop/Cart.java", "")];
        assert_eq!(lines(&read_among(&files))[0], "api/src/main/java/shop/Cart.java:3");
    }
}
