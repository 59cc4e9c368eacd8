use crate::cli::output::Output;
use crate::error::{Error, Result};
use crate::model::claim::FailureCause;
use crate::model::request::{Outcome, Request};
use crate::ops::args::RemarkArgs;
use crate::ops::context::Context;
use crate::ops::worktree::claims::Holder;

/// End a claim, and say how the work went
#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:\n  baton release 12 --outcome success\n  \
    baton release 12 --outcome failure --cause environment --summary \"The fixture is missing\"\n  baton release 12 --force")]
pub struct Args {
    #[command(flatten)]
    holder: Holder,
    /// How the work went [default with --force: abandoned]
    #[arg(long, required_unless_present = "force")]
    outcome: Option<OutcomeArg>,
    /// Why the work failed [default: other]
    #[arg(long, requires = "outcome")]
    cause: Option<FailureCause>,
    /// Free someone else's claim; this is recorded under your login
    #[arg(long, conflicts_with = "claim")]
    force: bool,
    #[command(flatten)]
    remarks: RemarkArgs,
}

#[derive(Debug, Clone, Copy, clap::ValueEnum)]
enum OutcomeArg {
    /// The work is done: on to review
    Success,
    /// Back to ready, counted as an attempt
    Failure,
    /// Back to ready, not counted
    Abandoned,
}

impl Args {
    pub async fn run(self, context: &Context) -> Result<Output> {
        let outcome = match (self.outcome, self.cause) {
            (Some(OutcomeArg::Failure), cause) => {
                Outcome::Failure(cause.unwrap_or(FailureCause::Other))
            }
            (_, Some(_)) => {
                return Err(Error::usage("only a failure has a cause")
                    .hint("use --cause with --outcome failure"));
            }
            (Some(OutcomeArg::Success), None) => Outcome::Success,
            (Some(OutcomeArg::Abandoned) | None, None) => Outcome::Abandoned,
        };
        let force = self.force;
        let remarks = self.remarks.gather(context, outcome == Outcome::Success)?;
        self.holder
            .run(context, |caller| Request::Release { caller, outcome, force, remarks })
            .await
    }
}
