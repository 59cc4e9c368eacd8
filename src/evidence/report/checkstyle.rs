//! Checkstyle's XML, which many other linters write too.

use super::findings::Findings;
use super::format::{Format, Opening, Report};
use super::xml::{Element, Xml};
use crate::error::Result;
use crate::model::{Finding, MAX_LISTED, ProblemKind, Results, Severity};

pub const FORMAT: Format = Format {
    name: "checkstyle",
    title: "Checkstyle",
    recognizes: |opening| matches!(opening, Opening::Xml(root) if root.name == "checkstyle"),
    read,
};

fn read(Report { bytes, reader, .. }: Report<'_>) -> Result<Results> {
    let (mut findings, mut results) = (Findings::new(reader, MAX_LISTED), Results::default());
    let mut visit = |xml: &mut Xml<'_>, element: &Element, file: Option<String>| {
        if element.name == "error" {
            add(element, file, &mut findings);
        } else if element.name == "exception" {
            let message = format!("the tool failed: {}", xml.text()?.resolve(reader.masker));
            results.flag(ProblemKind::Incomplete, reader.masker.name(&message));
        }
        Ok(())
    };
    Xml::open(bytes)?.each(|xml, root| match root.name.as_str() {
        "checkstyle" => xml.each(|xml, child| match child.name.as_str() {
            "file" => xml.each(|xml, element| visit(xml, &element, child.get("name"))),
            _ => visit(xml, &child, None),
        }),
        _ => Err(xml.unknown_root(&root)),
    })?;
    Ok(findings.finish(results))
}

fn add(error: &Element, file: Option<String>, findings: &mut Findings<'_>) {
    let word = error.get("severity").unwrap_or_default();
    if word == "ignore" {
        findings.counts.suppressed += 1;
        return;
    }
    let severity = Severity::from_word(&word).unwrap_or(Severity::Medium);
    findings.add(severity, || Finding {
        confidence: None,
        fingerprint: String::new(),
        severity,
        title: error
            .get("message")
            .or(error.get("source"))
            .unwrap_or_else(|| "(no message)".into()),
        rule: error.get("source"),
        file,
        line: error.number("line"),
        description: String::new(),
        suggestion: String::new(),
    });
}

#[cfg(test)]
mod tests {
    use crate::evidence::report::tests::*;

    #[test]
    fn findings_are_counted_and_listed_worst_first() {
        let results = read(include_str!("../../../fuzz/seeds/reports/checkstyle"));
        let (counts, worst) = (results.findings.unwrap(), &results.top_findings[0]);
        assert_eq!((counts.open, counts.high, counts.medium, counts.suppressed), (2, 1, 1, 1));
        assert_eq!(
            (&*worst.title, worst.file.as_deref(), worst.line),
            ("'b' is not defined", Some("a.js"), Some(7))
        );
    }

    #[test]
    fn a_clean_run_has_no_problem_and_a_crash_has() {
        assert_eq!(problems("<checkstyle/>"), []);
        assert_eq!(
            problems("<checkstyle><file><exception>no</exception></file></checkstyle>"),
            [Incomplete]
        );
    }
}
