//! A review's findings: SARIF or a JSON array, alone or with prose and code fences around it.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{Cursor, Read};
use std::mem::take;

use serde_json::Value;

use super::format::Reader;
use super::input::{Bytes, Input, Position, failed, require_unicode};
use super::{json, sarif};
use crate::error::{Error, Result};
use crate::model::{Finding, FindingCounts, ProblemKind, Results, Severity, fingerprint};
use crate::system::text::first_json;

/// Every finding of a review is held, since each may be placed in a diff or filed.
const MAX_FINDINGS: usize = 10_000;
/// Prose is searched in memory. SARIF on its own is streamed, and has the limit of any report.
const MAX_PROSE_MIB: u64 = 4;
/// Each false start can cost a scan of the rest.
const MAX_FALSE_STARTS: usize = 1000;

/// Keys whose lists are not of open findings. SARIF's runs have a reader of their own.
const NOT_OPEN: [&str; 5] = ["resolved", "fixed", "dismissed", "suppressed", "runs"];

const SHAPE: &str = "give SARIF, or a JSON array of objects with `severity` and `title`; \
                     `[]` says that nothing was found";

pub fn read(bytes: &mut dyn Bytes, reader: &Reader<'_>) -> Result<Results> {
    require_unicode(bytes)?;
    let mut text = Vec::new();
    let limit = MAX_PROSE_MIB << 20;
    let length = Input::open(bytes)?.take(limit + 1).read_to_end(&mut text).map_err(failed)?;
    let mut results = if length as u64 <= limit {
        search(&String::from_utf8_lossy(&text), reader)?
    } else if text.trim_ascii_start().starts_with(b"{") {
        sarif::read(bytes, reader, MAX_FINDINGS)?
    } else {
        return Err(Error::usage(format!("over the limit of {MAX_PROSE_MIB} MiB for a review")));
    };
    if results.findings.is_some_and(|counts| counts.open > MAX_FINDINGS as u64) {
        let error = Error::usage(format!("over the limit of {MAX_FINDINGS} open findings"));
        return Err(error.hint("`baton evidence` counts a report of any length"));
    }
    results.top_findings.sort_by_key(|finding| finding.severity);
    Ok(results)
}

/// Takes every array of findings in the text. One that is broken is an error, never passed over.
fn search(text: &str, reader: &Reader<'_>) -> Result<Results> {
    if text.trim().is_empty() {
        let mut results = Results::default();
        results.flag(ProblemKind::Empty, "is empty");
        return Ok(results);
    }
    // Each finding, with the place of its list.
    let mut found: Option<Vec<(usize, Finding)>> = None;
    let mut logs: Vec<Results> = Vec::new();
    let (mut done, mut false_starts) = (0, 0);
    for (start, _) in text.match_indices(['[', '{']) {
        let (before, rest) = text.split_at(start);
        if start < done || !opens_json(rest) {
            continue;
        }
        let place = || Position::START.after(before.as_bytes());
        let (value, json) = match first_json(rest) {
            Ok(read) => read,
            Err(cause) if is_broken_review(rest, &cause) => {
                return Err(json::error(place(), &cause));
            }
            _ if false_starts == MAX_FALSE_STARTS => {
                return Err(place().error("too much here looks like JSON and is not").hint(SHAPE));
            }
            _ => {
                false_starts += 1;
                continue;
            }
        };
        done = start + json.len();
        let after = text.get(done..).unwrap_or_default();
        if value.get("runs").is_some_and(|runs| runs.is_array() || runs.is_null()) {
            let read = |log: String| sarif::read(&mut Cursor::new(log), reader, MAX_FINDINGS);
            // Read again after blank lines, an error has the right line number.
            logs.push(read(json.clone()).or_else(|_| read("\n".repeat(place().line - 1) + &json))?);
        }
        let Some(items) = items(&value, stands_alone(before, after)) else { continue };
        let found = found.get_or_insert_default();
        for (index, item) in items.iter().enumerate().take(MAX_FINDINGS + 1 - found.len()) {
            let bad = |cause| place().error(format!("finding {} {cause}", index + 1)).hint(SHAPE);
            found.push((start, reader.clean_finding(finding(item).map_err(bad)?)));
        }
    }
    let listed = found.map(without_repeats).map(|found| Results {
        findings: Some(FindingCounts::of(&found)),
        top_findings: found,
        ..Results::default()
    });
    let whole = listed.into_iter().chain(logs).reduce(|mut whole, mut part| {
        // A merge would keep only the worst few.
        let mut all = take(&mut whole.top_findings);
        all.append(&mut part.top_findings);
        whole.merge(part);
        Results { top_findings: all, ..whole }
    });
    whole.ok_or_else(|| Position::START.error("no findings in it").hint(SHAPE))
}

