use std::path::PathBuf;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::shared::{links, text_arg, text_or_file, would};
use crate::engine::Creation;
use crate::error::Result;
use crate::model::{IssueDraft, IssueId, IssueRef};
use crate::ops::{Context, Output, Secrets};

/// Create an issue and print its id; a retry finds the same issue
#[derive(Debug, Default, clap::Args, Clone, Serialize, Deserialize, JsonSchema)]
#[command(
    after_help = "Examples:\n  baton issue create --title \"Add search\" --body-file search.md --ready\n  \
    baton issue create --title \"Index the tags\" --parent 12 --blocked-by 13 --label bug"
)]
pub struct Args {
    /// The title
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true, value_parser = text_arg)]
    pub title: String,
    /// The body, in Markdown
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true, value_parser = text_arg)]
    pub body: Option<String>,
    /// A file that holds the body; - for standard input
    #[arg(long, value_name = "FILE", conflicts_with = "body")]
    #[serde(skip)]
    pub body_file: Option<PathBuf>,
    /// The issue that this one is a part of
    #[arg(long, value_name = "ID")]
    pub parent: Option<IssueRef>,
    /// An issue that must be done first; repeat it for more
    #[arg(long, value_name = "ID")]
    #[serde(default)]
    pub blocked_by: Vec<IssueRef>,
    /// A label to put on it, other than a state's; repeat it for more
    #[arg(long = "label", value_name = "LABEL")]
    #[serde(default)]
    pub labels: Vec<String>,
    /// Make it ready for a worker; otherwise it waits in intake
    #[arg(long)]
    #[serde(skip)]
    pub ready: bool,
}

#[derive(Debug, Serialize, JsonSchema)]
pub struct Created {
    /// Null only in a dry run, as is the URL.
    pub id: Option<IssueId>,
    pub url: Option<String>,
    pub state: Option<String>,
    /// False if an earlier try had created it.
    pub created: bool,
    pub changed: bool,
    pub dry_run: bool,
    pub warnings: Vec<String>,
}

pub async fn run(args: Args, context: &Context) -> Result<Output<Created>> {
    run_within(None, args, context).await
}

/// With a `reach`, the new issue may bear on those issues only.
pub async fn run_within(
    reach: Option<Vec<IssueId>>,
    args: Args,
    context: &Context,
) -> Result<Output<Created>> {
    let body = text_or_file(args.body, args.body_file.as_deref())?;
    let engine = context.engine()?;
    let draft = IssueDraft {
        title: Secrets::from_environment().mask(&args.title),
        body,
        labels: args.labels,
        links: links(&engine, &args.blocked_by, args.parent.as_ref()).await?,
        ready: args.ready,
        reach,
    };
    Ok(output(engine.create_issue(&draft).await?, context.options.dry_run))
}

/// The text is the id alone, for a script to take.
fn output(creation: Creation, dry_run: bool) -> Output<Created> {
    let Creation { id, url, state, is_new, steps, warnings, error } = creation;
    let name = id.as_ref().map(IssueId::to_string);
    let mut text = name.as_ref().map(|name| format!("{name}\n")).unwrap_or_default();
    text.extend(dry_run.then(|| would(&steps)));
    let verb = if is_new { "created" } else { "an earlier try created" };
    let notices = Vec::from_iter(url.as_ref().map(|url| format!("{verb} {url}")));
    let changed = !dry_run && !steps.is_empty();
    let outputs =
        [("issue", name), ("state", state.clone()), ("changed", Some(changed.to_string()))];
    let created = is_new && !dry_run;
    let result = Created { id, url, state, created, changed, dry_run, warnings: warnings.clone() };
    Output { notices, warnings, errors: Vec::from_iter(error), ..Output::new(text, result) }
        .with(outputs)
}
