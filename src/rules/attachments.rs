//! Which attachments count, and which files are news.

use super::facts::{Decision, Facts};
use crate::config::Config;
use crate::model::{Access, Attachment, Request, Snapshot, Upload};

/// Anyone can write a marker, so it is the author that makes an attachment.
pub(super) fn is_trusted(facts: &Facts, attachment: &Attachment) -> bool {
    facts.may_run_baton(attachment.author.as_ref(), Access::Write)
}

/// The files that differ from what was last published under their names.
pub fn changed(
    snapshot: &Snapshot,
    published: &[Attachment],
    files: &[Upload],
    config: &Config,
) -> Decision<Vec<Upload>> {
    Facts::consult(snapshot, &Request::Sync, config, |facts| {
        facts.check_viewer(Access::Write)?;
        let changed = files.iter().filter_map(|file| {
            let is_earlier = |it: &&Attachment| {
                it.name == file.name && it.digest.is_some() && is_trusted(facts, it)
            };
            let earlier = published.iter().find(is_earlier);
            earlier
                .is_none_or(|earlier| earlier.digest.as_ref() != Some(&file.digest))
                .then(|| Upload { replaces: earlier.map(|it| it.key.clone()), ..file.clone() })
        });
        Ok(changed.collect())
    })
}
