use super::shared::{Changed, links};
use crate::error::Result;
use crate::model::IssueRef;
use crate::ops::{Context, Output};

/// Give an issue a blocker or a parent, with the tracker's own relations
#[derive(Debug, clap::Args)]
#[command(
    after_help = "Examples:\n  baton issue link 13 --blocked-by 12\n  baton issue link ENG-13 --parent ENG-10",
    group = clap::ArgGroup::new("links").required(true).multiple(true)
)]
pub struct Args {
    /// The issue: 12, #12, owner/repo#12, ENG-12 or its URL
    #[arg(value_name = "ID")]
    pub issue: IssueRef,
    /// An issue that must be done first; repeat it for more
    #[arg(long, value_name = "ID", group = "links")]
    pub blocked_by: Vec<IssueRef>,
    /// The issue that this one is a part of
    #[arg(long, value_name = "ID", group = "links")]
    pub parent: Option<IssueRef>,
}

pub async fn run(args: Args, context: &Context) -> Result<Output<Changed>> {
    let engine = context.engine_for(Some(&args.issue))?;
    let links = links(&engine, &args.blocked_by, args.parent.as_ref()).await?;
    let has = Vec::from_iter(links.iter().map(ToString::to_string)).join(" and ");
    let edited = engine.link(&args.issue.id, &links).await?;
    let texts = [&*format!("now has {has}"), &format!("has {has} already")];
    Ok(Changed::output(edited, texts, context.options.dry_run))
}
