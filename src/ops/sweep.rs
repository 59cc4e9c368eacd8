use crate::cli::output::Output;
use crate::engine::Batch;
use crate::error::Result;
use crate::ops::context::Context;
use crate::ops::results::issue as show;
use crate::system::text::counted;

/// How many of the issues that are left the note names. `--json` has them all.
const NAMED: usize = 10;

/// Bring every managed issue in order, and create missing labels
///
/// A sweep leaves a fifth of the token's hourly quota to events. If that is not enough, it mends
/// expired claims first, says what is left and exits 0. The next sweep goes on from there.
#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:\n  baton sweep --dry-run")]
pub struct Args {}

impl Args {
    pub async fn run(self, context: &Context) -> Result<Output> {
        let (batch, dry_run) = (context.engine()?.sweep().await?, context.options.dry_run);
        let (tally, remainder) = (tally(&batch, dry_run), remainder(&batch));
        let mut output = show::batch(batch, dry_run);
        output.text += &tally;
        output.notices.extend(remainder);
        Ok(output)
    }
}

fn tally(batch: &Batch, dry_run: bool) -> String {
    let mended = batch.reports.iter().filter(|report| !batch.left.contains(&report.status.id));
    let mut tally = format!(
        "{} checked, {} {}",
        counted(batch.checked, "issue"),
        mended.count(),
        if dry_run { "to mend" } else { "mended" }
    );
    if !batch.left.is_empty() {
        tally += &format!(", {} left for the next sweep", batch.left.len());
    }
    if batch.has_unchecked {
        tally += "; the rest were not checked";
    }
    tally
}

fn remainder(batch: &Batch) -> Option<String> {
    let mut note = format!("stopped early: {}. The next sweep goes on", batch.stopped.as_ref()?);
    if !batch.left.is_empty() {
        let named = Vec::from_iter(batch.left.iter().take(NAMED).map(ToString::to_string));
        let more = if batch.left.len() > NAMED { ", …" } else { "" };
        note += &format!(". Left to mend: {}{more}", named.join(", "));
    }
    Some(note)
}
