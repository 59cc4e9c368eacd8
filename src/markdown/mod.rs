//! Reading the Markdown that people write, and writing Markdown for them.

pub mod body;
pub mod brief;
pub mod commands;
pub mod comment;
pub mod follow_up;
pub mod graph;
pub mod issue;
pub mod keywords;
mod layout;
pub mod record;
pub mod sanitize;
mod scan;
pub mod section;
pub mod visible;

use crate::model::Holder;
use crate::system::text::timestamp;

/// How long a holder keeps its claim.
pub fn claim_duration(holder: &Holder, held_by_pull: bool) -> String {
    if held_by_pull {
        "while the pull request is open".to_owned()
    } else {
        format!("until {}", timestamp(holder.expires_at))
    }
}
