//! Plain data: what baton reads, what it stores and what it plans to do.

pub mod actor;
pub mod attachment;
pub mod board;
pub mod body;
pub mod bookmark;
pub mod branch;
pub mod brief;
pub mod card_template;
pub mod checkpoint;
pub mod claim;
pub mod evidence;
pub mod finding;
pub mod flow;
pub mod gate;
pub mod id;
pub mod issue;
pub mod level;
pub mod machine;
pub mod path_glob;
pub mod plan;
pub mod proof;
pub mod pull;
pub mod queue;
pub mod relation;
pub mod request;
pub mod section;
pub mod settings;
pub mod snapshot;
pub mod status;
pub mod stored;
pub mod work;

pub type Time = chrono::DateTime<chrono::Utc>;

/// Stops at the end of time, where `+` would panic.
pub fn after(time: Time, delay: chrono::TimeDelta) -> Time {
    time.checked_add_signed(delay).unwrap_or(Time::MAX_UTC)
}
