//! NUnit's XML: version 3 has the root `test-run`, and version 2 `test-results`.

use super::format::{Format, Opening, Report};
use super::tally::{Tally, Test, method_name};
use super::xml::{Element, Xml};
use crate::error::Result;
use crate::model::{Outcome, Results};

pub const FORMAT: Format = Format {
    name: "nunit",
    title: "NUnit",
    recognizes: |opening| matches!(opening, Opening::Xml(root) if is_root(root)),
    read,
};

fn is_root(element: &Element) -> bool {
    // Runners that embed NUnit may write a suite alone.
    matches!(element.name.as_str(), "test-run" | "test-results" | "test-suite")
}

fn read(Report { bytes, reader, inventory, .. }: Report<'_>) -> Result<Results> {
    let (mut tally, mut total, mut failing) = (Tally::new(reader, inventory), 0_u64, 0);
    Xml::open(bytes)?.each(|xml, root| {
        if !is_root(&root) {
            return Err(xml.unknown_root(&root));
        }
        let count = |name| root.number(name).unwrap_or(0);
        total = total.saturating_add(count("total"));
        failing = ["failed", "failures", "errors"]
            .map(count)
            .into_iter()
            .fold(failing, u64::saturating_add);
        node(xml, root, &mut tally).map(drop)
    })?;
    tally.check_totals(total, failing);
    Ok(tally.finish())
}

/// Reads a suite or a case, and says whether it has shown a failure.
fn node(xml: &mut Xml<'_>, element: Element, tally: &mut Tally<'_>) -> Result<bool> {
    let (is_case, outcome) = (element.name == "test-case", outcome(&element));
    let class = element.get("classname");
    let name =
        element.get(if class.is_some() { "name" } else { "fullname" }).or(element.get("name"));
    let name = name.unwrap_or_else(|| element.name.clone());
    drop(element);
    let (mut message, mut child_failed) = (String::new(), false);
    xml.each(|xml, child| {
        match child.name.as_str() {
            "test-suite" | "test-case" | "results" => child_failed |= node(xml, child, tally)?,
            "failure" | "reason" => message = xml.texts(tally.reader.masker)?,
            _ => {}
        }
        Ok(())
    })?;
    let has_failed = outcome.is_some_and(Outcome::is_failing);
    if is_case {
        let name = method_name(class.as_deref(), &name);
        tally.test(Test { name, outcome, message, ..Test::default() });
    } else if has_failed && !child_failed {
        tally.broken(&name, &message);
    }
    Ok(has_failed || child_failed)
}

fn outcome(element: &Element) -> Option<Outcome> {
    let get = |name| element.get(name).unwrap_or_default().to_ascii_lowercase();
    match (get("result").as_str(), get("label").as_str()) {
        ("error" | "notrunnable" | "cancelled", _)
        | ("failed", "error" | "invalid" | "cancelled") => Some(Outcome::Errored),
        ("failed" | "failure", _) => Some(Outcome::Failed),
        ("passed" | "success" | "warning", _) => Some(Outcome::Passed),
        ("skipped" | "ignored" | "inconclusive", _) => Some(Outcome::Skipped),
        // Before version 2.5 there is no `result`.
        ("", _) if get("executed") == "false" => Some(Outcome::Skipped),
        ("", _) if get("success") == "true" => Some(Outcome::Passed),
        ("", _) if get("success") == "false" => Some(Outcome::Failed),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use crate::evidence::report::tests::*;

    #[test]
    fn both_versions_give_the_same_tests() {
        let second = r#"<test-results total="3" errors="1"><test-suite name="Cart" success="False"><results>
            <test-case name="Shop.Cart.Adds(1.5)" executed="True" success="True"/>
            <test-case name="Shop.Cart.Sums" result="Error"><failure><message>got 3</message></failure></test-case>
            <test-case name="Shop.Cart.Later" executed="False"/></results></test-suite></test-results>"#;
        for report in [include_str!("../../../fuzz/seeds/reports/nunit"), second] {
            let results = read_of_run(report);
            assert_eq!(cases(&results)[0], ("Shop.Cart › Sums", "got 3"));
            let expected = [
                "Passed Shop.Cart › Adds(1.5)",
                "Errored Shop.Cart › Sums",
                "Skipped Shop.Cart › Later",
            ];
            assert_eq!(listed(&results), expected);
        }
    }

    #[test]
    fn a_failure_that_no_case_shows_is_a_problem() {
        let report = |totals, suite| {
            format!(
                "<test-run {totals}><test-suite {suite}><test-case result='Passed'/></test-suite></test-run>"
            )
        };
        assert_eq!(
            problems("<test-suite result='Failed'><test-case result='Passed'/></test-suite>"),
            [Aborted]
        );
        assert_eq!(problems(report("total='1'", "result='Passed'")), []);
        assert_eq!(
            problems(report("result='Failed'", "result='Failed' site='TearDown'")),
            [Aborted]
        );
        assert_eq!(problems(report("failed='1'", "result='Passed'")), [Incomplete]);
    }
}
