use crate::cli::args::RemarkArgs;
use crate::cli::context::Context;
use crate::cli::memory::Holder;
use crate::cli::output::Output;
use crate::error::Result;
use crate::model::request::{Outcome, Request};

/// End a claim, and say how the work went
#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:\n  baton release 12 --outcome success\n  \
    baton release 12 --outcome failure --summary \"The fixture is missing\"\n  baton release 12 --force")]
pub struct Args {
    #[command(flatten)]
    holder: Holder,
    /// How the work went [default with --force: abandoned]
    #[arg(long, required_unless_present = "force")]
    outcome: Option<Outcome>,
    /// Free someone else's claim; this is recorded under your login
    #[arg(long, conflicts_with = "claim")]
    force: bool,
    #[command(flatten)]
    remarks: RemarkArgs,
}

impl Args {
    pub async fn run(self, context: &Context) -> Result<Output> {
        let (outcome, force) = (self.outcome.unwrap_or(Outcome::Abandoned), self.force);
        let remarks = self.remarks.gather(context, outcome == Outcome::Success)?;
        self.holder
            .run(context, |caller| Request::Release { caller, outcome, force, remarks })
            .await
    }
}
