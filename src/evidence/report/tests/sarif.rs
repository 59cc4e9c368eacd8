use super::*;
use crate::model::Severity::{self, High, Info, Low, Medium};

/// The rules come after the results, as many tools write them.
pub fn log(results: &str) -> String {
    format!(
        r#"{{"version": "2.1.0", "runs": [{{"results": [{results}],
        "tool": {{
          "driver": {{"name": "lint", "rules": [
            {{"id": "E", "defaultConfiguration": {{"level": "error"}},
              "messageStrings": {{"m": {{"text": "{{0}} is {{{{bad}}}}"}}}}}},
            {{"id": "plain"}},
            {{"id": "lowered", "defaultConfiguration": {{"level": "error"}}}}]}},
          "extensions": [{{"rules": [{{"id": "X", "defaultConfiguration": {{"level": "note"}}}}]}}]}},
        "invocations": [{{"executionSuccessful": true, "ruleConfigurationOverrides": [
          {{"descriptor": {{"index": 2}}, "configuration": {{"level": "note"}}}}]}}],
        "originalUriBaseIds": {{"ROOT": {{"uri": "file://$ROOT/"}},
          "SRC": {{"uri": "src/", "uriBaseId": "ROOT"}}, "FAR": {{"uri": "file:///far/"}}}},
        "artifacts": [{{"location": {{"uri": "listed.c"}}}}]}}]}}"#
    )
}

fn severity(result: &str) -> Option<Severity> {
    read(log(result)).top_findings.first().map(|finding| finding.severity)
}

#[test]
fn the_level_is_the_results_then_the_rules_then_warning() {
    for (result, expected) in [
        (r#"{"ruleId": "E", "level": "note"}"#, Some(Low)),
        (r#"{"ruleId": "E"}"#, Some(High)),
        (r#"{"ruleIndex": 0}"#, Some(High)),
        (r#"{"ruleIndex": 0.0}"#, Some(High)),
        (r#"{"ruleIndex": "0"}"#, Some(High)),
        (r#"{"ruleId": "E/variant", "ruleIndex": -1}"#, Some(High)),
        (r#"{"rule": {"index": 0, "toolComponent": {"index": 0}}}"#, Some(Low)),
        (r#"{"ruleId": "lowered"}"#, Some(Low)),
        (r#"{"ruleId": "plain"}"#, Some(Medium)),
        (r#"{"ruleId": "unknown", "level": null}"#, Some(Medium)),
        (r#"{"ruleId": "E", "kind": "review"}"#, Some(Info)),
        (r#"{"ruleId": "E", "kind": "pass"}"#, None),
        (r#"{"ruleId": "E", "baselineState": "absent"}"#, None),
    ] {
        assert_eq!(severity(result), expected, "{result}");
    }
}

#[test]
fn messages_and_paths_are_resolved() {
    for (location, file) in [
        (r#""uri": "a%20b.c", "uriBaseId": "SRC""#, "src/a b.c"),
        (r#""uri": "file://$ROOT/a.c""#, "a.c"),
        (r#""uri": "./a.c", "uriBaseId": "FAR""#, "a.c"),
        (r#""index": 0"#, "listed.c"),
    ] {
        let results = read(log(&format!(
            r#"{{"ruleId": "E", "message": {{"id": "m", "arguments": ["sword&fish"]}}, "locations":
            [{{"physicalLocation": {{"artifactLocation": {{{location}}}, "region": {{"startLine": 4}}}}}}]}}"#
        )));
        let finding = &results.top_findings[0];
        assert_eq!((&*finding.title, finding.file.as_deref()), ("*** is {bad}", Some(file)));
        assert_eq!(finding.line, Some(4));
    }
}

#[test]
fn the_worst_finding_is_listed_however_late_it_comes() {
    let results = read(log(&("{},".repeat(500) + r#"{"level": "error"}"#)));
    assert_eq!((results.findings.unwrap().open, results.top_findings.len()), (501, 50));
    assert_eq!(results.top_findings[0].severity, High);
}

#[test]
fn a_level_may_be_padded_or_in_a_reviewers_words() {
    for (level, expected) in [(" error ", High), ("Error.", High), ("critical", High), ("low", Low)]
    {
        assert_eq!(severity(&format!(r#"{{"level": "{level}"}}"#)), Some(expected), "{level}");
    }
}
