//! What can happen to an issue, and to the part of a pull request that is an issue.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use super::GitHub;
use super::access::Caller;
use super::graph::Node;
use super::model::{Comment, Event, Issue, Label, Pull, Relations, Text};
use super::payloads::user_json;
use super::refusal::{Outcome, Refusal};
use crate::clock::stamp;

/// An issue about to be opened. Labels here are those that a form applies, whoever fills it in.
#[derive(Clone, Debug, Default)]
pub struct NewIssue {
    pub title: String,
    pub body: String,
    pub labels: Vec<String>,
}

impl NewIssue {
    pub fn titled(title: &str) -> Self {
        Self { title: title.to_owned(), ..Self::default() }
    }

    pub fn body(self, body: &str) -> Self {
        Self { body: body.to_owned(), ..self }
    }

    pub fn label(mut self, name: &str) -> Self {
        self.labels.push(name.to_owned());
        self
    }
}

impl From<&str> for NewIssue {
    fn from(title: &str) -> Self {
        Self::titled(title)
    }
}

fn check_length(resource: &'static str, field: &'static str, text: &str, most: usize) -> Outcome {
    if text.chars().count() > most {
        let message = format!("{field} is too long (maximum is {most} characters)");
        return Err(Refusal::custom(resource, field, message));
    }
    Ok(())
}

fn check_present(resource: &'static str, field: &'static str, text: &str) -> Outcome {
    if text.trim().is_empty() {
        return Err(Refusal::custom(resource, field, format!("{field} can't be blank")));
    }
    Ok(())
}

fn check_issue(title: &str, body: &str) -> Outcome {
    check_present("Issue", "title", title)?;
    check_length("Issue", "title", title, 256)?;
    check_length("Issue", "body", body, 65_536)
}

/// The limit is in bytes, and four times what the message says.
fn check_comment(body: &str) -> Outcome {
    if body.len() > 262_144 {
        let message = "Body is too long (maximum is 65536 characters)";
        return Err(Refusal::custom("IssueComment", "body", message));
    }
    check_present("IssueComment", "body", body)
}

impl GitHub {
    pub(super) fn create_label(
        &mut self,
        repo: usize,
        name: &str,
        color: &str,
        description: Option<&str>,
    ) -> Outcome<usize> {
        let invalid = |field, code| {
            Err(Refusal::Invalid {
                resource: "Label",
                field,
                code,
                message: format!("{field}: {code}"),
            })
        };
        check_present("Label", "name", name)?;
        check_length("Label", "name", name, 50)?;
        check_length("Label", "description", description.unwrap_or_default(), 100)?;
        if color.len() != 6 || !color.bytes().all(|byte| byte.is_ascii_hexdigit()) {
            return invalid("color", "invalid");
        }
        if self.find_label(repo, name).is_some() {
            return invalid("name", "already_exists");
        }
        let id = self.labels.len();
        self.repos[repo].labels.insert(name.to_lowercase(), id);
        let description = description.map(str::to_owned);
        self.labels.push(Label { repo, name: name.into(), color: color.into(), description });
        Ok(id)
    }

    pub(super) fn ensure_label(&mut self, repo: usize, name: &str) -> Outcome<usize> {
        self.find_label(repo, name)
            .map_or_else(|| self.create_label(repo, name, "ededed", None), Ok)
    }

    /// Stores an issue or a pull request under the next number.
    pub(super) fn insert(
        &mut self,
        repo: usize,
        title: &str,
        text: Text,
        pull: Option<Pull>,
    ) -> Outcome<usize> {
        check_issue(title, &text.body)?;
        let id = self.issues.len();
        self.repos[repo].numbered.push(id);
        self.issues.push(Issue {
            repo,
            number: self.repos[repo].numbered.len() as u64,
            title: title.to_owned(),
            text,
            closed_at: None,
            state_reason: None,
            is_gone: false,
            labels: BTreeSet::new(),
            assignees: Vec::new(),
            comments: Vec::new(),
            timeline: Vec::new(),
            removed_events: 0,
            is_locked: false,
            relations: Relations::default(),
            pull,
        });
        self.index(id, true);
        Ok(id)
    }

    /// Every change of state or labels goes through here, to keep the index true.
    pub(super) fn change(&mut self, id: usize, change: impl FnOnce(&mut Issue)) {
        self.index(id, false);
        change(&mut self.issues[id]);
        self.issues[id].text.updated_at = self.now;
        self.index(id, true);
    }

