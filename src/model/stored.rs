//! What every stored record shares: a version that is checked before anything else is read.

use serde::Deserialize;
use serde::de::DeserializeOwned;

use crate::error::Error;

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Unreadable {
    Damaged(String),
    /// A later release wrote it. It must not be overwritten.
    Newer(u64),
}

impl Unreadable {
    pub fn into_error(self, what: &str) -> Error {
        match self {
            Self::Damaged(cause) => Error::failed(format!("{what} is damaged: {cause}")),
            Self::Newer(version) => Error::refused(format!(
                "{what} has version {version}, which this baton does not know"
            ))
            .hint("upgrade baton; the record was left as it is"),
        }
    }
}

pub fn decode<T: DeserializeOwned>(json: &str, known: u64) -> Result<T, Unreadable> {
    #[derive(Deserialize)]
    struct Versioned {
        version: u64,
    }
    let damaged = |error: serde_json::Error| Unreadable::Damaged(error.to_string());
    match serde_json::from_str(json).map_err(damaged)? {
        Versioned { version } if version > known => Err(Unreadable::Newer(version)),
        _ => serde_json::from_str(json).map_err(damaged),
    }
}

/// SHA-256, in lower-case hex.
pub fn digest(text: &str) -> String {
    let digest = ring::digest::digest(&ring::digest::SHA256, text.as_bytes());
    digest.as_ref().iter().map(|byte| format!("{byte:02x}")).collect()
}

/// Enough of a digest to tell texts apart.
pub fn short_digest(text: &str) -> String {
    digest(text).chars().take(16).collect()
}

pub(super) fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}
