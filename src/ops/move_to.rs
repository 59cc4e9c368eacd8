use super::{Context, HolderArgs, IssueResult, Output, RemarkArgs};
use crate::error::Result;
use crate::model::Request;

/// Move an issue to another state
#[derive(Debug, clap::Args)]
#[command(
    allow_missing_positional = true,
    after_help = "Examples:\n  baton move working\n  baton move 12 needs-human --summary \"Which API version?\""
)]
pub struct Args {
    #[command(flatten)]
    pub holder: HolderArgs,
    /// A state's name, label or role
    pub state: String,
    #[command(flatten)]
    pub remarks: RemarkArgs,
}

pub async fn run(args: Args, context: &Context) -> Result<Output<IssueResult>> {
    let remarks = args.remarks.gather(context, true)?;
    args.holder.run(context, |caller| Request::Move { caller, to: args.state, remarks }).await
}
