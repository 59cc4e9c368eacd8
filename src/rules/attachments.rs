//! Which attachments count, and which files are news.

use super::facts::Facts;
use super::{Finding, settled};
use crate::config::Config;
use crate::error::Result;
use crate::model::actor::Access;
use crate::model::attachment::{Attachment, Upload};
use crate::model::snapshot::Snapshot;

impl Facts<'_> {
    /// Anyone can write a marker, so it is the author that makes an attachment.
    pub fn trusts(&self, attachment: &Attachment) -> bool {
        self.may_run_baton(attachment.author.as_ref(), Access::Write)
    }
}

/// The files that differ from what was last published under their names.
pub fn changed(
    snapshot: &Snapshot,
    published: &[Attachment],
    files: &[Upload],
    config: &Config,
) -> Finding<Result<Vec<Upload>>> {
    settled(snapshot, config, |course| {
        course.check_viewer(Access::Write)?;
        let changed = files.iter().filter_map(|file| {
            let earlier = published
                .iter()
                .find(|it| it.name == file.name && it.digest.is_some() && course.facts.trusts(it));
            earlier
                .is_none_or(|earlier| earlier.digest.as_ref() != Some(&file.digest))
                .then(|| Upload { replaces: earlier.map(|it| it.key.clone()), ..file.clone() })
        });
        Ok(changed.collect())
    })
}
