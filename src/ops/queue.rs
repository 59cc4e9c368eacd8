use serde_json::json;

use crate::cli::output::Output;
use crate::error::Result;
use crate::model::id::IssueRef;
use crate::model::queue::{Cycle, Entry, Queue, QueueFilter};
use crate::ops::args::FilterArgs;
use crate::ops::context::Context;
use crate::rules;

/// List the issues that can be claimed, the best first; this writes nothing
#[derive(Debug, clap::Args)]
#[command(
    after_help = "Examples:\n  baton queue\n  baton queue --label 'area:*' --limit 5 --json\n  baton queue --explain"
)]
pub struct Args {
    #[command(flatten)]
    filter: FilterArgs,
    /// List at most this many
    #[arg(long, value_name = "N")]
    limit: Option<usize>,
    /// Also say why each other managed issue is held back
    #[arg(long)]
    explain: bool,
}

impl Args {
    pub async fn run(self, context: &Context) -> Result<Output> {
        let engine = context.engine()?;
        let filter = QueueFilter { limit: self.limit, explain: self.explain, ..self.filter.into() };
        let Queue { entries, held_back, cycles, active, problems } = engine.queue(&filter).await?;

        let mut notices = Vec::new();
        if entries.is_empty() && !self.explain && self.limit != Some(0) {
            notices.push("no issue is ready; `baton queue --explain` says why".to_owned());
        }
        if let Some(most) = engine.config().await?.claim.max_active {
            notices.extend(rules::check_room(active, most).err().map(|full| full.message));
        }
        let warnings = cycles.iter().map(Cycle::warning);
        let warnings =
            warnings.chain(problems.into_iter().map(|problem| problem.message)).collect();
        let (mut text, mut json) = (table(&entries), json!(entries));
        if self.explain {
            text += &explanation(&held_back);
            json = json!({ "queue": entries, "held_back": held_back, "cycles": cycles });
        }
        let first = entries.first().map(|entry| ("issue", entry.id.to_string()));
        Ok(Output {
            outputs: first.into_iter().collect(),
            notices,
            warnings,
            ..Output::new(text.trim_start(), json)
        })
    }
}

fn name(entry: &Entry) -> String {
    IssueRef::from(entry.id.clone()).to_string()
}

fn table(entries: &[Entry]) -> String {
    let names = entries.iter().map(|entry| name(entry).len()).fold("ISSUE".len(), usize::max);
    let states = entries.iter().map(|entry| entry.state.len()).fold("STATE".len(), usize::max);
    let row = |[name, priority, unblocks, effort, state, title]: [&str; 6]| {
        format!(
            "{name:names$}  {priority:8}  {unblocks:>8}  {effort:>6}  {state:states$}  {title}\n"
        )
    };
    let header =
        entries.first().map(|_| row(["ISSUE", "PRIORITY", "UNBLOCKS", "EFFORT", "STATE", "TITLE"]));
    let rows = entries.iter().map(|entry| {
        let Entry { priority, unblocks, effort, state, title, .. } = entry;
        row([
            &name(entry),
            &priority.to_string(),
            &unblocks.to_string(),
            &effort.to_string(),
            state,
            title,
        ])
    });
    header.into_iter().chain(rows).collect()
}

fn explanation(held_back: &[Entry]) -> String {
    let header = held_back.first().map(|_| "\nHeld back:\n".to_owned());
    let issues = held_back.iter().map(|entry| {
        format!("{} {}\n  {}\n", name(entry), entry.title, entry.reasons.join("\n  "))
    });
    header.into_iter().chain(issues).collect()
}