    fn index(&mut self, id: usize, listed: bool) {
        let issue = &self.issues[id];
        if issue.pull.is_some() || issue.is_gone {
            return;
        }
        for label in issue.labels.iter().copied().map(Some).chain([None]) {
            let ids = self.repos[issue.repo].index.entry((issue.is_open(), label)).or_default();
            if listed {
                ids.insert(id);
            } else {
                ids.remove(&id);
            }
        }
    }

    pub(super) fn record(&mut self, by: &Caller, id: usize, kind: &'static str, mut item: Value) {
        let Issue { timeline, removed_events, .. } = &mut self.issues[id];
        item["__typename"] = json!(kind);
        item["id"] = json!(format!("EV_{id}_{}", timeline.len() + *removed_events));
        item["createdAt"] = json!(stamp(self.now));
        item["actor"] = Node::account(&by.login);
        timeline.push(Event { at: self.now, kind, item });
    }

    pub(super) fn open_issue(
        &mut self,
        by: &Caller,
        repo: usize,
        new: &NewIssue,
    ) -> Outcome<usize> {
        let labels = new.labels.iter().map(|name| self.ensure_label(repo, name));
        let labels = labels.collect::<Outcome<BTreeSet<_>>>()?;
        let id = self.insert(repo, &new.title, Text::new(&new.body, &by.login, self.now), None)?;
        self.change(id, |issue| issue.labels.clone_from(&labels));
        self.announce_issue(by, id, "opened", |_| json!({}));
        for label in labels {
            self.note_label(by, id, label, true);
        }
        self.cross_reference(by, id, &new.body);
        Ok(id)
    }

    pub(super) fn edit(
        &mut self,
        by: &Caller,
        id: usize,
        title: Option<&str>,
        body: Option<&str>,
    ) -> Outcome {
        let issue = &self.issues[id];
        check_issue(title.unwrap_or(&issue.title), body.unwrap_or_default())?;
        let mut changes = serde_json::Map::new();
        if let Some(title) = title.filter(|title| *title != issue.title) {
            let former = issue.title.clone();
            self.change(id, |issue| issue.title = title.to_owned());
            let event = json!({ "previousTitle": former, "currentTitle": title });
            self.record(by, id, "RenamedTitleEvent", event);
            changes.insert("title".into(), json!({ "from": former }));
        }
        if let Some(body) = body
            && let Some(former) = self.issues[id].text.edit(body, &by.login, self.now)
        {
            self.relink(id);
            self.cross_reference(by, id, body);
            changes.insert("body".into(), json!({ "from": former }));
        }
        if !changes.is_empty() {
            self.announce_issue(by, id, "edited", |_| json!({ "changes": changes }));
        }
        Ok(())
    }

    pub(super) fn set_labels(
        &mut self,
        by: &Caller,
        id: usize,
        labels: &[usize],
        on: bool,
    ) -> Outcome {
        let all: BTreeSet<_> = self.issues[id].labels.iter().chain(labels).collect();
        if on && all.len() > 100 {
            return Err(Refusal::custom(
                "Label",
                "labels",
                "Issues cannot have more than 100 labels",
            ));
        }
        for &label in labels {
            if self.issues[id].labels.contains(&label) != on {
                self.change(id, |Issue { labels, .. }| {
                    let _ = if on { labels.insert(label) } else { labels.remove(&label) };
                });
                self.note_label(by, id, label, on);
            }
        }
        Ok(())
    }

    fn note_label(&mut self, by: &Caller, id: usize, label: usize, on: bool) {
        let (kind, action) =
            if on { ("LabeledEvent", "labeled") } else { ("UnlabeledEvent", "unlabeled") };
        self.record(by, id, kind, json!({ "label": Node::Label(label).id() }));
        self.announce_issue(by, id, action, |github| json!({ "label": github.label_json(label) }));
    }

    pub(super) fn set_assignee(&mut self, by: &Caller, id: usize, login: &str, on: bool) {
        if self.issues[id].assignees.iter().any(|assignee| assignee == login) == on {
            return;
        }
        self.change(id, |issue| {
            issue.assignees.retain(|assignee| assignee != login);
            issue.assignees.extend(on.then(|| login.to_owned()));
        });
        let (kind, action) =
            if on { ("AssignedEvent", "assigned") } else { ("UnassignedEvent", "unassigned") };
        self.record(by, id, kind, json!({ "assignee": Node::account(login) }));
        self.announce_issue(by, id, action, |_| json!({ "assignee": user_json(login) }));
    }

