//! SARIF 2.1.0.
//!
//! A result takes its level from rules that may come after it. So the file is read twice: once
//! for all but the results, and once for the results, one at a time.

mod results;
mod schema;

use std::collections::HashMap;

use percent_encoding::percent_decode_str;

use self::schema::{ArtifactLocation, Component, Log, Message, Rule, Run, SarifResult};
use super::findings::Findings;
use super::format::{Format, Opening, Reader};
use super::input::{Bytes, Position};
use super::json::{self, LooseNumber};
use crate::error::Result;
use crate::evidence::excerpt::MAX_RAW;
use crate::model::{Finding, MAX_LISTED, ProblemKind, Results, Severity};

pub const FORMAT: Format = Format {
    name: "sarif",
    title: "SARIF",
    // Its `runs` may come last, so only the reader can tell.
    recognizes: |opening| matches!(opening, Opening::Json(_)),
    read: |report| read(report.bytes, report.reader, MAX_LISTED),
};

/// Counts every finding, and lists the worst `keep` of them.
pub fn read(bytes: &mut dyn Bytes, reader: &Reader<'_>, keep: usize) -> Result<Results> {
    let log: Log = json::open(bytes)?;
    let runs =
        log.runs.ok_or_else(|| Position::START.unknown_format("JSON without SARIF's `runs`"))?;
    if let Some(version) = log.version.filter(|version| !version.starts_with("2.")) {
        let error = Position::START.error(format!("SARIF version {version:?} is not supported"));
        return Err(error.hint("have the tool write SARIF 2.1.0"));
    }
    let runs = runs.unwrap_or_default();
    let runs: Vec<_> = runs.iter().map(Context::new).collect();

    let mut results = Results::default();
    if runs.is_empty() {
        results.flag(ProblemKind::Empty, "holds no runs");
    }
    for failure in runs.iter().filter_map(Context::failure) {
        results.flag(ProblemKind::Incomplete, reader.masker.name(&failure));
    }

    let mut findings = Findings::new(reader, keep);
    let mut each = |run: usize, result: SarifResult| {
        let Some(run) = runs.get(run).filter(|_| is_finding(&result)) else { return };
        if is_suppressed(&result) {
            findings.counts.suppressed += 1;
            return;
        }
        let severity = run.severity(&result);
        findings.add(severity, || run.finding(&result, severity, reader));
    };
    json::parse(bytes, results::RunResults::new(&mut each))?;
    Ok(findings.finish(results))
}

fn is(value: &Option<String>, wanted: &str) -> bool {
    value.as_ref().is_some_and(|value| value.eq_ignore_ascii_case(wanted))
}

/// A result can also say that a rule was met, did not apply, or is no longer broken.
fn is_finding(result: &SarifResult) -> bool {
    !is(&result.kind, "pass")
        && !is(&result.kind, "notApplicable")
        && !is(&result.baseline_state, "absent")
}

fn is_suppressed(result: &SarifResult) -> bool {
    let suppressions = list(&result.suppressions);
    !suppressions.is_empty()
        && suppressions.iter().all(|s| s.status.is_none() || is(&s.status, "accepted"))
}

fn list<T>(list: &Option<Vec<T>>) -> &[T] {
    list.as_deref().unwrap_or_default()
}

fn at<T>(items: &Option<Vec<T>>, index: Option<LooseNumber>) -> Option<&T> {
    list(items).get(usize::try_from(index?.0?).ok()?)
}

/// A run, indexed for reading its results.
struct Context<'a> {
    run: &'a Run,
    driver: Option<&'a Component>,
    rules: HashMap<&'a str, &'a Rule>,
    /// Levels that an invocation set, by rule id.
    overrides: HashMap<&'a str, &'a str>,
}

impl<'a> Context<'a> {
    fn new(run: &'a Run) -> Self {
        let driver = run.tool.as_ref().and_then(|tool| tool.driver.as_ref());
        let extensions = run.tool.iter().flat_map(|tool| list(&tool.extensions));
        let rules = extensions.chain(driver).flat_map(|component| list(&component.rules));
        let rules = rules.filter_map(|rule| Some((rule.id.as_deref()?, rule))).collect();
        let overrides = list(&run.invocations)
            .iter()
            .flat_map(|invocation| list(&invocation.rule_configuration_overrides))
            .filter_map(|change| {
                let rule = change.descriptor.as_ref()?;
                let id =
                    rule.id.as_deref().or_else(|| at(&driver?.rules, rule.index)?.id.as_deref());
                Some((id?, change.configuration.as_ref()?.level.as_deref()?))
            })
            .collect();
        Self { run, driver, rules, overrides }
    }

    /// Why the run's results cannot be taken as complete.
    fn failure(&self) -> Option<String> {
        let tool = self.driver.and_then(|driver| driver.name.as_deref()).unwrap_or("the tool");
        let invocations = list(&self.run.invocations);
        let error = invocations
            .iter()
            .flat_map(|i| [&i.tool_execution_notifications, &i.tool_configuration_notifications])
            .flat_map(list)
            .find(|notification| is(&notification.level, "error"));
        if error.is_some() || invocations.iter().any(|i| i.execution_successful == Some(false)) {
            let cause = error.and_then(|error| text(&error.message));
            return Some(format!("{tool} did not finish: {}", cause.unwrap_or("no reason given")));
        }
        self.run.results.is_none().then(|| format!("{tool} gave no list of results"))
    }

