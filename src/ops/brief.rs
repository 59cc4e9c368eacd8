use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Context, IssueArg, Output};
use crate::error::Result;
use crate::markdown;
use crate::model::Brief;

/// Print what a worker needs to start on an issue; this writes nothing
#[derive(Debug, clap::Args, Serialize, Deserialize, JsonSchema)]
#[command(after_help = "Examples:\n  baton brief 12 > task.md\n  baton brief 12 --json")]
pub struct Args {
    #[command(flatten)]
    #[serde(flatten)]
    pub issue: IssueArg,
}

pub async fn run(args: Args, context: &Context) -> Result<Output<Brief>> {
    Ok(output(read(&args.issue, context).await?))
}

pub(super) async fn read(issue: &IssueArg, context: &Context) -> Result<Brief> {
    let (engine, id) = issue.open(context)?;
    engine.brief(&id).await
}

pub(super) fn output(brief: Brief) -> Output<Brief> {
    let issue = Some(brief.id.to_string());
    Output::new(markdown::brief::render(&brief), brief).with([("issue", issue)])
}
