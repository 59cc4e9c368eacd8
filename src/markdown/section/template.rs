//! A repository's own layout of the section.

use minijinja::value::Serde;
use minijinja::{AutoEscape, Environment, UndefinedBehavior};
use serde_json::{Value, json};

use super::elements::line;
use super::evidence::{check_row, run_row};
use super::{finish, markers, parts};
use crate::error::{Error, Result};
use crate::markdown::{keywords, sanitize};
use crate::model::{IssueRef, Section};

/// Where a template is looked for, and the config key that takes its place.
pub const PATH: &str = ".github/baton-section.md";
pub const KEY: &str = "section.template";

pub const MAX_BYTES: usize = 32 * 1024;

/// Instructions that a template may run, so that no loop holds up a sweep.
const FUEL: u64 = 200_000;

pub fn unreadable() -> Error {
    broken(PATH, format!("it is not UTF-8 text of at most {} KiB", MAX_BYTES / 1024))
}

pub fn check(source: &str) -> Result<()> {
    let parsed = environment().template_from_named_str(KEY, source).map(drop);
    parsed.map_err(|cause| explain(KEY, &cause))
}

pub fn render(name: &str, source: &str, section: &Section) -> Result<String> {
    let text = environment().render_named_str(name, source, Serde(values(section)));
    let text = text.map_err(|cause| explain(name, &cause))?.trim().to_owned();

    let own = IssueRef::from(section.record.issue.clone());
    let mut closed =
        keywords::closed_by_commit(&text).into_iter().chain(keywords::closed_by_body(&text));
    if let Some(target) = closed.find(|target| *target != own || !section.closes) {
        return Err(broken(name, format!("its text would close {target}")));
    }
    let whole = markers::splice("", &finish(text.clone(), section));
    if text.contains("<!-- baton:") || markers::inside(&whole) != Some(&whole) {
        return Err(broken(name, "it holds a marker of baton's, or leaves a code block open"));
    }
    if section.closes && !keywords::closed_by_body(&whole).contains(&own) {
        let why = "it leaves a comment or an element open, which hides the closing line";
        return Err(broken(name, why));
    }
    Ok(text)
}

/// Every text is sanitized Markdown already.
fn values(section: &Section) -> Value {
    let Section { gate, evidence, record, .. } = section;
    let room = record.cut.entries();
    let reasons = gate.reasons.iter().take(room).map(|reason| {
        json!({ "rule": reason.rule, "verdict": reason.verdict, "message": line(&reason.message) })
    });
    let mut values = Value::from_iter(parts(section).map(|(name, _, text)| (name, text)));
    values["verdict"] = json!(gate.verdict());
    values["commit"] = json!(sanitize::inline(&gate.commit));
    values["issue"] = json!(IssueRef::from(record.issue.clone()).to_string());
    values["level"] = json!(evidence.level.map(|level| level.to_string()).unwrap_or_default());
    values["reasons"] = reasons.collect();
    values["checks"] = json!(Vec::from_iter(evidence.observed.iter().take(room).map(check_row)));
    values["runs"] = json!(Vec::from_iter(evidence.reported.iter().take(room).map(run_row)));
    values
}

fn environment() -> Environment<'static> {
    let mut environment = Environment::new();
    environment.set_undefined_behavior(UndefinedBehavior::Strict);
    environment.set_auto_escape_callback(|_| AutoEscape::None);
    environment.set_fuel(Some(FUEL));
    environment
}

fn explain(name: &str, cause: &minijinja::Error) -> Error {
    let at = cause.line().map(|line| format!("line {line}: ")).unwrap_or_default();
    let detail = cause.detail().map(|detail| format!(": {detail}")).unwrap_or_default();
    broken(name, format!("{at}{}{detail}", cause.kind()))
}

fn broken(name: &str, why: impl std::fmt::Display) -> Error {
    Error::usage(format!("the template {name} is broken: {why}"))
        .hint("correct it on the default branch, or remove it for the built-in layout")
}
