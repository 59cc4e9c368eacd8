use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Context, FilterArgs, Output};
use crate::error::Result;
use crate::model::{Cycle, Entry, IssueRef, Queue, QueueFilter};
use crate::rules;

/// List the issues that can be claimed, the best first; this writes nothing
#[derive(Debug, clap::Args, Deserialize, JsonSchema)]
#[command(
    after_help = "Examples:\n  baton queue\n  baton queue --label 'area:*' --limit 5 --json\n  baton queue --explain"
)]
pub struct Args {
    #[command(flatten)]
    #[serde(flatten)]
    pub filter: FilterArgs,
    /// List at most this many
    #[arg(long, value_name = "N")]
    pub limit: Option<usize>,
    /// Also say why each other managed issue is held back
    #[arg(long)]
    #[serde(skip)]
    pub explain: bool,
}

#[derive(Debug, Serialize)]
#[serde(untagged)]
pub enum Listing {
    Plain(Vec<Entry>),
    Explained { queue: Vec<Entry>, held_back: Vec<Entry>, cycles: Vec<Cycle> },
}

pub async fn run(args: Args, context: &Context) -> Result<Output<Listing>> {
    let engine = context.engine()?;
    let filter = QueueFilter { limit: args.limit, explain: args.explain, ..args.filter.into() };
    let Queue { entries, held_back, cycles, active, problems } = engine.queue(&filter).await?;

    let mut notices = Vec::new();
    if entries.is_empty() && !args.explain && args.limit != Some(0) {
        notices.push("no issue is ready; `baton queue --explain` says why".to_owned());
    }
    if let Some(most) = engine.config().await?.claim.max_active {
        notices.extend(rules::check_room(active, most).err().map(|full| full.message));
    }
    let warnings = cycles.iter().map(Cycle::warning);
    let warnings = warnings.chain(problems.into_iter().map(|problem| problem.message)).collect();
    let best = entries.first().map(|entry| entry.id.to_string());
    let text = table(&entries) + &explanation(if args.explain { &held_back } else { &[] });
    let listing = match args.explain {
        true => Listing::Explained { queue: entries, held_back, cycles },
        false => Listing::Plain(entries),
    };
    Ok(Output { notices, warnings, ..Output::new(text.trim_start(), listing) }
        .with([("issue", best)]))
}

fn name(entry: &Entry) -> String {
    IssueRef::from(entry.id.clone()).to_string()
}

pub(super) fn table(entries: &[Entry]) -> String {
    let names = entries.iter().map(|entry| name(entry).len()).fold("ISSUE".len(), usize::max);
    let states = entries.iter().map(|entry| entry.state.len()).fold("STATE".len(), usize::max);
    let row = |[name, priority, unblocks, effort, state, title]: [&str; 6]| {
        format!(
            "{name:names$}  {priority:8}  {unblocks:>8}  {effort:>6}  {state:states$}  {title}\n"
        )
    };
    let header =
        entries.first().map(|_| row(["ISSUE", "PRIORITY", "UNBLOCKS", "EFFORT", "STATE", "TITLE"]));
    let rows = entries.iter().map(|entry @ Entry { priority, state, title, .. }| {
        let [unblocks, effort] = [entry.unblocks, entry.effort].map(|it| it.to_string());
        row([&name(entry), &priority.to_string(), &unblocks, &effort, state, title])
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
