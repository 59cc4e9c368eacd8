//! Plain data: what baton reads, what it stores and what it plans to do.

pub mod actor;
pub mod attachment;
pub mod board;
pub mod body;
pub mod bookmark;
pub mod branch;
pub mod brief;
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

/// In the config, a list or a section whose items are all commented out is null to YAML.
pub fn or_default<'de, D, T>(deserializer: D) -> Result<T, D::Error>
where
    D: serde::Deserializer<'de>,
    T: serde::Deserialize<'de> + Default,
{
    Ok(<Option<T> as serde::Deserialize>::deserialize(deserializer)?.unwrap_or_default())
}
