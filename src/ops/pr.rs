use crate::cli::output::Output;
use crate::error::Result;
use crate::model::request::{Proposal, Request};
use crate::ops::context::Context;
use crate::ops::worktree::claims::Holder;
use crate::ops::worktree::reports::Reports;

/// Open the pull request, or refresh baton's section in it
#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:\n  baton pr 12 --summary \"Adds search by title\" --met 1,2\n  \
    baton pr 12 --report 'target/**/junit.xml'\n  baton pr 12 --draft")]
pub struct Args {
    #[command(flatten)]
    holder: Holder,
    /// What the change does
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    summary: Option<String>,
    /// What could break
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    risk: Option<String>,
    /// An acceptance criterion that is met, counted from 1
    #[arg(long, value_name = "N", value_delimiter = ',')]
    met: Vec<usize>,
    /// A question for the reviewer; those given replace the earlier ones
    #[arg(long = "question", value_name = "TEXT", allow_hyphen_values = true)]
    questions: Vec<String>,
    #[command(flatten)]
    reports: Reports,
    /// Open it as a draft, or leave it one
    #[arg(long)]
    draft: bool,
}

impl Args {
    pub async fn run(self, context: &Context) -> Result<Output> {
        let Self { holder, summary, risk, met, questions, reports, draft } = self;
        let runs = reports.with_recorded(context)?;
        let proposal = Proposal { summary, risk, draft, met, questions, runs, reviews: Vec::new() };
        holder.run(context, |caller| Request::Pull { caller, proposal }).await
    }
}
