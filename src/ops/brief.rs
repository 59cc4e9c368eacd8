use super::{Context, IssueArg, Output};
use crate::error::Result;
use crate::markdown;
use crate::model::Brief;

/// Print what a worker needs to start on an issue; this writes nothing
#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:\n  baton brief 12 > task.md\n  baton brief 12 --json")]
pub struct Args {
    #[command(flatten)]
    pub issue: IssueArg,
}

pub async fn run(args: Args, context: &Context) -> Result<Output<Brief>> {
    let (engine, id) = args.issue.open(context)?;
    let brief = engine.brief(&id).await?;
    let issue = Some(brief.id.to_string());
    Ok(Output::new(markdown::brief::render(&brief), brief).with([("issue", issue)]))
}
