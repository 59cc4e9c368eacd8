use super::{Context, HolderArgs, IssueResult, Output, fields};
use crate::error::Result;
use crate::model::Request;
use crate::system::text::timestamp;

/// Extend the lease of a claim, or learn that it was lost
#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:\n  baton renew 12")]
pub struct Args {
    #[command(flatten)]
    pub holder: HolderArgs,
}

pub async fn run(args: Args, context: &Context) -> Result<Output<IssueResult>> {
    let mut output = args.holder.run(context, |caller| Request::Renew { caller }).await?;
    let expiry = output.result.expires_at.filter(|_| output.errors.is_empty());
    output.text += &fields([("Expires", expiry.map(timestamp))]);
    Ok(output)
}
