//! Which stored record to go on from.

use crate::error::Result;
use crate::markdown;
use crate::model::actor::{Access, Actor};
use crate::model::checkpoint::Checkpoint;
use crate::model::issue::{Comment, Issue};
use crate::model::snapshot::Need;
use crate::model::status::StatusRecord;
use crate::model::stored::Unreadable;
use crate::rules::facts::Facts;

pub struct Records<'a> {
    /// Trusted status comments, oldest first.
    pub comments: Vec<&'a Comment>,
    /// Those of Apps that may or may not be the team's. They are rebuilt from the timeline, not read.
    pub unverified: Vec<&'a Comment>,
    /// The most advanced record among them.
    pub status: Option<StatusRecord>,
    /// The claim record's checkpoint, whether or not it is the newer one.
    pub locked: Option<&'a Checkpoint>,
    /// The status comment has not taken in the latest claim record, as after a killed run.
    pub lock_is_ahead: bool,
    /// The lock ref was read too early, or someone has deleted or rewound it.
    pub lock_is_behind: bool,
}

pub fn read<'a>(facts: &Facts<'a>) -> Result<Records<'a>> {
    let (comments, mut unverified): (Vec<_>, Vec<_>) = marked(facts.issue)
        .partition(|comment| facts.may_run_baton(comment.author.as_ref(), Access::Write));
    unverified.retain(|comment| comment.author.as_ref().is_some_and(|author| author.is_bot));
    let mut readable = Vec::new();
    for comment in &comments {
        match markdown::comment::status::record(&comment.body) {
            Ok(record) => readable.push(record),
            // The comment is a cache, so damage only costs a rebuild.
            Err(Unreadable::Damaged(_)) => {}
            Err(newer) => {
                return Err(
                    newer.into_error(&format!("the status comment of issue {}", facts.issue.id))
                );
            }
        }
    }
    let progress =
        |record: &StatusRecord| (record.lock, record.checkpoint.seen.as_ref().map(|seen| seen.at));
    let status = readable.into_iter().rev().max_by_key(progress);

    let sequence = facts.claim_record().map_or(0, |record| record.sequence);
    let taken_in = status.as_ref().map_or(0, |status| status.lock);
    if sequence < taken_in {
        facts.need(Need::Reread);
    }
    Ok(Records {
        comments,
        unverified,
        status,
        locked: facts.claim_record().and_then(|record| record.checkpoint.as_ref()),
        lock_is_ahead: sequence > taken_in,
        lock_is_behind: sequence < taken_in,
    })
}

/// The people whose access [`read`] will ask about, so that it can be fetched early.
pub fn status_authors(issue: &Issue) -> impl Iterator<Item = &Actor> {
    marked(issue).filter_map(|comment| comment.author.as_ref())
}

fn marked(issue: &Issue) -> impl Iterator<Item = &Comment> {
    issue.comments.iter().filter(|comment| markdown::comment::status::is_status(&comment.body))
}

impl Records<'_> {
    pub fn cached(&self) -> Option<&Checkpoint> {
        self.status.as_ref().map(|status| &status.checkpoint)
    }

    /// The newer checkpoint. One whose state the machine no longer has is no use.
    pub fn start(&self, facts: &Facts) -> Option<&Checkpoint> {
        let newer = self.locked.filter(|_| self.lock_is_ahead).or(self.cached());
        newer.filter(|checkpoint| {
            checkpoint.state.as_ref().is_none_or(|name| facts.machine.named(name).is_some())
        })
    }
}
