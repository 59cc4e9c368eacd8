//! TRX, which `dotnet test` and Visual Studio write.

use std::collections::HashMap;

use super::format::{Format, Opening, Report};
use super::tally::{Tally, Test, method_name};
use super::xml::{Element, Xml};
use crate::error::Result;
use crate::evidence::collector::MAX_TESTS;
use crate::model::{Outcome, ProblemKind, Results};

pub const FORMAT: Format = Format {
    name: "trx",
    title: "TRX",
    recognizes: |opening| matches!(opening, Opening::Xml(root) if root.name == "TestRun"),
    read,
};

/// Without an inventory a class only adorns a listed case, which is not worth much memory.
const FEW_CLASSES: usize = 20_000;

struct Trx<'a> {
    tally: Tally<'a>,
    /// By the test's id.
    classes: HashMap<String, String>,
    /// Results that only hold others, and that the totals may count.
    parents: u64,
    total: u64,
    failing: u64,
}

fn read(Report { bytes, reader, inventory, .. }: Report<'_>) -> Result<Results> {
    // The definitions may come after the results.
    let (mut classes, most) =
        (HashMap::new(), if inventory.is_on() { MAX_TESTS } else { FEW_CLASSES });
    Xml::open(bytes)?.each(|xml, root| find_classes(xml, root, &mut classes, most))?;
    let mut trx =
        Trx { tally: Tally::new(reader, inventory), classes, parents: 0, total: 0, failing: 0 };
    Xml::open(bytes)?.each(|xml, root| match root.name.as_str() {
        "TestRun" => xml.each(|xml, part| match part.name.as_str() {
            "Results" => xml.each(|xml, result| trx.result(xml, result)),
            "ResultSummary" => trx.summary(xml, &part),
            _ => Ok(()),
        }),
        _ => Err(xml.unknown_root(&root)),
    })?;
    trx.tally.check_totals(trx.total.saturating_sub(trx.parents), trx.failing);
    Ok(trx.tally.finish())
}

fn find_classes(
    xml: &mut Xml<'_>,
    element: Element,
    classes: &mut HashMap<String, String>,
    most: usize,
) -> Result<()> {
    let (name, id) = (element.name.clone(), element.get("id"));
    drop(element);
    xml.each(|xml, child| match name.as_str() {
        "TestRun" | "TestDefinitions" => find_classes(xml, child, classes, most),
        "UnitTest" if classes.len() < most => {
            // An older class is followed by its assembly and version.
            let class =
                child.get("className").and_then(|it| Some(it.split(',').next()?.to_owned()));
            classes.extend(id.clone().zip(class));
            Ok(())
        }
        _ => Ok(()),
    })
}

impl Trx<'_> {
    fn result(&mut self, xml: &mut Xml<'_>, result: Element) -> Result<()> {
        let class = result.get("testId").and_then(|id| self.classes.get(&id));
        let name =
            method_name(class.map(String::as_str), &result.get("testName").unwrap_or_default());
        let mut test = Test { name, outcome: outcome(&result), ..Test::default() };
        drop(result);
        let (before, masker) = (self.tally.counts(), self.tally.reader.masker);
        xml.each(|xml, child| match child.name.as_str() {
            "InnerResults" => xml.each(|xml, row| self.result(xml, row)),
            "Output" => xml.each(|xml, part| match part.name.as_str() {
                "ErrorInfo" => xml.texts(masker).map(|text| test.message = text),
                _ => Ok(()),
            }),
            _ => Ok(()),
        })?;
        // A test with rows of data counts by its rows, unless it failed and none of them did.
        let after = self.tally.counts();
        let failed_alone =
            test.outcome.is_none_or(Outcome::is_failing) && after.failing() == before.failing();
        if after.total == before.total || failed_alone {
            self.tally.test(test);
        } else {
            self.parents += 1;
        }
        Ok(())
    }

    fn summary(&mut self, xml: &mut Xml<'_>, summary: &Element) -> Result<()> {
        let (mut cause, masker) = (String::new(), self.tally.reader.masker);
        xml.each(|xml, child| match child.name.as_str() {
            "Counters" => {
                let count = |name| child.number(name).unwrap_or(0);
                self.total = self.total.saturating_add(count("total"));
                let failing = ["failed", "error", "timeout", "aborted"].map(count);
                self.failing = failing.into_iter().fold(self.failing, u64::saturating_add);
                Ok(())
            }
            "RunInfos" => xml.each(|xml, info| match outcome(&info) {
                Some(Outcome::Errored) => xml.texts(masker).map(|text| cause = format!(": {text}")),
                _ => Ok(()),
            }),
            _ => Ok(()),
        })?;
        // When the test host crashes, only the tests before the crash have results.
        let has_failed =
            summary.get("outcome").is_some() && outcome(summary).is_none_or(Outcome::is_failing);
        // In older files the summary comes first, so its counters have to explain it.
        if has_failed && self.failing == 0 && self.tally.counts().failing() == 0 {
            self.tally
                .flag(ProblemKind::Aborted, &format!("the run failed outside its tests{cause}"));
        }
        Ok(())
    }
}

fn outcome(element: &Element) -> Option<Outcome> {
    match element.get("outcome")?.as_str() {
        "Passed" | "Completed" | "Warning" => Some(Outcome::Passed),
        "NotExecuted" | "Inconclusive" => Some(Outcome::Skipped),
        "Failed" | "Timeout" => Some(Outcome::Failed),
        "Error" | "Aborted" | "NotRunnable" | "Disconnected" => Some(Outcome::Errored),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use crate::evidence::report::tests::*;

    #[test]
    fn tests_get_their_class_and_count_by_their_rows() {
        let results = read_of_run(include_str!("../../../fuzz/seeds/reports/trx"));
        assert_eq!(cases(&results)[0], ("Shop.Cart › Sums (1.5)", "got 3\nat Cart.cs"));
        assert_eq!(
            listed(&results),
            [
                "Passed Shop.Cart › Sums (1)",
                "Failed Shop.Cart › Sums (1.5)",
                "Skipped Shop.Pay › Later",
            ]
        );
    }

    #[test]
    fn a_run_that_crashed_or_hides_tests_is_a_problem() {
        for (summary, expected) in [
            ("outcome='Completed'><Counters total='1'/>", &[][..]),
            ("outcome='Failed'><Counters total='1'/>", &[Aborted]),
            ("outcome='Completed'><Counters total='2'/>", &[Incomplete]),
            ("outcome='Failed'><Counters total='1' failed='1'/>", &[Incomplete]),
        ] {
            let results = "<Results><UnitTestResult testName='a' outcome='Passed'/></Results>";
            let report =
                format!("<TestRun>{results}<ResultSummary {summary}</ResultSummary></TestRun>");
            assert_eq!(problems(report), expected, "{summary}");
        }
    }
}
