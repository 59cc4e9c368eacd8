use schemars::JsonSchema;
use serde::Deserialize;

use super::{Context, HolderArgs, IssueResult, Output, RemarkArgs};
use crate::error::{Error, Result};
use crate::model::{FailureCause, ReleaseOutcome, Request};

/// End a claim, and say how the work went
#[derive(Debug, clap::Args, Deserialize, JsonSchema)]
#[command(after_help = "Examples:\n  baton release 12 --outcome success\n  \
    baton release 12 --outcome failure --cause environment --summary \"The fixture is missing\"\n  baton release 12 --force")]
pub struct Args {
    #[command(flatten)]
    #[serde(flatten)]
    pub holder: HolderArgs,
    /// How the work went [default with --force: abandoned]
    #[arg(long, required_unless_present = "force")]
    pub outcome: Option<OutcomeArg>,
    /// Why the work failed [default: other]
    #[arg(long, requires = "outcome")]
    pub cause: Option<FailureCause>,
    /// Free someone else's claim; this is recorded under your login
    #[arg(long, conflicts_with = "claim")]
    #[serde(skip)]
    pub force: bool,
    #[command(flatten)]
    #[serde(flatten)]
    pub remarks: RemarkArgs,
}

#[derive(Debug, Clone, Copy, clap::ValueEnum, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum OutcomeArg {
    /// The work is done: on to review
    Success,
    /// Back to ready, counted as an attempt
    Failure,
    /// Back to ready, not counted
    Abandoned,
}

pub async fn run(args: Args, context: &Context) -> Result<Output<IssueResult>> {
    let Args { holder, outcome, cause, force, remarks } = args;
    if force && holder.claim.is_some() {
        return Err(
            Error::usage("a forced release takes no claim id").hint("leave out one of them")
        );
    }
    let outcome = match (outcome, cause) {
        (Some(OutcomeArg::Failure), cause) => {
            ReleaseOutcome::Failure(cause.unwrap_or(FailureCause::Other))
        }
        (_, Some(_)) => {
            return Err(Error::usage("only a failure has a cause")
                .hint("use --cause with --outcome failure"));
        }
        (Some(OutcomeArg::Success), None) => ReleaseOutcome::Success,
        (Some(OutcomeArg::Abandoned) | None, None) => ReleaseOutcome::Abandoned,
    };
    let remarks = remarks.gather(context, outcome == ReleaseOutcome::Success)?;
    holder.run(context, |caller| Request::Release { caller, outcome, force, remarks }).await
}
