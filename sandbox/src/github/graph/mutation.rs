//! Mutations: who may run them, and what they return.

use git2::Oid;
use serde_json::{Value, json};

use super::git::oid_argument;
use super::{Answer, Node, Resolver, list, text, unknown_id};
use crate::github::access::Role;
use crate::github::issues::NewIssue;
use crate::github::merging::Message;
use crate::github::pulls::NewPull;
use crate::github::refs::RefUpdate;
use crate::github::refusal::{Outcome, Refusal};
use crate::graphql::Field;

impl Resolver<'_> {
    pub(super) fn mutation(&mut self, field: &Field) -> Answer {
        let input = &field.args["input"];
        let payload = match field.name {
            "addComment" | "createIssue" | "createPullRequest" if self.is_too_quick => {
                Err(Refusal::too_quick().into())
            }
            "addLabelsToLabelable" => self.label(input, true),
            "removeLabelsFromLabelable" => self.label(input, false),
            "addAssigneesToAssignable" => self.assign(input, true),
            "removeAssigneesFromAssignable" => self.assign(input, false),
            "addComment" => self.add_comment(input),
            "updateIssueComment" => self.change_comment(input, Some(text(&input["body"]))),
            "deleteIssueComment" => self.change_comment(input, None),
            "createIssue" => self.create_issue(input),
            "updateIssue" => self.update_issue(input),
            "addBlockedBy" => self.relate(input, "blockingIssueId", true),
            "removeBlockedBy" => self.relate(input, "blockingIssueId", false),
            "addSubIssue" => self.relate(input, "subIssueId", true),
            "removeSubIssue" => self.relate(input, "subIssueId", false),
            "closeIssue" => self.set_open(input, false),
            "reopenIssue" => self.set_open(input, true),
            "updateRefs" => self.update_refs(input),
            "createPullRequest" => self.create_pull(input),
            "updatePullRequest" => self.update_pull(input),
            "markPullRequestReadyForReview" => self.set_draft(input, false),
            "convertPullRequestToDraft" => self.set_draft(input, true),
            "mergePullRequest" => self.merge(input),
            "updatePullRequestBranch" => self.update_branch(input),
            "enqueuePullRequest" => self.enqueue(input),
            _ => self.project_mutation(field),
        };
        let mut payload = payload.map_err(|mut error| {
            if text(&error["message"]).ends_with("does not have the correct permissions") {
                error["message"] =
                    json!(format!("{} to execute `{}`", text(&error["message"]), field.name));
            }
            error
        })?;
        payload["clientMutationId"] = input["clientMutationId"].clone();
        Ok(payload)
    }

    fn repo_argument(&self, input: &Value) -> Outcome<usize> {
        match self.lookup(&input["repositoryId"])? {
            Node::Repo(repo) => Ok(repo),
            _ => Err(unknown_id(&input["repositoryId"])),
        }
    }

    /// An issue or pull request that the caller may write to with `role`.
    pub(super) fn writable(&self, id: &Value, role: Role) -> Outcome<usize> {
        let Node::Issue(found) = self.lookup(id)? else { return Err(unknown_id(id)) };
        let issue = &self.github.issues[found];
        self.github.may_write(self.by, issue.repo, issue.scope(), role)?;
        Ok(found)
    }

    /// Like `writable`, for what an author may do without any role.
    fn own_or_writable(&self, id: &Value, is_pull: bool, role: Role) -> Outcome<usize> {
        let found = self.writable(id, Role::Read)?;
        match &self.github.issues[found] {
            issue if issue.pull.is_some() != is_pull => Err(unknown_id(id)),
            issue if issue.text.author == self.by.login => Ok(found),
            _ => self.writable(id, role),
        }
    }

    fn label_arguments(&self, repo: usize, input: &Value) -> Outcome<Vec<usize>> {
        let labels = list(&input["labelIds"]).iter().map(|id| match self.lookup(id)? {
            Node::Label(label) if self.github.labels[label].repo == repo => Ok(label),
            _ => Err(unknown_id(id)),
        });
        labels.collect()
    }

    fn assignee_arguments(&self, input: &Value) -> Outcome<Vec<String>> {
        let logins = list(&input["assigneeIds"]).iter().map(|id| match self.lookup(id)? {
            Node::Account(login) if self.github.knows(&login) => Ok(login),
            _ => Err(unknown_id(id)),
        });
        logins.collect()
    }

    fn label(&mut self, input: &Value, on: bool) -> Answer {
        let id = self.writable(&input["labelableId"], Role::Triage)?;
        let labels = self.label_arguments(self.github.issues[id].repo, input)?;
        self.github.set_labels(self.by, id, &labels, on)?;
        Ok(json!({ "labelable": Node::Issue(id).id() }))
    }

    fn assign(&mut self, input: &Value, on: bool) -> Answer {
        let id = self.writable(&input["assignableId"], Role::Triage)?;
        for login in self.assignee_arguments(input)? {
            self.github.set_assignee(self.by, id, &login, on);
        }
        Ok(json!({ "assignable": Node::Issue(id).id() }))
    }

    fn add_comment(&mut self, input: &Value) -> Answer {
        let subject = &input["subjectId"];
        let id = self.writable(subject, Role::Read)?;
        self.may_comment(id, "create")?;
        let comment =
            Node::Comment(self.github.add_comment(self.by, id, text(&input["body"]))?).id();
        Ok(json!({ "subject": subject, "commentEdge": { "cursor": comment, "node": comment } }))
    }

    /// Only people with write access get past a lock. Whether an App may still change its own
    /// comment is not documented, so it may not.
    fn may_comment(&self, id: usize, verb: &str) -> Outcome {
        let issue = &self.github.issues[id];
        let is_writer =
            self.by.is_user() && self.github.role(issue.repo, &self.by.login) >= Role::Write;
        if issue.is_locked && !is_writer {
            let message = format!("Unable to {verb} comment because issue is locked");
            return Err(Refusal::unprocessable(message));
        }
        Ok(())
    }

    /// Without a body, deletes it.
    fn change_comment(&mut self, input: &Value, body: Option<&str>) -> Answer {
        let Node::Comment(id) = self.lookup(&input["id"])? else {
            return Err(unknown_id(&input["id"]).into());
        };
        let comment = &self.github.comments[id];
        let role = if comment.text.author == self.by.login { Role::Read } else { Role::Write };
        self.writable(&Node::Issue(comment.issue).id(), role)?;
        self.may_comment(comment.issue, "update")?;
        match body {
            Some(body) => self.github.edit_comment(self.by, id, body)?,
            None => self.github.delete_comment(self.by, id),
        }
        Ok(json!({ "issueComment": input["id"] }))
    }

    /// Labels and assignees are silently dropped for someone who may not set them.
    fn create_issue(&mut self, input: &Value) -> Answer {
        let repo = self.repo_argument(input)?;
        self.github.may_write(self.by, repo, "issues", Role::Read)?;
        let may_triage = self.github.may_write(self.by, repo, "issues", Role::Triage).is_ok();
        let (labels, assignees) =
            (self.label_arguments(repo, input)?, self.assignee_arguments(input)?);
        let labels = labels.into_iter().filter(|_| may_triage);
        let new = NewIssue {
            title: text(&input["title"]).into(),
            body: text(&input["body"]).into(),
            labels: labels.map(|label| self.github.labels[label].name.clone()).collect(),
        };
        let id = self.github.open_issue(self.by, repo, &new)?;
        for login in assignees.iter().filter(|_| may_triage) {
            self.github.set_assignee(self.by, id, login, true);
        }
        Ok(json!({ "issue": Node::Issue(id).id() }))
    }

    fn update_issue(&mut self, input: &Value) -> Answer {
        let id = self.own_or_writable(&input["id"], false, Role::Write)?;
        self.github.edit(self.by, id, input["title"].as_str(), input["body"].as_str())?;
        Ok(json!({ "issue": input["id"] }))
    }

    /// `end` names the argument with the other issue.
    fn relate(&mut self, input: &Value, end: &str, on: bool) -> Answer {
        let issue = |id: &Value| match self.writable(id, Role::Triage)? {
            found if self.github.issues[found].pull.is_some() => Err(unknown_id(id)),
            found => Ok(found),
        };
        let (id, other) = (issue(&input["issueId"])?, issue(&input[end])?);
        match end {
            "subIssueId" => self.github.set_parent(other, id, on)?,
            _ => self.github.set_blocker(id, other, on)?,
        }
        Ok(json!({ "issue": input["issueId"] }))
    }

    fn set_open(&mut self, input: &Value, open: bool) -> Answer {
        let id = self.own_or_writable(&input["issueId"], false, Role::Triage)?;
        if open {
            self.github.reopen(self.by, id)?;
        } else {
            self.github.close(
                self.by,
                id,
                input["stateReason"].as_str().unwrap_or("COMPLETED"),
                None,
            );
        }
        Ok(json!({ "issue": input["issueId"] }))
    }

    fn update_refs(&mut self, input: &Value) -> Answer {
        let repo = self.repo_argument(input)?;
        self.github.may_write(self.by, repo, "contents", Role::Write)?;
        let target = |value| oid_argument(value).map(|oid| (!oid.is_zero()).then_some(oid));
        let updates = list(&input["refUpdates"]).iter().map(|update| {
            let before = Some(&update["beforeOid"]).filter(|before| !before.is_null());
            Ok(RefUpdate {
                name: text(&update["name"]).to_owned(),
                before: before.map(target).transpose()?,
                after: target(&update["afterOid"])?,
                force: update["force"] == true,
            })
        });
        let updates = updates.collect::<Result<Vec<_>, Value>>()?;
        self.github.update_refs(self.by, repo, &updates)?;
        Ok(json!({}))
    }

    fn create_pull(&mut self, input: &Value) -> Answer {
        let new = NewPull {
            head: text(&input["headRefName"]).into(),
            base: Some(text(&input["baseRefName"]).into()),
            title: text(&input["title"]).into(),
            body: text(&input["body"]).into(),
            draft: input["draft"] == true,
        };
        let id = self.github.request_pull(self.by, self.repo_argument(input)?, &new)?;
        Ok(json!({ "pullRequest": Node::Issue(id).id() }))
    }

    fn update_pull(&mut self, input: &Value) -> Answer {
        let id = self.own_or_writable(&input["pullRequestId"], true, Role::Write)?;
        self.github.refresh_pull(id);
        self.github.edit(self.by, id, input["title"].as_str(), input["body"].as_str())?;
        if let Some(base) = input["baseRefName"].as_str() {
            self.github.retarget(self.by, id, base)?;
        }
        match input["state"].as_str() {
            Some("OPEN") => self.github.reopen(self.by, id)?,
            Some(_) => self.github.close(self.by, id, "COMPLETED", None),
            None => {}
        }
        Ok(json!({ "pullRequest": input["pullRequestId"] }))
    }

    /// A pull request that the caller may merge, and the head that the caller expects.
    fn merge_arguments(&mut self, input: &Value) -> Result<(usize, Option<Oid>), Value> {
        let Node::Issue(id) = self.lookup(&input["pullRequestId"])? else {
            return Err(unknown_id(&input["pullRequestId"]).into());
        };
        self.github.may_write(self.by, self.github.issues[id].repo, "contents", Role::Write)?;
        self.github.refresh_pull(id);
        let head = Some(&input["expectedHeadOid"]).filter(|head| !head.is_null());
        Ok((id, head.map(oid_argument).transpose()?))
    }

    fn merge(&mut self, input: &Value) -> Answer {
        let (id, head) = self.merge_arguments(input)?;
        let method = input["mergeMethod"].as_str().unwrap_or("MERGE").to_lowercase();
        let message = Message {
            headline: input["commitHeadline"].as_str(),
            body: input["commitBody"].as_str(),
        };
        self.github.request_merge(self.by, id, &method, head, message)?;
        Ok(json!({ "pullRequest": input["pullRequestId"] }))
    }

    fn update_branch(&mut self, input: &Value) -> Answer {
        let (id, head) = self.merge_arguments(input)?;
        self.writable(&input["pullRequestId"], Role::Write)?;
        self.github.update_branch(self.by, id, head)?;
        Ok(json!({ "pullRequest": input["pullRequestId"] }))
    }

    fn enqueue(&mut self, input: &Value) -> Answer {
        let (id, head) = self.merge_arguments(input)?;
        let position = self.github.enqueue(self.by, id, head)?;
        let entry = json!({ "id": format!("MQE_{id}"), "position": position, "pullRequest": input["pullRequestId"] });
        Ok(json!({ "mergeQueueEntry": entry }))
    }

    fn set_draft(&mut self, input: &Value, is_draft: bool) -> Answer {
        let id = self.own_or_writable(&input["pullRequestId"], true, Role::Write)?;
        self.github.set_draft(self.by, id, is_draft)?;
        Ok(json!({ "pullRequest": input["pullRequestId"] }))
    }
}
