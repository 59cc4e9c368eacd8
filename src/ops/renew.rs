use crate::cli::output::Output;
use crate::error::Result;
use crate::model::request::Request;
use crate::ops::context::Context;
use crate::ops::worktree::claims::Holder;

/// Extend the lease of a claim, or learn that it was lost
#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:\n  baton renew 12")]
pub struct Args {
    #[command(flatten)]
    holder: Holder,
}

impl Args {
    pub async fn run(self, context: &Context) -> Result<Output> {
        self.holder.run(context, |caller| Request::Renew { caller }).await
    }
}
