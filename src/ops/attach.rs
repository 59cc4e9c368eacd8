use std::path::{Path, PathBuf};

use serde::Serialize;

use super::context::{Context, Secrets};
use super::{IssueArg, IssueResult, Output, fields};
use crate::error::{Error, Result};
use crate::markdown::sanitize;
use crate::model::stored::short_digest;
use crate::model::{IssueRef, Upload};
use crate::system::disk::read_file;
use crate::system::text;

/// What a comment on GitHub has room for, less the fold around it.
const MOST_CHARS: usize = 64_000;
const MOST_BYTES: u64 = 4 * MOST_CHARS as u64 + 4;

/// Publish a definition, design or plan to an issue, or update it there
#[derive(Debug, clap::Args)]
#[command(
    override_usage = "baton attach [OPTIONS] [ID] <FILE>...",
    after_help = "Examples:\n  baton attach design.md\n  baton attach ENG-12 definition.md plan.md"
)]
pub struct Args {
    /// Text files, after the issue's id if one is given. Each is known by its name, without its folder
    #[arg(value_name = "FILE", required = true)]
    pub files: Vec<PathBuf>,
}

#[derive(Debug, Serialize)]
pub struct Attached {
    #[serde(flatten)]
    pub issue: IssueResult,
    pub attachments: Vec<String>,
}

pub async fn run(args: Args, context: &Context) -> Result<Output<Attached>> {
    let mut files: Vec<Upload> = Vec::new();
    let issue = args.files.first().and_then(|first| first.to_str()?.parse::<IssueRef>().ok());
    let paths = args.files.get(usize::from(issue.is_some())..).unwrap_or_default();
    if paths.is_empty() {
        return Err(Error::usage("no file is named").hint("give it after the issue's id"));
    }
    for path in paths {
        let file = read(path)?;
        if files.iter().any(|other| other.name == file.name) {
            return Err(Error::usage(format!("two of the files are named {}", file.name))
                .hint("an attachment is known by its name, so rename one"));
        }
        files.push(file);
    }
    let (engine, id) = IssueArg { issue }.open(context)?;
    let mut output = IssueResult::output(engine.attach(&id, &files).await?, context);
    let attachments = Vec::from_iter(files.into_iter().map(|file| file.name));
    if output.result.changed && output.errors.is_empty() && !context.shows_steps() {
        output.text += &fields([("Attached", Some(attachments.join(", ")))]);
    }
    Ok(output.map(|issue| Attached { issue, attachments }))
}

pub(super) fn read(path: &Path) -> Result<Upload> {
    let name = sanitize::title(&path.file_name().unwrap_or_default().to_string_lossy());
    let text =
        text::decode(&read_file(path, MOST_BYTES)?).map_err(|it| it.context(path.display()))?;
    let text = Secrets::from_environment().mask(&text);
    if text.trim().is_empty() {
        return Err(Error::usage(format!("{} is empty", path.display())));
    }
    let is_prose = path.extension().is_some_and(|extension| {
        ["md", "markdown", "txt"].iter().any(|prose| extension.eq_ignore_ascii_case(prose))
    });
    let text = if is_prose { sanitize::document(&text) } else { sanitize::listing(&text) };
    let length = text.chars().count();
    if length > MOST_CHARS {
        let path = path.display();
        return Err(Error::usage(format!(
            "{path} has {length} characters, over the limit of {MOST_CHARS}"
        ))
        .hint("split it, or commit it and attach a summary"));
    }
    Ok(Upload { name, digest: short_digest(&text), text, replaces: None })
}
