use super::{Context, HolderArgs, IssueResult, Output};
use crate::error::Result;
use crate::model::Request;

/// Extend the lease of a claim, or learn that it was lost
#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:\n  baton renew 12")]
pub struct Args {
    #[command(flatten)]
    pub holder: HolderArgs,
}

pub async fn run(args: Args, context: &Context) -> Result<Output<IssueResult>> {
    args.holder.run(context, |caller| Request::Renew { caller }).await
}
