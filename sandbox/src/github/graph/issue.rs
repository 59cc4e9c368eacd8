//! The fields of `Issue` and `IssueComment`, and those that `PullRequest` shares.

use serde_json::{Value, json};

use super::{Answer, Node, Resolver, issue_ids, list, text, unmodelled};
use crate::clock::{self, has_passed, stamp};
use crate::github::model::{Event, Text, database_id};
use crate::github::refusal::Refusal;
use crate::graphql::{Field, failed_item, paging};

impl Resolver<'_> {
    pub(super) fn issue(&mut self, id: usize, field: &Field) -> Answer {
        let github = &*self.github;
        let issue = &github.issues[id];
        if let Some(value) = self.written(issue.repo, &issue.text, field) {
            return Ok(value);
        }
        Ok(match field.name {
            "databaseId" => json!(database_id(id)),
            "fullDatabaseId" => json!(database_id(id).to_string()),
            "number" => json!(issue.number),
            "title" => json!(issue.title),
            "url" => json!(github.issue_url(id)),
            "state" => json!(issue.state()),
            "stateReason" => match issue.state_reason.as_deref() {
                Some("DUPLICATE") if field.args["enableDuplicate"] != true => json!("NOT_PLANNED"),
                reason => json!(reason),
            },
            "closed" => json!(!issue.is_open()),
            "locked" => json!(issue.is_locked),
            "closedAt" => json!(issue.closed_at.map(stamp)),
            "repository" => Node::Repo(issue.repo).id(),
            "labels" => issue.labels.iter().map(|&label| Node::Label(label).id()).collect(),
            "assignees" => issue.assignees.iter().map(|login| Node::account(login)).collect(),
            "comments" => return self.comments(id, field.args),
            "timelineItems" => return self.timeline(id, field.args),
            "projectItems" => return self.items_of(id, field.args),
            _ if issue.pull.is_some() => return self.pull_request(id, field),
            _ => return self.relation(id, field),
        })
    }

    fn relation(&self, id: usize, field: &Field) -> Answer {
        let github = &*self.github;
        let relations = &github.issues[id].relations;
        let visible = |ids: &[usize]| {
            let can_see = |&id: &usize| {
                !github.issues[id].is_gone && github.can_see(self.by, github.issues[id].repo)
            };
            ids.iter().copied().filter(can_see).collect::<Vec<_>>()
        };
        let open = |ids: &[usize]| ids.iter().filter(|&&id| github.issues[id].is_open()).count();
        Ok(match field.name {
            "closedByPullRequestsReferences" => {
                github.may_read(self.by, github.issues[id].repo, "pull-requests")?;
                let all = field.args["includeClosedPrs"] == true;
                issue_ids(
                    github
                        .visible_links(id)
                        .filter(|&pull| all || github.issues[pull].state() != "CLOSED"),
                )
            }
            "issueType" => {
                let name = relations.issue_type.as_ref();
                json!(name.map(|name| json!({ "id": format!("IT_{name}"), "name": name })))
            }
            "milestone" => json!(relations.milestone.as_ref().map(|(title, due)| {
                json!({ "title": title, "dueOn": due.as_ref().map(|day| format!("{day}T00:00:00Z")) })
            })),
            "issueFieldValues" => self.issue_field_values(id),
            "parent" => json!(relations.parent.map(|parent| Node::Issue(parent).id())),
            "subIssues" => issue_ids(visible(&relations.sub_issues)),
            "blockedBy" => issue_ids(visible(&relations.blocked_by).into_iter().rev()),
            "blocking" => issue_ids(visible(&relations.blocking).into_iter().rev()),
            "subIssuesSummary" => {
                let total = relations.sub_issues.len();
                let completed = total - open(&relations.sub_issues);
                let percent = (completed * 100).checked_div(total).unwrap_or(0);
                json!({ "total": total, "completed": completed, "percentCompleted": percent })
            }
            "issueDependenciesSummary" => json!({
                "blockedBy": open(&relations.blocked_by),
                "blocking": open(&relations.blocking),
                "totalBlockedBy": relations.blocked_by.len(),
                "totalBlocking": relations.blocking.len(),
            }),
            _ => return unmodelled(field),
        })
    }

    fn comments(&self, id: usize, args: &Value) -> Answer {
        let order = &args["orderBy"];
        let sign = if order["direction"] == "DESC" { -1 } else { 1 };
        let keyed = self.github.issues[id].comments.iter().map(|&comment| {
            let updated = self.github.comments[comment].text.updated_at.timestamp();
            ((if order.is_null() { 0 } else { sign * updated }, sign * comment as i64), comment)
        });
        paging::by_key(keyed.collect(), args, |comment| Node::Comment(comment).id())
    }

    fn timeline(&self, id: usize, args: &Value) -> Answer {
        let github = &*self.github;
        let kinds: Vec<_> =
            list(&args["itemTypes"]).iter().map(|k| text(k).replace('_', "")).collect();
        let since = args["since"].as_str().and_then(clock::parse);
        let events = &github.issues[id].timeline;
        let wanted = events.iter().filter(|event| {
            has_passed(github.settings.lag.timeline, event.at, github.now)
                && since.is_none_or(|since| event.at >= since)
                && (kinds.is_empty()
                    || kinds.iter().any(|kind| kind.eq_ignore_ascii_case(event.kind)))
        });
        let keyed = (0..).map(|position| (position, 0)).zip(wanted).collect();
        let mut connection = paging::by_key(keyed, args, |event| self.event(id, event))?;
        // `totalCount` ignores the filters.
        connection["filteredCount"] = connection["totalCount"].take();
        connection["totalCount"] = json!(events.len());
        Ok(connection)
    }

    fn event(&self, issue: usize, event: &Event) -> Value {
        let mut item = event.item.clone();
        if event.kind == "CrossReferencedEvent" {
            let mut pulls = self.github.visible_links(issue);
            item["willCloseTarget"] =
                json!(pulls.any(|pull| Node::Issue(pull).id() == item["source"]));
            if let Some((Node::Issue(source), _)) = self.github.find_node(text(&item["source"]))
                && !self.github.can_see(self.by, self.github.issues[source].repo)
            {
                let refusal = Refusal::Forbidden("Resource not accessible by integration".into());
                item["source"] = failed_item(refusal.into());
            }
        }
        item
    }

    pub(super) fn comment(&self, id: usize, field: &Field) -> Answer {
        let comment = &self.github.comments[id];
        Ok(match field.name {
            "databaseId" => json!(database_id(id)),
            "fullDatabaseId" => json!(database_id(id).to_string()),
            "url" => json!(self.github.comment_url(id)),
            _ => {
                let repo = self.github.issues[comment.issue].repo;
                return self
                    .written(repo, &comment.text, field)
                    .map_or_else(|| unmodelled(field), Ok);
            }
        })
    }

    /// The fields of the `Comment` interface.
    fn written(&self, repo: usize, text: &Text, field: &Field) -> Option<Value> {
        let last_edit = text.versions.last();
        Some(match field.name {
            "body" => json!(text.body),
            "author" => Node::account(&text.author),
            "authorAssociation" => json!(self.github.association(repo, &text.author)),
            "viewerDidAuthor" => json!(text.author == self.by.login),
            "createdAt" => json!(stamp(text.created_at)),
            "updatedAt" => json!(stamp(text.updated_at)),
            "lastEditedAt" => json!(last_edit.map(|edit| stamp(edit.at))),
            "editor" => json!(last_edit.map(|edit| Node::account(&edit.editor))),
            "includesCreatedEdit" => json!(last_edit.is_some()),
            "userContentEdits" => {
                let newest_first = text.versions.iter().enumerate().rev();
                let edits = newest_first.map(|(position, version)| {
                    json!({
                        "id": format!("UCE_{}_{position}", text.created_at.timestamp()),
                        "createdAt": stamp(version.at),
                        "editedAt": stamp(version.at),
                        "editor": Node::account(&version.editor),
                        "diff": version.body,
                    })
                });
                edits.collect()
            }
            _ => return None,
        })
    }
}
