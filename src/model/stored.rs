//! What every stored record shares: a version that is checked before anything else is read.

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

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

/// A record that is the message of a commit, on a ref of baton's own.
pub trait Record: Serialize + DeserializeOwned {
    const VERSION: u64;
    /// What it is, such as `the usage of an issue`.
    const SUBJECT: &'static str;

    fn to_message(&self) -> String {
        let json = serde_json::to_string(self).unwrap_or_default();
        format!("baton: {}\n\n{}\n", Self::SUBJECT, without_references(&json))
    }

    fn from_message(message: &str) -> Result<Self, Unreadable> {
        decode(message.split_once('\n').unwrap_or_default().1, Self::VERSION)
    }
}

/// JSON with escapes wherever a commit message would mention someone or name an issue
/// after a keyword: in `#12`, `ENG-12` and a URL.
pub(super) fn without_references(json: &str) -> String {
    let json = json.replace('#', "\\u0023").replace('@', "\\u0040").replace("://", ":\\/\\/");
    let mut escaped = String::with_capacity(json.len());
    let mut pieces = json.split('-');
    escaped.extend(pieces.next());
    for piece in pieces {
        // No keyword can stand before a whole value, or within a date or a branch's name.
        let before = escaped.trim_end_matches(|c: char| c.is_ascii_alphanumeric());
        let is_id = before.len() < escaped.len()
            && !before.ends_with(['"', '/', '-'])
            && piece.starts_with(|c: char| c.is_ascii_digit());
        escaped.extend([if is_id { "\\u002d" } else { "-" }, piece]);
    }
    escaped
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