/// A review may repeat its list in a summary. Within one list, the description tells findings apart.
fn without_repeats(found: Vec<(usize, Finding)>) -> Vec<Finding> {
    let (lists, mut found): (Vec<_>, Vec<_>) = found.into_iter().unzip();
    fingerprint(&mut found);
    if found.len() > MAX_FINDINGS {
        return found;
    }
    let (mut first_lists, mut seen) = (BTreeMap::new(), BTreeSet::new());
    let news = lists.into_iter().zip(found).filter(|(list, finding)| {
        let key = (finding.fingerprint.clone(), finding.severity);
        first_lists.entry(key.clone()).or_insert(*list) == list
            && seen.insert((key, finding.description.clone()))
    });
    news.map(|(_, finding)| finding).collect()
}

fn opens_json(text: &str) -> bool {
    let mut marks = text.chars().filter(|c| !c.is_whitespace());
    matches!(
        (marks.next(), marks.next()),
        (Some('['), Some('{' | ']') | None) | (Some('{'), Some('"'))
    )
}

/// Prose may quote code that is nearly JSON. It is a review if it runs to the end of the file,
/// or speaks of findings before its code fence closes.
fn is_broken_review(text: &str, cause: &serde_json::Error) -> bool {
    let block = text.split("\n```").next().unwrap_or(text);
    cause.is_eof() || ["severity", "\"runs\"", "\"findings\""].iter().any(|key| block.contains(key))
}

/// Tells the answer `[]` from a `[]` in a sentence, in quoted code or in a task list.
fn stands_alone(before: &str, after: &str) -> bool {
    let before = before.trim_end_matches([' ', '\t', '`']);
    let after = after.trim_start_matches([' ', '\t', '`', '.']);
    (before.is_empty() || before.ends_with(['\n', ':']) || before.ends_with("```json"))
        && (after.is_empty() || after.starts_with('\n'))
}

/// The findings in a value, if that is what it holds.
fn items(value: &Value, stands_alone: bool) -> Option<Vec<&Value>> {
    let is_finding = |item: &Value| item.get("severity").is_some();
    let is_titled = |item: &Value| item.get("title").is_some() && item.get("file").is_some();
    match value {
        Value::Array(items) if items.is_empty() => stands_alone.then(Vec::new),
        Value::Array(items) => {
            items.iter().any(|it| is_finding(it) || is_titled(it)).then(|| items.iter().collect())
        }
        Value::Object(fields) => {
            let named = ["findings", "issues"].into_iter().find(|key| fields.contains_key(*key));
            let is_wrapper =
                named.and_then(|key| value[key].as_array()).is_some_and(|it| !it.is_empty());
            let is_own = is_finding(value) && text(value, "title").is_some() && !is_wrapper;
            let open = fields.iter().filter(|(key, _)| !NOT_OPEN.contains(&key.as_str()));
            let lists = open.filter_map(|(key, field)| match field.as_array() {
                Some(list) if named == Some(key) => Some(list.iter().collect()),
                _ => items(field, false),
            });
            let lists = Vec::from_iter(is_own.then(|| vec![value]).into_iter().chain(lists));
            (!lists.is_empty()).then(|| lists.concat())
        }
        _ => None,
    }
}

fn text<'v>(item: &'v Value, key: &str) -> Option<&'v str> {
    item.get(key)?.as_str().map(str::trim).filter(|text| !text.is_empty())
}

fn finding(item: &Value) -> Result<Finding, String> {
    let word = text(item, "severity").ok_or("has no `severity`")?;
    let severity = Severity::from_word(word)
        .ok_or_else(|| format!("has the severity {word:?}, not high, medium, low or trivial"))?;
    let description = text(item, "description");
    let title = text(item, "title").or_else(|| description?.lines().next());
    Ok(Finding {
        severity,
        title: title.ok_or("has no `title`")?.to_owned(),
        rule: text(item, "rule").map(str::to_owned),
        file: text(item, "file").map(str::to_owned),
        line: item.get("line").and_then(|line| json::LooseNumber::from(line.clone()).0),
        description: description.unwrap_or_default().to_owned(),
        suggestion: text(item, "suggestion").unwrap_or_default().to_owned(),
        confidence: item.get("confidence").and_then(percent),
        ..Finding::default()
    })
}

/// Reads `0.8`, `80` and `"80%"`. Anything else says nothing, and so hides no finding.
fn percent(value: &Value) -> Option<u8> {
    let text = value.as_str().map_or_else(|| value.to_string(), |it| it.trim().to_owned());
    let number: f64 = text.trim_end_matches('%').parse().ok()?;
    let percent = if number <= 1.0 && !text.ends_with('%') { number * 100.0 } else { number };
    (0.0..=100.0).contains(&percent).then(|| percent.round() as u8)
}
