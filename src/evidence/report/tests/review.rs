use super::*;
use crate::model::Severity;

const ARRAY: &str = r#"[
  {"severity": "low", "file": "./a.rs", "line": "7-9", "title": "Vague name", "tags": []},
  {"severity": "High", "file": "b.rs", "line": 3, "title": "Leak", "description": "sword&fish",
   "suggestion": "Close it"}
]"#;

pub fn review(text: &str) -> Result<Results> {
    with_file(text, |reader, path| reader.review(path))
}

#[test]
fn the_array_is_found_whatever_surrounds_it() {
    let bare = review(ARRAY).unwrap();
    let [leak, name] = bare.top_findings.as_slice() else { panic!("{bare:?}") };
    assert_eq!(
        (leak.severity, &*leak.description, &*leak.suggestion),
        (Severity::High, "***", "Close it")
    );
    assert_eq!((name.file.as_deref(), name.line), (Some("a.rs"), Some(7)));
    for text in [
        format!(
            "See [1] and x = []:\n- [ ] done\n```js\n[{{a: 1}}]\n```\n```json\n{ARRAY}\n```\nBye ]"
        ),
        format!(r#"{{"summary": "two", "findings": {ARRAY}}}"#),
        format!("Before:\n[]\nFound {ARRAY}. Again: {ARRAY}"),
    ] {
        assert_eq!(review(&text).unwrap(), bare, "{text}");
    }
}

#[test]
fn sarif_is_a_review_too_and_every_finding_is_listed() {
    let log = format!(r#"{{"runs": [{{"results": [{}{{}}]}}]}}"#, "{},".repeat(99));
    for text in [format!("Result:\n```\n{log}\n```"), log] {
        assert_eq!(review(&text).unwrap().top_findings.len(), 100);
    }
}

#[test]
fn a_broken_review_is_never_read_in_part() {
    for end in 1..ARRAY.len() {
        assert!(review(&ARRAY[..end]).is_err(), "{}", &ARRAY[..end]);
    }
    let error = review(&format!("Found:\n{}", ARRAY.replace("\"7-9\"", "?"))).unwrap_err();
    assert_eq!(error.message, "report: line 3, column 49: expected value");
    let error = review(&ARRAY.replace("High", "dire")).unwrap_err();
    assert!(error.message.contains(r#"finding 2 has the severity "dire""#));
}

#[test]
fn no_list_hides_another() {
    let high = r#"[{"severity": "high", "title": "Leak"}]"#;
    let log = r#"{"runs": [{"results": []}]}"#;
    for text in [
        format!(r#"{{"bugs": [{{"severity": "low", "title": "Typo"}}], "security": {high}}}"#),
        format!(r#"{{"issues": [], "security": {high}}}"#),
        format!(r#"{{"findings": {high}, "runs": [{{"results": []}}]}}"#),
        format!(r#"{{"findings": {high}, "runs": null}}"#),
        format!(r#"{{"findings": {high}, "issues": [12], "resolved": {ARRAY}}}"#),
        r#"{"severity": "high", "title": "Leak", "issues": []}"#.to_owned(),
        format!(r#"{{"severity": "low", "title": "Overall", "findings": [], "issues": {high}}}"#),
        format!(r#"{{"severity": "low", "title": "Overall", "findings": null, "more": {high}}}"#),
        format!(r#"{{"runs": 3, "findings": {high}}}"#),
        format!("{high}\nThe scanner says:\n{log}"),
        format!("{log}\nI say:\n{high}"),
    ] {
        let found = review(&text).unwrap();
        assert_eq!(
            (found.findings.unwrap().high, &*found.top_findings[0].title),
            (1, "Leak"),
            "{text}"
        );
    }
}

#[test]
fn findings_that_differ_only_in_their_description_both_count() {
    let one =
        |place| format!(r#"{{"severity": "high", "title": "No check", "description": "{place}"}}"#);
    let text = format!("[{}, {}, {}]\nIn short: [{}]", one("in"), one("out"), one("in"), one(""));
    assert_eq!(review(&text).unwrap().findings.unwrap().high, 2);
}
