//! Reading the Markdown that people write, and writing Markdown for them.

pub mod attachment;
pub mod body;
pub mod brief;
pub mod commands;
pub mod follow_up;
pub mod graph;
pub mod hidden;
mod html;
pub mod inert;
pub mod keywords;
mod lines;
mod markers;
pub mod notes;
pub mod section;
pub mod status;
mod tokens;
pub mod visible;

use crate::model::claim::Holder;
use crate::text::timestamp;

/// How long a holder keeps its claim.
pub fn tenure(holder: &Holder, held_by_pull: bool) -> String {
    if held_by_pull {
        "while the pull request is open".to_owned()
    } else {
        format!("until {}", timestamp(holder.expires_at))
    }
}

/// The parts that are not empty, with `separator` between them.
fn joined(parts: impl IntoIterator<Item = String>, separator: &str) -> String {
    parts.into_iter().filter(|part| !part.is_empty()).collect::<Vec<_>>().join(separator)
}

fn blocks(parts: impl IntoIterator<Item = String>) -> String {
    joined(parts, "\n\n")
}
