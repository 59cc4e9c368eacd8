//! Reads the file that an agent may write at `BATON_RESULT`.

use std::fs;
use std::path::Path;

use serde::Deserialize;
use serde::de::{DeserializeOwned, IgnoredAny};
use serde_json::Value;

use crate::config::budget::parse_amount;
use crate::evidence::{Masker, Reader, strip_controls};
use crate::model::usage::{Usage, rounded};
use crate::model::{CriterionTests, MAX_LISTED, StageReport, StageResult};
use crate::system::text::{clip, first_json};

const MAX_BYTES: u64 = 1 << 20;
/// Bounds on what goes into the claim record.
const NOTES_CHARS: usize = 8_000;
pub const TEXT_CHARS: usize = 4_000;
const ITEM_CHARS: usize = 500;
const TESTS_OF_CRITERION: usize = 10;

/// Other keys are ignored, and null stands for a missing one.
#[derive(Default, Deserialize)]
#[serde(expecting = "a JSON object")]
struct File {
    summary: Option<String>,
    risk: Option<String>,
    met: Option<Vec<Met>>,
    test_changes: Option<Value>,
    open_questions: Option<Vec<String>>,
    question: Option<String>,
    notes: Option<String>,
    send_back: Option<String>,
    findings: Option<Vec<IgnoredAny>>,
    remember: Option<Value>,
}

/// A criterion's number, written as `2`, `2.0` or `"2"`, or an object with that and its tests.
#[derive(Deserialize)]
#[serde(try_from = "Value")]
struct Met(usize, Vec<String>);

impl TryFrom<Value> for Met {
    type Error = String;

    fn try_from(value: Value) -> Result<Self, String> {
        let number = value.get("criterion").unwrap_or(&value);
        let text = number.as_str().map_or_else(|| number.to_string(), str::to_owned);
        // A part of a secret could not be masked, so a long value is not quoted at all.
        let number = text.trim().trim_end_matches(".0").parse().map_err(|_| {
            let quoted = Some(value.to_string()).filter(|it| it.len() <= 80);
            format!("{} is not a criterion's number", quoted.as_deref().unwrap_or("a long text"))
        })?;
        Ok(Self(number, value.get("tests").map(texts).unwrap_or_default()))
    }
}

/// The strings in a value, whether that is one, a list of them, or a list of objects.
fn texts(value: &Value) -> Vec<String> {
    match value {
        Value::String(text) => vec![text.clone()],
        Value::Array(items) => items.iter().flat_map(texts).collect(),
        Value::Object(map) => vec![Vec::from_iter(map.values().flat_map(texts)).join(": ")],
        _ => Vec::new(),
    }
}

/// With neither notes nor a summary in the file, the end of what the stage `printed` is its notes.
pub fn read(path: &Path, printed: &str, reader: &Reader<'_>) -> Result<StageResult, String> {
    let unreadable = |cause: String| format!("the result file cannot be read: {cause}");
    let file: File = parse(path).map_err(unreadable)?;
    let findings = file.findings.map(|_| reader.review(path)).transpose();
    let findings = findings.map_err(|error| unreadable(error.message))?;

    let clean = |text: &str| clean(text, reader.masker);
    let text = |text: Option<String>, most| Some(clip(&clean(&text?)?, most));
    let summary = text(file.summary, TEXT_CHARS);
    let printed = || clean(printed).filter(|_| summary.is_none()).map(|text| end(&text));
    let questions = file.open_questions.into_iter().flatten().take(MAX_LISTED);
    let met = file.met.unwrap_or_default();
    let met_tests = met.iter().filter(|it| !it.1.is_empty()).map(|Met(criterion, tests)| {
        let tests = tests.iter().take(TESTS_OF_CRITERION).map(|name| reader.masker.name(name));
        CriterionTests { criterion: *criterion, tests: tests.collect(), commit: None }
    });
    let lessons = file.remember.iter().flat_map(texts).take(MAX_LISTED);
    Ok(StageResult {
        account: StageReport {
            remember: lessons.filter_map(|it| text(Some(it), ITEM_CHARS)).collect(),
            notes: text(file.notes, NOTES_CHARS).or_else(printed),
            summary,
            risk: text(file.risk, TEXT_CHARS),
            met: met.iter().map(|it| it.0).take(TEXT_CHARS).collect(),
            met_tests: met_tests.take(MAX_LISTED).collect(),
            test_changes: text(file.test_changes.map(|it| texts(&it).join("\n")), TEXT_CHARS),
            open_questions: questions.filter_map(|it| text(Some(it), ITEM_CHARS)).collect(),
            findings: findings.map(|it| it.top_findings.into_iter().take(MAX_LISTED).collect()),
        },
        question: text(file.question, TEXT_CHARS),
        send_back: text(file.send_back, TEXT_CHARS),
    })
}

