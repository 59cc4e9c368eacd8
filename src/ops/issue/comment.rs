use std::path::PathBuf;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::shared::{Changed, text_arg, text_or_file};
use crate::error::{Error, Result};
use crate::model::IssueRef;
use crate::ops::{Context, IssueArg, Output, Secrets};

/// Comment on an issue; the text is never taken for a command
#[derive(Debug, Default, clap::Args, Clone)]
#[command(
    after_help = "Examples:\n  baton issue comment 12 \"The API has changed.\"\n  baton issue comment 12 --body-file notes.md"
)]
pub struct Args {
    /// The issue [default: the one being worked on here]
    #[arg(value_name = "ID", allow_hyphen_values = true, value_parser = text_arg)]
    pub issue: Option<String>,
    /// The comment, in Markdown
    #[arg(allow_hyphen_values = true, value_parser = text_arg)]
    pub text: Option<String>,
    /// The same as TEXT
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true, value_parser = text_arg, conflicts_with = "text")]
    pub body: Option<String>,
    /// A file that holds the comment; - for standard input
    #[arg(long, value_name = "FILE", conflicts_with_all = ["text", "body"])]
    pub body_file: Option<PathBuf>,
}

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
pub struct Request {
    #[serde(flatten)]
    pub issue: IssueArg,
    /// The comment, in Markdown
    pub text: String,
}

impl Args {
    /// A lone word that reads as an id is no text.
    pub fn into_request(self) -> Result<Request> {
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
        Ok(Request {
            issue: IssueArg { issue },
            text: text_or_file(text, self.body_file.as_deref())?,
        })
    }
}

pub async fn run(args: Args, context: &Context) -> Result<Output<Changed>> {
    post(args.into_request()?, context).await
}

pub async fn post(Request { issue, text }: Request, context: &Context) -> Result<Output<Changed>> {
    let (engine, id) = issue.open(context)?;
    let edited = engine.comment(&id, &Secrets::from_environment().mask(&text)).await?;
    let texts = ["has the comment", "has that comment already"];
    Ok(Changed::output(edited, texts, context.options.dry_run))
}
