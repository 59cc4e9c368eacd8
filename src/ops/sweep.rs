use super::{BatchResult, Context, Output, land};
use crate::error::Result;
use crate::system::text::counted;

/// How many of the issues that are left the note names. `--json` has them all.
const NAMED: usize = 10;

/// Bring every managed issue in order, create missing labels, and with `merge` land what is ready
///
/// A sweep leaves a fifth of the token's hourly quota to events. If that is not enough, it mends
/// expired claims first, says what is left and exits 0. The next sweep goes on from there.
#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:\n  baton sweep --dry-run")]
pub struct Args {}

pub async fn run(_: Args, context: &Context) -> Result<Output<BatchResult>> {
    let engine = context.engine()?;
    let batch = engine.sweep().await?;
    let (has_unchecked, is_stopped) = (batch.has_unchecked, batch.stopped.is_some());
    let mut output = BatchResult::output(batch, context);
    let batch = &output.result;
    output.notices.extend(remainder(batch));
    let reached = batch.issues.iter().filter(|it| !batch.left.contains(&it.issue)).count();
    let verb = if batch.dry_run { "to mend" } else { "mended" };
    output.text += &format!("{} checked, {reached} {verb}", counted(batch.checked, "issue"));
    if !batch.left.is_empty() {
        output.text += &format!(", {} left for the next sweep", batch.left.len());
    }
    if has_unchecked {
        output.text += "; the rest were not checked";
    }
    // What is left of the quota is for events.
    Ok(if is_stopped { output } else { land::after(&engine, output, context).await })
}

fn remainder(batch: &BatchResult) -> Option<String> {
    let mut note = format!("stopped early: {}. The next sweep goes on", batch.stopped.as_ref()?);
    if !batch.left.is_empty() {
        let named = Vec::from_iter(batch.left.iter().take(NAMED).map(ToString::to_string));
        let more = if batch.left.len() > NAMED { ", …" } else { "" };
        note += &format!(". Left to mend: {}{more}", named.join(", "));
    }
    Some(note)
}
