use chrono::TimeDelta;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Context, Output};
use crate::config::duration;
use crate::error::Result;
use crate::model::IssueRef;
use crate::model::inbox::Row;
use crate::system::text::{clip, short_duration};

const STUCK_AFTER: TimeDelta = TimeDelta::days(2);

/// The text stays short. The JSON has every row, and more of each reason.
const MOST_NEW: usize = 5;
const REASON_CHARS: usize = 400;

/// List what waits for a person: questions, approvals, reviews, failures and stuck work
#[derive(Debug, Default, clap::Args, Deserialize, JsonSchema)]
#[command(after_help = "Examples:\n  baton inbox\n  baton inbox --stuck-after 4h --json")]
pub struct Args {
    /// How long a pull request may wait for a worker, CI or a landing before it is stuck [default: 2d]
    #[arg(long, value_name = "DURATION", value_parser = duration::parse)]
    #[serde(skip)]
    pub stuck_after: Option<TimeDelta>,
}

/// In JSON it is a bare list, as the queue is.
#[derive(Debug, Serialize, JsonSchema)]
#[serde(transparent)]
pub struct Inbox {
    pub issues: Vec<Row>,
}

pub async fn run(args: Args, context: &Context) -> Result<Output<Inbox>> {
    let stuck_after = args.stuck_after.unwrap_or(STUCK_AFTER);
    let (issues, problems) = context.engine()?.inbox(stuck_after).await?;
    let warnings = problems.into_iter().map(|problem| problem.message).collect();
    let first = issues.first().map(|row| row.id.to_string());
    Ok(Output { warnings, ..Output::new(text(&issues), Inbox { issues }) }.with([("issue", first)]))
}

fn text(rows: &[Row]) -> String {
    if rows.is_empty() {
        return "Nothing waits for a person.".to_owned();
    }
    let hidden = rows.iter().filter(|row| row.is_new).count().saturating_sub(MOST_NEW);
    let shown = rows.iter().take(rows.len() - hidden).map(|row| {
        let Row { kind, title, action, url, .. } = row;
        let (name, age) = (IssueRef::from(row.id.clone()), short_duration(row.age_seconds));
        let reason = clip(&row.reason, REASON_CHARS);
        format!("{name} {title} ({kind}, {age})\n  Why  {reason}\n  Do   {action}\n       {url}\n")
    });
    let more = (hidden > 0).then(|| format!("… and {hidden} more for triage, which --json lists"));
    Vec::from_iter(shown.chain(more)).join("\n")
}
