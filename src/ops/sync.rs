use super::{Context, IssueArg, IssueResult, Output};
use crate::error::Result;
use crate::model::Request;

/// Bring one issue in order
#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:\n  baton sync 12 --dry-run")]
pub struct Args {
    #[command(flatten)]
    pub issue: IssueArg,
}

pub async fn run(args: Args, context: &Context) -> Result<Output<IssueResult>> {
    let (engine, id) = args.issue.open(context)?;
    Ok(IssueResult::output(engine.run(&id, &Request::Sync).await?, context))
}
