//! Which stored record to go on from.

use crate::error::Result;
use crate::markdown::comment::status;
use crate::model::stored::Unreadable;
use crate::model::{Actor, Checkpoint, Comment, Issue, Machine, Snapshot, StatusRecord};

#[derive(Default)]
pub struct Records<'a> {
    /// Trusted status comments, oldest first.
    pub comments: Vec<&'a Comment>,
    /// Those of Apps that may or may not be the team's. They are rebuilt from the timeline, not read.
    pub unverified: Vec<&'a Comment>,
    /// The most advanced record among them.
    pub status: Option<StatusRecord>,
    /// The claim record's checkpoint, whether or not it is the newer one.
    pub locked: Option<&'a Checkpoint>,
    /// The newer checkpoint, unless the machine no longer has its state.
    pub start: Option<Checkpoint>,
    /// The status comment has not taken in the latest claim record, as after a killed run.
    pub lock_is_ahead: bool,
    /// The lock ref was read too early, or someone has deleted or rewound it.
    pub lock_is_behind: bool,
    /// The sequence number of the next claim record.
    pub next_sequence: u64,
}

impl<'a> Records<'a> {
    pub fn read(
        Snapshot { issue, lock, .. }: &'a Snapshot,
        machine: &Machine,
        is_trusted: impl Fn(Option<&Actor>) -> bool,
    ) -> Result<Self> {
        let (comments, mut unverified): (Vec<_>, Vec<_>) =
            status_comments(issue).partition(|comment| is_trusted(comment.author.as_ref()));
        unverified.retain(|comment| comment.author.as_ref().is_some_and(|author| author.is_bot));
        let mut readable = Vec::new();
        for comment in &comments {
            match status::record(&comment.body) {
                Ok(record) => readable.push(record),
                // The comment is a cache, so damage only costs a rebuild.
                Err(Unreadable::Damaged(_)) => {}
                Err(newer) => {
                    let what = format!("the status comment of issue {}", issue.id);
                    return Err(newer.into_error(&what));
                }
            }
        }
        let progress = |it: &StatusRecord| (it.lock, it.checkpoint.seen.as_ref().map(|it| it.at));
        let status = readable.into_iter().rev().max_by_key(progress);

        let sequence = lock.as_ref().map_or(0, |lock| lock.record.sequence);
        let taken_in = status.as_ref().map_or(0, |status| status.lock);
        let locked = lock.as_ref().and_then(|lock| lock.record.checkpoint.as_ref());
        let cached = status.as_ref().map(|status| &status.checkpoint);
        let newer = locked.filter(|_| sequence > taken_in).or(cached);
        let is_usable = |it: &&Checkpoint| it.state.iter().all(|it| machine.named(it).is_some());
        Ok(Self {
            start: newer.filter(is_usable).cloned(),
            comments,
            unverified,
            status,
            locked,
            lock_is_ahead: sequence > taken_in,
            lock_is_behind: sequence < taken_in,
            next_sequence: sequence.max(taken_in).saturating_add(1),
        })
    }

    /// The status comment's checkpoint.
    pub fn cached(&self) -> Option<&Checkpoint> {
        self.status.as_ref().map(|status| &status.checkpoint)
    }
}

/// The people whose access [`Records::read`] will ask about, so that it can be fetched early.
pub fn status_authors(issue: &Issue) -> impl Iterator<Item = &Actor> {
    status_comments(issue).filter_map(|comment| comment.author.as_ref())
}

fn status_comments(issue: &Issue) -> impl Iterator<Item = &Comment> {
    issue.comments.iter().filter(|comment| status::is_status(&comment.body))
}
