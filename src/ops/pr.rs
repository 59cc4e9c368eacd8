use super::met::{self, Met, read_met};
use super::{Context, HolderArgs, IssueResult, Output, ReportArgs};
use crate::error::Result;
use crate::model::{Proposal, Request};

/// Open the issue's pull request, or refresh baton's section in it
#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:\n  baton pr --summary \"Adds search by title\" --met 1,2\n  \
    baton pr 12 --met 1=test_finds_by_title --met 2=test_finds_by_tag\n  \
    baton pr 12 --report 'target/**/junit.xml'\n  baton pr 12 --draft")]
pub struct Args {
    #[command(flatten)]
    pub holder: HolderArgs,
    /// What the change does
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    pub summary: Option<String>,
    /// What could break
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    pub risk: Option<String>,
    /// An acceptance criterion that is met, counted from 1, and the tests that show it
    #[arg(long, value_name = "N[=TEST]", value_parser = read_met)]
    pub met: Vec<Met>,
    /// A question for the reviewer; those given replace the earlier ones
    #[arg(long = "question", value_name = "TEXT", allow_hyphen_values = true)]
    pub questions: Vec<String>,
    #[command(flatten)]
    pub reports: ReportArgs,
    /// Open it as a draft, or leave it one
    #[arg(long)]
    pub draft: bool,
}

pub async fn run(args: Args, context: &Context) -> Result<Output<IssueResult>> {
    let Args { holder, summary, risk, met, questions, reports, draft } = args;
    let runs = reports.with_recorded(context)?;
    let proposal = Proposal { summary, risk, draft, questions, runs, ..met::proposal(met) };
    holder.run(context, |caller| Request::Pull { caller, proposal }).await
}
