//! xUnit.net's own XML. Other tools' "xunit" reports are JUnit.

use super::format::{Format, Opening, Report};
use super::tally::{Tally, Test, method_name};
use super::xml::{Element, Xml};
use crate::error::Result;
use crate::model::{Outcome, Results};

pub const FORMAT: Format = Format {
    name: "xunit",
    title: "xUnit.net",
    recognizes: |opening| matches!(opening, Opening::Xml(root) if is_root(root)),
    read,
};

struct Xunit<'a> {
    tally: Tally<'a>,
    total: u64,
    failing: u64,
}

fn is_root(element: &Element) -> bool {
    matches!(element.name.as_str(), "assemblies" | "assembly")
}

fn read(Report { bytes, reader, inventory, .. }: Report<'_>) -> Result<Results> {
    let mut xunit = Xunit { tally: Tally::new(reader, inventory), total: 0, failing: 0 };
    Xml::open(bytes)?.each(|xml, root| match is_root(&root) {
        true => xunit.node(xml, root),
        false => Err(xml.unknown_root(&root)),
    })?;
    xunit.tally.check_totals(xunit.total, xunit.failing);
    Ok(xunit.tally.finish())
}

impl Xunit<'_> {
    fn node(&mut self, xml: &mut Xml<'_>, element: Element) -> Result<()> {
        let count = |name| element.number(name).unwrap_or(0);
        match element.name.as_str() {
            "test" => return self.test(xml, &element),
            "error" | "failure" => {
                let name = element
                    .get("name")
                    .or(element.get("type"))
                    .unwrap_or_else(|| "a fixture".into());
                let cause = self.message(xml)?;
                self.tally.broken(&name, &cause);
            }
            "assembly" => {
                self.total = self.total.saturating_add(count("total"));
                self.failing =
                    self.failing.saturating_add(count("failed")).saturating_add(count("errors"));
            }
            _ => {}
        }
        drop(element);
        xml.each(|xml, child| self.node(xml, child))
    }

    fn test(&mut self, xml: &mut Xml<'_>, test: &Element) -> Result<()> {
        let outcome = match test.get("result").as_deref() {
            Some("Pass") => Some(Outcome::Passed),
            Some("Fail") => Some(Outcome::Failed),
            Some("Skip" | "NotRun") => Some(Outcome::Skipped),
            _ => None,
        };
        self.tally.test(Test {
            name: method_name(test.get("type").as_deref(), &test.get("name").unwrap_or_default()),
            outcome,
            message: self.message(xml)?,
            file: test.get("source-file"),
            line: test.number("source-line"),
        });
        Ok(())
    }

    fn message(&self, xml: &mut Xml<'_>) -> Result<String> {
        let (mut message, masker) = (String::new(), self.tally.reader.masker);
        xml.each(|xml, child| match child.name.as_str() {
            "failure" => xml.texts(masker).map(|text| message = text),
            "reason" | "message" => xml.text().map(|text| message = text.resolve(masker)),
            _ => Ok(()),
        })?;
        Ok(message)
    }
}

#[cfg(test)]
mod tests {
    use crate::evidence::report::tests::*;

    #[test]
    fn tests_are_named_and_a_failed_cleanup_is_none() {
        let results = read_of_run(include_str!("../../../fuzz/seeds/reports/xunit"));
        assert_eq!(
            cases(&results),
            [("Shop.Cart › Sums(n: 1.5)", "got 3"), ("Shop.Cart › Is later", "why")]
        );
        assert_eq!(
            listed(&results),
            [
                "Passed Shop.Cart › Adds",
                "Failed Shop.Cart › Sums(n: 1.5)",
                "Skipped Shop.Cart › Is later",
                "Unloaded Shop.Pay",
            ]
        );
    }

    #[test]
    fn totals_that_claim_more_are_a_problem() {
        for totals in ["total='2'", "failed='1'", "errors='1'"] {
            assert_eq!(
                problems(format!("<assembly {totals}><test result='Pass'/></assembly>")),
                [Incomplete]
            );
        }
    }
}
