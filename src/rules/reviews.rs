//! What reviewers under `baton work` have found, as one result.

use crate::model::{Finding, MAX_LISTED, StageReport, StageResult, fingerprint};

/// A finding that gives no confidence stays. Says how many were dropped.
pub fn drop_unsure(findings: &mut Vec<Finding>, least: Option<f64>) -> usize {
    let least = (least.unwrap_or_default() * 100.0).round();
    findings.extract_if(.., |it| it.confidence.is_some_and(|it| f64::from(it) < least)).count()
}

/// The results of reviewers that ran side by side, by name. They changed nothing, so what they
/// say is notes, and never the summary of the change.
pub fn merge(results: Vec<(String, StageResult)>) -> StageResult {
    let (mut account, mut findings) = (StageReport::default(), None::<Vec<Finding>>);
    let (mut notes, mut questions, mut returns) = (Vec::new(), Vec::new(), Vec::new());
    for (name, StageResult { account: mut own, question, send_back }) in results {
        let signed = |text: String| format!("{name}: {text}");
        notes.extend(own.notes.take().or(own.summary.take()).map(signed));
        questions.extend(question);
        returns.extend(send_back.map(signed));
        if let Some(found) = own.findings.take() {
            add(findings.get_or_insert_default(), found);
        }
        account = account.then(StageReport { summary: None, ..own });
    }
    if let Some(findings) = &mut findings {
        findings.sort_by_key(|finding| finding.severity);
        findings.truncate(MAX_LISTED);
        fingerprint(findings);
    }
    let joined = |texts: Vec<String>| (!texts.is_empty()).then(|| texts.join("\n\n"));
    let account = StageReport { notes: joined(notes), findings, ..account };
    StageResult { account, question: joined(questions), send_back: joined(returns) }
}

/// Of two that are alike, the graver stays. One reviewer's own findings are never alike.
fn add(all: &mut Vec<Finding>, found: Vec<Finding>) {
    let earlier = all.len();
    for finding in found {
        match all.iter_mut().take(earlier).find(|known| known.is_like(&finding)) {
            Some(known) if finding.severity < known.severity => *known = finding,
            Some(_) => {}
            None => all.push(finding),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Severity::{self, *};

    fn review(findings: &[(&str, u64, Severity)]) -> (String, StageResult) {
        let findings = findings.iter().map(|(title, line, severity)| Finding {
            title: (*title).into(),
            line: Some(*line),
            severity: *severity,
            ..Finding::default()
        });
        let account = StageReport {
            findings: Some(findings.collect()),
            summary: Some("Seen".into()),
            ..Default::default()
        };
        ("a".into(), StageResult { account, ..Default::default() })
    }

    #[test]
    fn the_same_finding_counts_once_at_its_gravest() {
        let first = review(&[("Leak", 10, Low), ("Typo", 1, Low), ("Typo", 2, Low)]);
        let merged =
            merge(vec![first, review(&[("leak.", 12, High), ("Leak", 90, Medium)])]).account;
        let found = merged.findings.unwrap().into_iter().map(|it| (it.line.unwrap(), it.severity));
        assert_eq!(Vec::from_iter(found), [(12, High), (90, Medium), (1, Low), (2, Low)]);
        assert_eq!((merged.summary, merged.notes.unwrap()), (None, "a: Seen\n\na: Seen".into()));
    }
}