    fn rule(&self, result: &SarifResult) -> Option<&'a Rule> {
        let reference = result.rule.as_ref();
        let component = match reference.and_then(|rule| rule.tool_component.as_ref()) {
            Some(extension) => {
                self.run.tool.as_ref().and_then(|t| at(&t.extensions, extension.index))
            }
            None => self.driver,
        };
        let index = reference.and_then(|rule| rule.index).or(result.rule_index);
        let indexed = component.and_then(|component| at(&component.rules, index));
        let Some(id) = rule_id(result) else { return indexed };
        // An id may add one level to its rule's, as in `CA5350/md5`.
        let ids = [id, id.rsplit_once('/').map_or(id, |(parent, _)| parent)];
        let agrees = |rule: &&Rule| rule.id.as_deref().is_some_and(|id| ids.contains(&id));
        let named = || ids.iter().find_map(|id| self.rules.get(id).copied());
        indexed.filter(agrees).or_else(named).or(indexed)
    }

    fn severity(&self, result: &SarifResult) -> Severity {
        let configured = || {
            if result.kind.is_some() && !is(&result.kind, "fail") {
                return Some("none");
            }
            let rule = self.rule(result);
            let id = rule.and_then(|rule| rule.id.as_deref()).or(rule_id(result));
            let overridden = id.and_then(|id| self.overrides.get(id).copied());
            overridden.or_else(|| rule?.default_configuration.as_ref()?.level.as_deref())
        };
        let level = result.level.as_deref().or_else(configured);
        level.and_then(Severity::from_word).unwrap_or(Severity::Medium)
    }

    fn finding(&self, result: &SarifResult, severity: Severity, reader: &Reader<'_>) -> Finding {
        let rule = self.rule(result);
        let id = rule_id(result).or_else(|| rule?.id.as_deref());
        let message = result.message.as_ref().and_then(|message| self.message(message, rule));
        let fallback = || rule.and_then(|rule| text(&rule.short_description)).or(id);
        let message = message.as_deref().or_else(fallback).unwrap_or("(no message)").trim();
        let (title, description) = message.split_once('\n').unwrap_or((message, ""));
        let place = list(&result.locations).iter().find_map(|l| l.physical_location.as_ref());
        let line = place.and_then(|place| place.region.as_ref()?.start_line);
        let suggestion = list(&result.fixes).iter().find_map(|fix| text(&fix.description));
        Finding {
            severity,
            title: title.to_owned(),
            rule: id.map(str::to_owned),
            file: place.and_then(|place| self.path(place.artifact_location.as_ref()?, reader)),
            line: line.and_then(|line| line.0),
            description: description.to_owned(),
            suggestion: suggestion.unwrap_or_default().to_owned(),
            ..Finding::default()
        }
    }

    fn message(&self, message: &Message, rule: Option<&Rule>) -> Option<String> {
        let stored = || {
            let id = message.id.as_ref()?;
            let own = rule.and_then(|rule| rule.message_strings.as_ref()?.get(id)?.text.as_deref());
            own.or_else(|| self.driver?.global_message_strings.as_ref()?.get(id)?.text.as_deref())
        };
        let template = message.text.as_deref().or_else(stored)?;
        Some(fill(template, list(&message.arguments))).filter(|text| !text.trim().is_empty())
    }

    /// Resolved against its base if that leads into the repository, else as it was written.
    fn path(&self, location: &ArtifactLocation, reader: &Reader<'_>) -> Option<String> {
        let location = match location.uri {
            Some(_) => location,
            None => at(&self.run.artifacts, location.index)?.location.as_ref()?,
        };
        let base = |of: &ArtifactLocation| {
            self.run.original_uri_base_ids.as_ref()?.get(of.uri_base_id.as_ref()?)
        };
        let written = decode(location.uri.as_deref()?);
        let mut resolved = written.clone();
        // Bounded, because bases can form a loop.
        for base in std::iter::successors(base(location), |of| base(of)).take(8) {
            if let Some(uri) = base.uri.as_deref().filter(|_| !resolved.starts_with('/')) {
                resolved = format!("{}/{resolved}", decode(uri).trim_end_matches('/'));
            }
        }
        Some(if reader.relative(&resolved).starts_with('/') { written } else { resolved })
    }
}

fn rule_id(result: &SarifResult) -> Option<&str> {
    let id = result.rule_id.as_deref().or_else(|| result.rule.as_ref()?.id.as_deref());
    id.filter(|id| !id.is_empty())
}

fn text(message: &Option<Message>) -> Option<&str> {
    message.as_ref()?.text.as_deref()
}

fn decode(uri: &str) -> String {
    let path = uri.strip_prefix("file://").or_else(|| uri.strip_prefix("file:")).unwrap_or(uri);
    percent_decode_str(path).decode_utf8_lossy().into_owned()
}

/// Puts arguments in place of `{0}`, `{1}` and so on. Doubled braces stand for themselves.
fn fill(template: &str, arguments: &[serde_json::Value]) -> String {
    if arguments.is_empty() {
        return template.to_owned();
    }
    let (mut filled, mut rest) = (String::new(), template);
    while let Some(next) = rest.chars().next().filter(|_| filled.len() < MAX_RAW) {
        let placeholder = rest.strip_prefix('{').and_then(|inner| {
            let (index, after) = inner.split_at(inner.find(|c: char| !c.is_ascii_digit())?);
            Some((arguments.get(index.parse::<usize>().ok()?)?, after.strip_prefix('}')?))
        });
        if let Some((argument, after)) = placeholder {
            filled += &argument.as_str().map_or_else(|| argument.to_string(), str::to_owned);
            rest = after;
        } else {
            filled.push(next);
            let doubled = rest.starts_with("{{") || rest.starts_with("}}");
            rest = rest.get(next.len_utf8() + usize::from(doubled)..).unwrap_or_default();
        }
    }
    filled
}
