use std::path::PathBuf;

use super::shared::{Changed, text_or_file};
use crate::engine::Edited;
use crate::error::{Error, Result};
use crate::model::IssueRef;
use crate::ops::{Context, IssueArg, Output};

/// Comment on an issue; the text is never taken for a command
#[derive(Debug, Default, clap::Args)]
#[command(
    after_help = "Examples:\n  baton issue comment 12 \"The API has changed.\"\n  baton issue comment 12 --body-file notes.md"
)]
pub struct Args {
    /// The issue [default: the one being worked on here]
    #[arg(value_name = "ID", allow_hyphen_values = true)]
    pub issue: Option<String>,
    /// The comment, in Markdown
    #[arg(allow_hyphen_values = true)]
    pub text: Option<String>,
    /// The same as TEXT
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true, conflicts_with = "text")]
    pub body: Option<String>,
    /// A file that holds the comment; - for standard input
    #[arg(long, value_name = "FILE", conflicts_with_all = ["text", "body"])]
    pub body_file: Option<PathBuf>,
}

impl Args {
    /// The issue, if one is named, and the text. A lone word that reads as an id is no text.
    pub fn into_parts(self) -> Result<(Option<IssueRef>, String)> {
        let (issue, text) = match (self.issue, self.text.or(self.body), &self.body_file) {
            (Some(lone), None, None)
                if IssueRef::read(lone.trim()).is_none() || lone.trim().contains(' ') =>
            {
                (None, Some(lone))
            }
            (_, None, None) => {
                return Err(Error::usage("the comment is missing")
                    .hint("give its text after the id, or with --body-file"));
            }
            (issue, text, _) => (issue, text),
        };
        let issue = issue.map(|id| id.parse()).transpose()?;
        Ok((issue, text_or_file(text, self.body_file.as_deref())?))
    }
}

pub async fn run(args: Args, context: &Context) -> Result<Output<Changed>> {
    let (issue, text) = args.into_parts()?;
    let (engine, id) = IssueArg { issue }.open(context)?;
    Ok(output(engine.comment(&id, &text).await?, context.options.dry_run))
}

pub fn output(edited: Edited, dry_run: bool) -> Output<Changed> {
    Changed::output(edited, ["has the comment", "has that comment already"], dry_run)
}
