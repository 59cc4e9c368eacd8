mod page;
mod prometheus;

use chrono::TimeDelta;
use serde_json::json;

use crate::cli::output::Output;
use crate::config::duration;
use crate::error::Result;
use crate::ops::context::Context;
use crate::rules::flow::Scope;

/// Show how work flows: states, claims, waits and workers; this writes nothing
#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:\n  baton report --since 7d\n  \
    baton report --format markdown >> \"$GITHUB_STEP_SUMMARY\"\n  \
    baton report --format prometheus > baton.prom")]
pub struct Args {
    /// How far back closings, times in a state and attempts count
    #[arg(long, value_name = "DURATION", default_value = "30d", value_parser = duration::parse)]
    since: TimeDelta,
    /// How long a review may take before it is stuck
    #[arg(long, value_name = "DURATION", default_value = "2d", value_parser = duration::parse)]
    stuck_after: TimeDelta,
    /// What to print, unless --json is given
    #[arg(long, value_enum, default_value_t)]
    format: Format,
}

#[derive(Debug, Clone, Copy, Default, clap::ValueEnum)]
enum Format {
    /// Tables for a terminal
    #[default]
    Table,
    /// The job summary, with a Mermaid chart
    Markdown,
    /// Prometheus's text format
    Prometheus,
}

impl Args {
    pub async fn run(self, context: &Context) -> Result<Output> {
        let scope = Scope { period: self.since, stuck_after: self.stuck_after };
        let (flow, warnings) = context.engine()?.flow(scope).await?;
        let summary = page::markdown(&flow);
        let text = match self.format {
            Format::Table => page::text(&flow),
            Format::Markdown => summary.clone(),
            Format::Prometheus => prometheus::render(&flow),
        };
        Ok(Output { summary: Some(summary), warnings, ..Output::new(text, json!(flow)) })
    }
}
