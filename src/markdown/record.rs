//! Records stored inside HTML comments, where readers do not see them.

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::model::stored::{self, Unreadable};

const OPENER: &str = "<!-- baton:record ";
const CLOSER: &str = " -->";

/// Whether baton wrote this comment. Its own words are never commands.
pub fn is_batons(comment: &str) -> bool {
    comment.starts_with("<!-- baton:")
}

/// Base64, because a squash merge reads closing keywords even inside an HTML comment.
pub fn hide(record: &impl Serialize) -> String {
    let json = serde_json::to_vec(record).unwrap_or_default();
    format!("{OPENER}{}{CLOSER}", BASE64_STANDARD.encode(json))
}

pub fn reveal<T: DeserializeOwned>(text: &str, known_version: u64) -> Result<T, Unreadable> {
    let encoded = text.rsplit_once(OPENER).and_then(|(_, rest)| rest.split_once(CLOSER));
    let json = encoded
        .and_then(|(encoded, _)| String::from_utf8(BASE64_STANDARD.decode(encoded).ok()?).ok());
    let json = json.ok_or_else(|| Unreadable::Damaged("it holds no record".to_owned()))?;
    stored::decode(&json, known_version)
}

/// The text before the record.
pub fn shown(text: &str) -> &str {
    text.rsplit_once(OPENER).map_or(text, |(shown, _)| shown)
}
