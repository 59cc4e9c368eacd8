//! What is left to write after a request whose fate is unknown.

use crate::markdown::comment::notes::head;
use crate::markdown::comment::status::is_status;
use crate::model::{Actor, Issue, IssueEffect};

/// Drops the effects that `issue`, read again, shows to have landed.
pub fn remaining(effects: Vec<IssueEffect>, issue: &Issue, writer: &Actor) -> Vec<IssueEffect> {
    let exists = |key: &String| issue.comments.iter().any(|comment| comment.key == *key);
    let has_landed = |body: &str| {
        issue.comments.iter().any(|comment| comment.body.trim_end() == body.trim_end())
    };
    let own_status = || {
        let mut own = issue.comments.iter().filter(|comment| {
            comment.author.as_ref().is_some_and(|author| author.is(&writer.login))
        });
        own.find(|comment| is_status(&comment.body)).map(|comment| comment.key.clone())
    };
    let left = effects.into_iter().filter(|effect| match effect {
        IssueEffect::WriteStatus { body, .. } => !has_landed(body),
        IssueEffect::AddComment { body } => {
            !issue.comments.iter().any(|comment| head(&comment.body) == head(body))
        }
        IssueEffect::AttachPull { url, .. } => issue.lacks_attached(url),
        IssueEffect::DeleteComment { comment } => exists(comment),
        IssueEffect::SetState { state, .. } => !issue.has_state(state),
        IssueEffect::ClearState { state, .. } => issue.has_state(state),
        IssueEffect::RemoveLabel { name } => issue.has_label(name),
        IssueEffect::Assign { login } => !issue.is_assigned_to(login),
        IssueEffect::Unassign { login } => issue.is_assigned_to(login),
        IssueEffect::Close { .. } => issue.closed.is_none(),
    });
    left.map(|effect| match effect {
        IssueEffect::WriteStatus { comment, body } => {
            IssueEffect::WriteStatus { comment: comment.filter(exists).or_else(own_status), body }
        }
        other => other,
    })
    .collect()
}