    pub(super) fn close(&mut self, by: &Caller, id: usize, reason: &str, closer: Option<Node>) {
        if !self.issues[id].is_open() {
            return;
        }
        let now = self.now;
        self.change(id, |issue| {
            issue.closed_at = Some(now);
            issue.state_reason = Some(reason.to_owned());
        });
        self.repos[self.issues[id].repo].merge_queue.retain(|&queued| queued != id);
        let event = json!({ "stateReason": reason, "closer": closer.map(|node| node.id()) });
        self.record(by, id, "ClosedEvent", event);
        self.announce_issue(by, id, "closed", |_| json!({}));
    }

    pub(super) fn reopen(&mut self, by: &Caller, id: usize) -> Outcome {
        if self.issues[id].is_open() {
            return Ok(());
        }
        self.prepare_to_reopen(id)?;
        self.change(id, |issue| {
            issue.closed_at = None;
            issue.state_reason = Some("REOPENED".into());
        });
        self.record(by, id, "ReopenedEvent", json!({ "stateReason": "REOPENED" }));
        self.announce_issue(by, id, "reopened", |_| json!({}));
        Ok(())
    }

    pub(super) fn add_comment(&mut self, by: &Caller, issue: usize, body: &str) -> Outcome<usize> {
        check_comment(body)?;
        if self.issues[issue].comments.len() >= 2500 {
            let message = "Commenting is disabled on issues with more than 2500 comments";
            return Err(Refusal::Forbidden(message.into()));
        }
        let (id, at) = (self.comments.len(), self.now);
        let text = Text::new(body, &by.login, at);
        self.comments.push(Comment { issue, text, is_deleted: false });
        self.change(issue, |issue| {
            issue.comments.push(id);
            issue.timeline.push(Event { at, kind: "IssueComment", item: Node::Comment(id).id() });
        });
        self.announce_comment(by, id, "created", None);
        self.cross_reference(by, issue, body);
        Ok(id)
    }

    pub(super) fn edit_comment(&mut self, by: &Caller, id: usize, body: &str) -> Outcome {
        check_comment(body)?;
        if let Some(former) = self.comments[id].text.edit(body, &by.login, self.now) {
            let issue = self.comments[id].issue;
            self.issues[issue].text.updated_at = self.now;
            self.announce_comment(by, id, "edited", Some(former));
            self.cross_reference(by, issue, body);
        }
        Ok(())
    }

    pub(super) fn delete_comment(&mut self, by: &Caller, id: usize) {
        self.comments[id].is_deleted = true;
        let node = Node::Comment(id).id();
        self.change(self.comments[id].issue, |issue| {
            issue.comments.retain(|&comment| comment != id);
            issue.timeline.retain(|event| event.item != node);
            issue.removed_events += 1;
        });
        self.announce_comment(by, id, "deleted", None);
    }

    pub(super) fn delete_issue(&mut self, by: &Caller, id: usize) {
        self.announce_issue(by, id, "deleted", |_| json!({}));
        self.change(id, |issue| issue.is_gone = true);
    }

    /// Comments move along. So do the labels whose names the other repository knows.
    pub(super) fn transfer(&mut self, by: &Caller, id: usize, repo: usize) -> Outcome<usize> {
        let old = &self.issues[id];
        let (title, comments) = (old.title.clone(), old.comments.clone());
        let text = Text::new(&old.text.body, &old.text.author, old.text.created_at);
        let names = old.labels.iter().map(|&label| &self.labels[label].name);
        let labels = names.filter_map(|name| self.find_label(repo, name)).collect();
        let new = self.insert(repo, &title, text, None)?;
        for &comment in &comments {
            self.comments[comment].issue = new;
        }
        self.change(new, |issue| (issue.labels, issue.comments) = (labels, comments));
        self.announce_issue(by, id, "transferred", |github| {
            let (issue, repo) = (github.issue_json(new), github.repo_json(repo));
            json!({ "changes": { "new_issue": issue, "new_repository": repo } })
        });
        self.change(id, |issue| issue.is_gone = true);
        self.announce_issue(by, new, "opened", |_| json!({}));
        Ok(new)
    }
}
