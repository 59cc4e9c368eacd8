//! What several of the `issue` commands take and give.

use std::io::Read;
use std::path::Path;

use schemars::JsonSchema;
use serde::Serialize;

use crate::engine::{Edited, Engine};
use crate::error::{Error, Result};
use crate::markdown::issue::MOST_CHARS;
use crate::model::{IssueId, IssueRef, Link};
use crate::ops::context::Secrets;
use crate::ops::results::Output;
use crate::system::disk::read_file;
use crate::system::text::decode;

const MOST_BYTES: u64 = 4 * MOST_CHARS as u64 + 4;

#[derive(Debug, Serialize, JsonSchema)]
pub struct Changed {
    pub id: IssueId,
    pub url: String,
    /// False if it had been done before.
    pub changed: bool,
    pub dry_run: bool,
}

impl Changed {
    /// `done` and `idle` follow the issue's name, if something was written and if nothing was.
    pub fn output(edited: Edited, [done, idle]: [&str; 2], dry_run: bool) -> Output<Self> {
        let Edited { id, url, steps } = edited;
        let name = IssueRef::from(id.clone());
        let text = match (steps.is_empty(), dry_run) {
            (true, _) => format!("{name} {idle}\n"),
            (false, true) => format!("{name}\n{}", would(&steps)),
            (false, false) => format!("{name} {done}\n"),
        };
        let changed = !dry_run && !steps.is_empty();
        let outputs = [("issue", Some(id.to_string())), ("changed", Some(changed.to_string()))];
        Output::new(text, Self { id, url, changed, dry_run }).with(outputs)
    }
}

/// A text may start with a dash, so a misspelt flag would otherwise be published.
pub fn text_arg(text: &str) -> Result<String, &'static str> {
    let is_flag = text.strip_prefix("--").is_some_and(|name| {
        name.starts_with(char::is_alphabetic) && !name.contains(char::is_whitespace)
    });
    if is_flag { Err("that looks like a flag, and not like text") } else { Ok(text.to_owned()) }
}

pub fn would(steps: &[String]) -> String {
    steps.iter().map(|step| format!("  would {step}\n")).collect()
}

/// The text that was given, or else the file's, without any credential of baton's.
pub fn text_or_file(text: Option<String>, file: Option<&Path>) -> Result<String> {
    let text = match file {
        Some(path) if path == Path::new("-") => read_input()?,
        Some(path) => read_text(path)?,
        None => text.unwrap_or_default(),
    };
    Ok(Secrets::from_environment().mask(&text))
}

pub fn read_text(path: &Path) -> Result<String> {
    decode(&read_file(path, MOST_BYTES)?).map_err(|error| error.context(path.display()))
}

fn read_input() -> Result<String> {
    let mut bytes = Vec::new();
    let read = std::io::stdin().take(MOST_BYTES + 1).read_to_end(&mut bytes);
    match read.map_err(|cause| Error::usage(format!("cannot read standard input: {cause}")))? {
        size if size as u64 > MOST_BYTES => Err(Error::usage(format!(
            "standard input is over the limit of {MOST_CHARS} characters"
        ))),
        _ => decode(&bytes).map_err(|error| error.context("standard input")),
    }
}

pub async fn links(
    engine: &Engine,
    blockers: &[IssueRef],
    parent: Option<&IssueRef>,
) -> Result<Vec<Link>> {
    // Only then is a renamed repository known by its present name.
    engine.config().await?;
    let local = |at: &IssueRef| {
        at.local_to(engine.github().repo()).cloned().ok_or_else(|| {
            Error::usage(format!("{at} is in another repository"))
                .hint(format!("write `Depends on {at}` or `Child of {at}` in the issue's body"))
        })
    };
    let blockers = blockers.iter().map(|at| local(at).map(Link::BlockedBy));
    blockers.chain(parent.map(|at| local(at).map(Link::Parent))).collect()
}
