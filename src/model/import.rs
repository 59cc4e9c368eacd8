//! The files of a plan, and the record of what was last imported from them.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use super::stored::{self, Unreadable, short_digest};
use super::{IssueId, Link, Time, Upload};

const VERSION: u64 = 1;

/// One issue of a plan. Its texts are safe to post.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct PlanFile {
    /// Without its folder.
    pub name: String,
    pub title: String,
    pub body: String,
    pub labels: Vec<String>,
    /// Names of files, or issues, as the front matter spells them.
    pub depends_on: Vec<String>,
    pub parent: Option<String>,
    pub attachments: Vec<Upload>,
}

/// The record on `refs/baton/imports/<plan>`. Anyone who can read the repository can read it, so it
/// holds digests and no text.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct ImportRecord {
    pub sequence: u64,
    /// Set while a run may have created issues whose ids are not recorded.
    pub running_since: Option<Time>,
    /// By the digest of the file's name.
    pub files: BTreeMap<String, Imported>,
}

/// What a file said when it was last brought in.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Imported {
    /// None until the issue is known to exist.
    pub issue: Option<IssueId>,
    pub title: ImportedText,
    pub body: ImportedText,
    /// Digests of their names in lower case.
    pub labels: BTreeSet<String>,
    pub links: BTreeSet<Link>,
    /// By the digest of the name.
    pub attachments: BTreeMap<String, ImportedText>,
    /// `--ready` has had its turn.
    pub was_ready: bool,
}

/// Two digests, since a tracker may rewrite the text that it is given.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct ImportedText {
    pub sent: String,
    /// None until it has been read back.
    pub shown: Option<String>,
}

impl PlanFile {
    pub fn key(&self) -> String {
        short_digest(&self.name)
    }
}

impl ImportedText {
    pub fn sent(text: &str) -> Self {
        Self { sent: short_digest(text), shown: None }
    }

    /// Whether the tracker's text is still the one that was imported.
    pub fn is_shown_as(&self, text: &str) -> bool {
        let digest = short_digest(text);
        digest == self.sent || Some(digest) == self.shown
    }
}

impl ImportRecord {
    pub fn to_message(&self) -> String {
        let mut record = serde_json::json!(self);
        if let Some(fields) = record.as_object_mut() {
            fields.insert("version".to_owned(), VERSION.into());
        }
        let verb = if self.running_since.is_some() { "start" } else { "finish" };
        format!("baton: {verb} an import\n\n{record}\n")
    }

    pub fn from_message(message: &str) -> Result<Self, Unreadable> {
        let (_subject, record) = message.split_once('\n').unwrap_or_default();
        stored::decode(record, VERSION)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn version_1_stays_readable() {
        let message = include_str!("../../tests/fixtures/stored/import-v1.txt");
        let record = ImportRecord::from_message(message).unwrap();
        let imported = &record.files["0f1e2d3c4b5a6978"];
        assert_eq!((record.sequence, &imported.issue), (2, &Some(13.into())));
        assert_eq!(imported.links, [Link::BlockedBy(12.into()), Link::Parent(10.into())].into());
        assert_eq!(ImportRecord::from_message(&record.to_message()), Ok(record));
        let newer = message.replace("\"version\":1", "\"version\":2");
        assert_eq!(ImportRecord::from_message(&newer), Err(Unreadable::Newer(2)));
    }
}
