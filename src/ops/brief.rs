use serde_json::json;

use crate::cli::output::Output;
use crate::error::Result;
use crate::markdown;
use crate::ops::args::IssueArg;
use crate::ops::context::Context;

/// Print what a worker needs to start on an issue; this writes nothing
#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:\n  baton brief 12 > task.md\n  baton brief 12 --json")]
pub struct Args {
    #[command(flatten)]
    issue: IssueArg,
}

impl Args {
    pub async fn run(self, context: &Context) -> Result<Output> {
        let (engine, id) = self.issue.open(context)?;
        let brief = engine.brief(&id).await?;
        Ok(Output {
            outputs: [("issue", id.to_string())].into(),
            ..Output::new(markdown::brief::render(&brief), json!(brief))
        })
    }
}
