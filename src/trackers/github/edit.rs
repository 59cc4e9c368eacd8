//! Changing an issue's text, labels and relations.

use serde_json::json;

use crate::error::{Error, Result};
use crate::github::GitHub;
use crate::github::documents::Mutation;
use crate::model::{Change, Link};
use crate::system::Writer;
use crate::system::http::Repeat;

/// `issue` is the issue's key, and `other` that of a link's other end.
pub async fn send(
    github: &GitHub,
    writer: &Writer,
    issue: &str,
    change: &Change,
    other: Option<String>,
) -> Result<()> {
    let labels = |id: String| json!({ "labelableId": issue, "labelIds": [id] });
    let blocker = json!({ "issueId": issue, "blockingIssueId": other });
    let parent = json!({ "issueId": other, "subIssueId": issue });
    let call = match change {
        Change::Title(title) => (Mutation::UpdateIssue, json!({ "id": issue, "title": title })),
        Change::Body(body) => (Mutation::UpdateIssue, json!({ "id": issue, "body": body })),
        Change::AddLabel(label) => {
            (Mutation::AddLabelsToLabelable, labels(github.ensure_label(writer, label).await?))
        }
        Change::RemoveLabel(name) => match github.label_id(name).await? {
            Some(id) => (Mutation::RemoveLabelsFromLabelable, labels(id)),
            None => return Ok(()),
        },
        Change::Link(Link::BlockedBy(_)) => (Mutation::AddBlockedBy, blocker),
        Change::Unlink(Link::BlockedBy(_)) => (Mutation::RemoveBlockedBy, blocker),
        Change::Link(Link::Parent(_)) => (Mutation::AddSubIssue, parent),
        Change::Unlink(Link::Parent(_)) => (Mutation::RemoveSubIssue, parent),
    };
    let reply = github.mutate(writer, vec![call], Repeat::Never).await?;
    if other.is_some() && reply.errors.iter().any(|error| error.unknown_name().is_some()) {
        return Err(Error::failed("this server has no such relation between issues")
            .hint("write `Depends on #12` or `Child of #12` in the issue's body"));
    }
    reply.check("issues: write")
}
