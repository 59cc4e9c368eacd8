use crate::cli::output::Output;
use crate::error::Result;
use crate::model::request::Request;
use crate::ops::args::IssueArg;
use crate::ops::context::Context;
use crate::ops::results::issue as show;

/// Bring one issue in order
#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:\n  baton sync 12 --dry-run")]
pub struct Args {
    #[command(flatten)]
    issue: IssueArg,
}

impl Args {
    pub async fn run(self, context: &Context) -> Result<Output> {
        let (engine, id) = self.issue.open(context)?;
        Ok(show::report(engine.run(&id, &Request::Sync).await?, context.options.dry_run))
    }
}
