use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::shared::{Changed, links};
use crate::error::{Error, Result};
use crate::model::IssueRef;
use crate::ops::{Context, IssueArg, Output};

/// Give an issue a blocker or a parent, with the tracker's own relations
#[derive(Debug, clap::Args, Serialize, Deserialize, JsonSchema)]
#[command(
    after_help = "Examples:\n  baton issue link 13 --blocked-by 12\n  baton issue link ENG-13 --parent ENG-10",
    group = clap::ArgGroup::new("links").required(true).multiple(true)
)]
pub struct Args {
    #[command(flatten)]
    #[serde(flatten)]
    pub issue: IssueArg,
    /// An issue that must be done first; repeat it for more
    #[arg(long, value_name = "ID", group = "links")]
    #[serde(default)]
    pub blocked_by: Vec<IssueRef>,
    /// The issue that this one is a part of
    #[arg(long, value_name = "ID", group = "links")]
    pub parent: Option<IssueRef>,
}

pub async fn run(args: Args, context: &Context) -> Result<Output<Changed>> {
    if args.blocked_by.is_empty() && args.parent.is_none() {
        return Err(Error::usage("there is nothing to link").hint("name a blocker or a parent"));
    }
    let (engine, id) = args.issue.open(context)?;
    let links = links(&engine, &args.blocked_by, args.parent.as_ref()).await?;
    let has = Vec::from_iter(links.iter().map(ToString::to_string)).join(" and ");
    let edited = engine.link(&id, &links).await?;
    let texts = [&*format!("now has {has}"), &format!("has {has} already")];
    Ok(Changed::output(edited, texts, context.options.dry_run))
}
