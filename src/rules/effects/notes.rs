//! Which comments to add: each once, and no flood of replies.

use chrono::TimeDelta;

use crate::markdown::comment::notes::{self, Note};
use crate::model::{Access, Comment, IssueEffect, IssueStatus};
use crate::rules::facts::Facts;

/// Past this many replies in an hour, someone or something is arguing with baton.
const REPLIES_PER_HOUR: usize = 10;

pub fn effects(facts: &Facts, wanted: &[(String, Note)], status: &IssueStatus) -> Vec<IssueEffect> {
    let has_replies = wanted.iter().any(|(_, note)| note.is_reply());
    let recent = facts.issue.comments.iter().filter(|comment| {
        facts.now - comment.at < TimeDelta::hours(1) && notes::is_reply(&comment.body)
    });
    let mut replies = recent.filter(|comment| has_replies && is_batons(facts, comment)).count();
    let news = wanted.iter().filter(|(key, _)| !is_posted(facts, key)).filter(|(_, note)| {
        replies += usize::from(note.is_reply());
        !note.is_reply() || replies <= REPLIES_PER_HOUR
    });
    news.map(|(key, note)| IssueEffect::AddComment { body: notes::render(key, note, status) })
        .collect()
}

pub fn is_posted(facts: &Facts, key: &str) -> bool {
    let marker = notes::marker(key);
    facts.issue.comments.iter().any(|it| it.body.starts_with(&marker) && is_batons(facts, it))
}

/// Anyone can copy a marker.
fn is_batons(facts: &Facts, comment: &Comment) -> bool {
    facts.may_run_baton(comment.author.as_ref(), Access::Triage)
}
