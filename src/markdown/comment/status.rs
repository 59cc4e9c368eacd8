//! The status comment.

use crate::markdown::layout::list;
use crate::markdown::{claim_duration, record, sanitize};
use crate::model::stored::Unreadable;
use crate::model::{IssueStatus, STATUS_VERSION, StatusRecord, Transition};
use crate::system::text::timestamp;

const MARKER: &str = "<!-- baton:status -->";

/// The marker must come first. A bot that quotes a forged comment puts something before it.
pub fn is_status(comment: &str) -> bool {
    comment.starts_with(MARKER)
}

pub fn record(comment: &str) -> Result<StatusRecord, Unreadable> {
    record::reveal(comment, STATUS_VERSION)
}

pub fn reads_the_same(a: &str, b: &str) -> bool {
    record::shown(a).lines().eq(record::shown(b).lines())
}

pub fn render(status: &IssueStatus, record: &StatusRecord) -> String {
    format!("{MARKER}\n{}\n{}{}", summary(status), history(&status.history), record::hide(record))
}

/// Where the issue stands, as a heading and a short list.
pub fn summary(status: &IssueStatus) -> String {
    let Some(state) = &status.state else {
        return "**Baton** does not manage this issue while it has no state label.\n".to_owned();
    };
    let holder = status.holder().map(|holder| {
        let until = claim_duration(holder, status.held_by_pull);
        let attempt = (holder.attempt > 1).then(|| format!(" (attempt {})", holder.attempt));
        format!("{} {until}{}", sanitize::code(&holder.worker), attempt.unwrap_or_default())
    });
    let next = if status.obstacles.is_empty() {
        status.next_step.clone()
    } else {
        let obstacles = sanitize::paragraphs(&status.obstacles.join("; "));
        Some(format!("No worker can claim it yet: {obstacles}."))
    };
    let branch = status.claim.branch.as_deref().filter(|_| status.claim.head.is_some());
    let lines = [
        ("Holder", holder),
        ("Branch", branch.map(sanitize::code)),
        ("Pull request", status.pull_request.as_ref().map(|pull| pull.url.clone())),
        ("Next", next),
    ];
    format!("**State:** {}\n{}", sanitize::code(state), list(lines))
}

fn history(transitions: &[Transition]) -> String {
    if transitions.is_empty() {
        return String::new();
    }
    let name =
        |state: &Option<String>| state.as_deref().map_or_else(|| "none".to_owned(), sanitize::code);
    let rows = transitions.iter().rev().map(|Transition { at, from, to, by, why }| {
        let change = if from == to {
            format!("stays {}", name(to))
        } else {
            format!("{} → {}", name(from), name(to))
        };
        let (by, why) = (sanitize::inline(by), sanitize::inline(&why.replace('`', "")));
        format!("| {} | {change} | {by} | {why} |\n", timestamp(*at))
    });
    let rows: String = rows.collect();
    format!(
        "<details><summary>History</summary>\n\n| When | Change | Who | Why |\n|---|---|---|---|\n{rows}\n</details>\n\n"
    )
}
