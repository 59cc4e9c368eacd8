use crate::error::Result;
use crate::model::{Cycle, Entry, Queue, QueueFilter};
use crate::ops::queue::table;
use crate::ops::{Context, FilterArgs, Output};

/// List the open managed issues in any state; `--state done` lists closed ones
#[derive(Debug, Default, clap::Args)]
#[command(
    after_help = "Examples:\n  baton issue list\n  baton issue list --milestone v2 --state intake --json"
)]
pub struct Args {
    #[command(flatten)]
    pub filter: FilterArgs,
    /// List at most this many
    #[arg(long, value_name = "N")]
    pub limit: Option<usize>,
}

pub async fn run(args: Args, context: &Context) -> Result<Output<Vec<Entry>>> {
    let filter = QueueFilter { limit: args.limit, ..args.filter.into() };
    let Queue { entries, cycles, problems, .. } = context.engine()?.list_issues(&filter).await?;
    let notices = Vec::from_iter(entries.is_empty().then(|| "no issue matches".to_owned()));
    let warnings = cycles.iter().map(Cycle::warning);
    let warnings = warnings.chain(problems.into_iter().map(|problem| problem.message)).collect();
    Ok(Output { notices, warnings, ..Output::new(table(&entries), entries) })
}