/// Apart from the rest, so that a fault in either does not cost the other.
pub fn usage(path: &Path) -> Option<Usage> {
    let said = parse::<Value>(path).ok()?.get("usage")?.clone();
    let number = |key| match said.get(key).filter(|it| !it.is_null()) {
        None => Some(None),
        Some(it) => {
            parse_amount(&it.as_str().map_or_else(|| it.to_string(), str::to_owned)).ok().map(Some)
        }
    };
    let [input, output, cached, cost] =
        ["input_tokens", "output_tokens", "cached_tokens", "cost_usd"].map(number);
    let (input, output, cost) = (input?, output?, cost?);
    let [input_tokens, output_tokens, cached_tokens] =
        [input, output, cached?].map(|it| it.unwrap_or_default() as u64);
    let usage = Usage { input_tokens, output_tokens, cached_tokens, cost_usd: cost.map(rounded) };
    input.or(output).or(cost).map(|_| usage)
}

pub fn clean(text: &str, masker: &Masker) -> Option<String> {
    let lines: Vec<_> = text.lines().map(strip_controls).collect();
    Some(masker.mask(lines.join("\n").trim())).filter(|text| !text.is_empty())
}

fn parse<T: DeserializeOwned + Default>(path: &Path) -> Result<T, String> {
    // Reading a pipe would wait for ever, and a link could lead to any file.
    match fs::symlink_metadata(path) {
        Err(_) => return Ok(T::default()),
        Ok(file) if !file.is_file() => return Err("it is not a plain file".to_owned()),
        Ok(file) if file.len() > MAX_BYTES => {
            return Err("it is over the limit of 1 MiB".to_owned());
        }
        Ok(_) => {}
    }
    let bytes = fs::read(path).map_err(|cause| cause.to_string())?;
    let text = crate::system::text::decode(&bytes).map_err(|error| error.message)?;
    // Agents write files as they write answers.
    let text = text.trim().trim_start_matches("```json").trim_matches('`').trim_end();
    if text.is_empty() {
        return Ok(T::default());
    }
    let (_, json) = first_json(text).map_err(|cause| cause.to_string())?;
    let rest = text.get(json.len()..).unwrap_or_default();
    serde_json::from_str(&(json + rest)).map_err(|cause| cause.to_string())
}

fn end(text: &str) -> String {
    let start = text.char_indices().rev().nth(NOTES_CHARS - 2).map_or(0, |(start, _)| start);
    format!("{}{}", if start > 0 { "…" } else { "" }, text.get(start..).unwrap_or_default())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read_text(text: &str, printed: &str) -> Result<StageResult, String> {
        let dir = tempfile::tempdir().unwrap();
        let (path, mut masker) = (dir.path().join("result.json"), Masker::default());
        masker.learn("swordfish");
        fs::write(&path, text).unwrap();
        read(&path, printed, &Reader { masker: &masker, root: dir.path() })
    }

    #[test]
    fn blanks_are_nothing_and_secrets_are_masked() {
        let text = r#"{"summary": "Uses swordfish", "question": " ", "risk": null, "mood": 1, "findings": []}"#;
        let account = StageReport {
            summary: Some("Uses ***".into()),
            findings: Some(vec![]),
            ..StageReport::default()
        };
        assert_eq!(read_text(text, "noise"), Ok(StageResult { account, ..StageResult::default() }));
    }

    #[test]
    fn the_end_of_the_output_stands_in_for_notes() {
        let notes =
            read_text("", &("é".repeat(9_000) + "\nswordfish")).unwrap().account.notes.unwrap();
        assert!(notes.starts_with('…') && notes.ends_with("é\n***"));
        assert_eq!(notes.chars().count(), NOTES_CHARS);
    }

    #[test]
    fn a_fence_trailing_commas_and_quoted_numbers_change_nothing() {
        let text = "```json\n{\"met\": [1.0, \"2\",], \"findings\": [],\n}\n```\n";
        let account =
            StageReport { met: vec![1, 2], findings: Some(vec![]), ..StageReport::default() };
        assert_eq!(read_text(text, "").unwrap().account, account);
        assert!(read_text("{} {}", "").is_err());
    }

    #[test]
    fn usage_is_read_whole_or_not_at_all() {
        let dir = tempfile::tempdir().unwrap();
        let read = |text: &str| {
            fs::write(dir.path().join("a"), format!(r#"{{"met": 7, "usage": {text}}}"#)).unwrap();
            usage(&dir.path().join("a")).map(|it| it.to_string())
        };
        let said = read(r#"{"input_tokens": 5.0, "output_tokens": "2", "cost_usd": 1}"#);
        assert_eq!(said.unwrap(), "$1.00 for 5 input and 2 output tokens");
        for text in
            ["{}", "null", "3", r#"{"tokens": 5}"#, r#"{"input_tokens": 1, "cost_usd": -1}"#]
        {
            assert_eq!(read(text), None, "{text}");
        }
    }

    #[test]
    fn a_bad_file_is_explained() {
        for (text, cause) in [
            ("{", "EOF"),
            ("\"done\"", "expected a JSON object"),
            (r#"{"met": ["first"]}"#, "line 1"),
            (r#"{"findings": [{"title": "Leak"}]}"#, "has no `severity`"),
            (&" ".repeat(2 << 20), "limit of 1 MiB"),
        ] {
            let error = read_text(text, "").unwrap_err();
            assert!(error.contains(cause), "{error}");
        }
    }
}
