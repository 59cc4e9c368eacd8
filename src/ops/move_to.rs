use crate::cli::output::Output;
use crate::error::Result;
use crate::model::request::Request;
use crate::ops::args::RemarkArgs;
use crate::ops::context::Context;
use crate::ops::worktree::claims::Holder;

/// Move an issue to another state
#[derive(Debug, clap::Args)]
#[command(
    after_help = "Examples:\n  baton move 12 working\n  baton move 12 needs-human --summary \"Which API version?\""
)]
pub struct Args {
    #[command(flatten)]
    holder: Holder,
    /// A state's name, label or role
    state: String,
    #[command(flatten)]
    remarks: RemarkArgs,
}

impl Args {
    pub async fn run(self, context: &Context) -> Result<Output> {
        let remarks = self.remarks.gather(context, true)?;
        self.holder.run(context, |caller| Request::Move { caller, to: self.state, remarks }).await
    }
}
