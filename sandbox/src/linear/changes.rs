//! What the mutations do, and what the history keeps of it.

use serde_json::{Value, json};

use super::{Answer, Linear, error, invalid, items, markdown, text};
use crate::clock;

const CONNECTIONS: [&str; 7] = [
    "attachments",
    "children",
    "comments",
    "documents",
    "history",
    "inverseRelations",
    "relations",
];

impl Linear {
    /// `by` is a user, or the bot of an integration.
    pub(super) fn mutate(&mut self, by: &str, name: &str, args: &Value) -> Answer {
        let input = &args["input"];
        let (field, id) = match name {
            "attachmentCreate" => ("attachment", self.attach(input)?),
            "commentCreate" => ("comment", self.add_comment(by, input)?),
            "commentUpdate" | "commentDelete" => {
                let id = self.find("Comment", &args["id"])?;
                if self.get(&id)["user"] != by {
                    let message = "You can only change your own comments.";
                    return Err(error("Forbidden", ("forbidden", "FORBIDDEN"), message));
                }
                self.edit(&id)["body"] = rewritten(&input["body"]);
                self.edit(&id)["editedAt"] = json!(self.stamp());
                self.entities.entry(id.clone()).and_modify(|it| it.is_deleted = input.is_null());
                ("comment", id)
            }
            "documentCreate" => {
                let fields = json!({
                    "id": input["id"], "title": input["title"], "content": rewritten(&input["content"]),
                    "creator": by, "updatedBy": by,
                });
                let id = self.add_to(&input["issueId"], "documents", "Document", fields)?;
                self.edit(&id)["url"] = json!(format!("https://linear.app/acme/document/{id}"));
                ("document", id)
            }
            "documentUpdate" => {
                let id = self.find("Document", &args["id"])?;
                self.edit(&id)["content"] = rewritten(&input["content"]);
                self.edit(&id)["updatedBy"] = json!(by);
                ("document", id)
            }
            "issueCreate" => ("issue", self.create_issue(by, input)?),
            "issueLabelCreate" if !self.may_create_label(by, &input["teamId"]) => {
                let message = "You are not allowed to create labels in this team.";
                return Err(error("Forbidden", ("forbidden", "FORBIDDEN"), message));
            }
            "issueLabelCreate" => ("issueLabel", self.create_label(input)?),
            "issueRelationCreate" => ("issueRelation", self.relate(input)?),
            "issueRelationDelete" => {
                let id = self.find("IssueRelation", &args["id"])?;
                self.entities.entry(id.clone()).and_modify(|it| it.is_deleted = true);
                ("issueRelation", id)
            }
            _ => ("issue", self.update_issue(by, &args["id"], input)?),
        };
        Ok(json!({ "success": true, field: id }))
    }

    fn add_to(
        &mut self,
        issue: &Value,
        list: &str,
        kind: &'static str,
        fields: Value,
    ) -> Answer<String> {
        let issue = self.find("Issue", issue)?;
        let id = self.insert(kind, fields)?;
        self.link(&issue, list, &id);
        self.edit(&issue)["updatedAt"] = json!(self.stamp());
        Ok(id)
    }

    fn add_comment(&mut self, by: &str, input: &Value) -> Answer<String> {
        let user = self.find("User", &json!(by)).ok();
        let fields = json!({ "id": input["id"], "body": rewritten(&input["body"]), "user": user });
        self.add_to(&input["issueId"], "comments", "Comment", fields)
    }

    /// An issue has one attachment for each URL.
    fn attach(&mut self, input: &Value) -> Answer<String> {
        let issue = self.get(&self.find("Issue", &input["issueId"])?);
        let known = self.each(&issue["attachments"]).find(|known| known["url"] == input["url"]);
        let Some(id) = known.map(|known| text(&known["id"])) else {
            return self.add_to(&input["issueId"], "attachments", "Attachment", input.clone());
        };
        self.edit(&id)["title"] = input["title"].clone();
        Ok(id)
    }

    /// Nothing says that Linear refuses a cycle, so it is taken.
    fn relate(&mut self, input: &Value) -> Answer<String> {
        let issue = self.find("Issue", &input["issueId"])?;
        let other = self.find("Issue", &input["relatedIssueId"])?;
        let fields = json!({ "id": input["id"], "type": input["type"], "issue": issue, "relatedIssue": other });
        let relation = self.insert("IssueRelation", fields)?;
        self.link(&issue, "relations", &relation);
        self.link(&other, "inverseRelations", &relation);
        Ok(relation)
    }

    fn set_parent(&mut self, child: &str, parent: &Value) -> Answer<()> {
        let new = (!parent.is_null()).then(|| self.find("Issue", parent)).transpose()?;
        if let Ok(old) = self.find("Issue", &self.get(child)["parent"]) {
            let kept = items(&self.get(&old)["children"]).iter().filter(|it| *it != child);
            self.edit(&old)["children"] = kept.cloned().collect();
        }
        new.iter().for_each(|new| self.link(new, "children", child));
        self.edit(child)["parent"] = json!(new);
        Ok(())
    }

    fn may_create_label(&self, by: &str, team: &Value) -> bool {
        let user = self.get(by);
        let is_open = self.follow(team)["securitySettings"]["labelManagement"] != "owner";
        let is_owner = self.each(&user["teamMemberships"]).any(|it| it["team"] == *team);
        (is_open || is_owner) && !(self.settings.apps_create_no_labels && user["app"] == true)
    }

    pub(super) fn create_label(&mut self, input: &Value) -> Answer<String> {
        let (name, team) = (text(&input["name"]).to_lowercase(), &input["teamId"]);
        let clashes = |label: &Value| {
            text(&label["name"]).to_lowercase() == name
                && (label["team"].is_null() || team.is_null() || label["team"] == *team)
        };
        if self.all("IssueLabel").any(clashes) {
            return Err(invalid("duplicate label name"));
        }
        let color = input["color"].as_str().unwrap_or("#bec2c8");
        if color.len() != 7 || !color.starts_with('#') {
            return Err(invalid("color must be a hexadecimal color"));
        }
        let label =
            json!({ "name": input["name"], "color": color, "isGroup": false, "team": team });
        self.insert("IssueLabel", label)
    }

    fn create_issue(&mut self, by: &str, input: &Value) -> Answer<String> {
        let team = self.find("Team", &input["teamId"])?;
        let backlog = self.each(&self.get(&team)["states"]).find(|it| it["type"] == "backlog");
        let state = Some(&input["stateId"]).filter(|id| !id.is_null());
        let state = state.or(backlog.map(|it| &it["id"])).cloned().unwrap_or_default();
        self.check_belongs(&team, &state, &input["labelIds"])?;
        let mut fields = json!({
            "id": input["id"], "title": input["title"], "description": rewritten(&input["description"]),
            "priority": input["priority"].as_f64().unwrap_or_default(), "state": state,
            "project": input["projectId"], "parent": input["parentId"], "previousIdentifiers": [],
            "labels": items(&input["labelIds"]), "creator": self.find("User", &json!(by)).ok(),
        });
        CONNECTIONS.iter().for_each(|name| fields[name] = json!([]));
        let id = self.insert("Issue", fields)?;
        if let Ok(parent) = self.find("Issue", &input["parentId"]) {
            self.link(&parent, "children", &id);
        }
        self.number(&id, &team);
        Ok(id)
    }

    /// Gives the issue the team's next identifier.
    pub(super) fn number(&mut self, issue: &str, team: &str) {
        let number = self.get(team)["issueCount"].as_u64().unwrap_or_default() + 1;
        self.edit(team)["issueCount"] = json!(number);
        let identifier = format!("{}-{number}", text(&self.get(team)["key"]));
        self.identifiers.insert(identifier.clone(), issue.to_owned());
        let fields = self.edit(issue);
        fields["url"] = json!(format!("https://linear.app/acme/issue/{identifier}"));
        fields["identifier"] = json!(identifier);
        fields["number"] = json!(number as f64);
        fields["team"] = json!(team);
    }

    fn check_belongs(&self, team: &str, state: &Value, labels: &Value) -> Answer<()> {
        if !state.is_null() && !items(&self.get(team)["states"]).contains(state) {
            return Err(invalid("Discrepancy between issue team and state"));
        }
        for label in items(labels) {
            let owner = &self.get(&self.find("IssueLabel", label)?)["team"];
            if !owner.is_null() && owner != team {
                return Err(invalid("labelIds for incorrect team"));
            }
        }
        Ok(())
    }

    pub(super) fn update_issue(&mut self, by: &str, id: &Value, input: &Value) -> Answer<String> {
        let id = self.find("Issue", id)?;
        if let Some(parent) = input.get("parentId") {
            self.set_parent(&id, parent)?;
        }
        let before = self.get(&id).clone();
        let (added, removed) = (items(&input["addedLabelIds"]), items(&input["removedLabelIds"]));
        self.check_belongs(&text(&before["team"]), &input["stateId"], &input["addedLabelIds"])?;
        if !input["assigneeId"].is_null() {
            self.find("User", &input["assigneeId"])?;
        }
        let old = items(&before["labels"]);
        if removed.iter().any(|label| !old.contains(label)) {
            return Err(invalid("Label not on issue"));
        }
        let kept = old.iter().filter(|label| !removed.contains(label));
        let new = added.iter().filter(|label| !old.contains(label));
        let mut after = before.clone();
        after["labels"] = kept.chain(new).cloned().collect();
        for (given, field) in [("stateId", "state"), ("assigneeId", "assignee"), ("title", "title")]
        {
            if let Some(value) = input.get(given) {
                after[field] = value.clone();
            }
        }
        if let Some(description) = input.get("description") {
            after["description"] = rewritten(description);
        }
        if after == before {
            return Ok(id);
        }
        if after["state"] != before["state"] {
            let kind = text(&self.follow(&after["state"])["type"]);
            let stamp = |is_so: bool| json!(is_so.then(|| self.stamp()));
            after["completedAt"] = stamp(kind == "completed");
            after["canceledAt"] = stamp(kind == "canceled" || kind == "duplicate");
        }
        after["updatedAt"] = json!(self.stamp());
        *self.edit(&id) = after;
        self.record(by, &id, before)?;
        Ok(id)
    }

    /// An entry holds the difference since it was begun, so a change that is taken back vanishes.
    fn record(&mut self, by: &str, id: &str, before: Value) -> Answer<()> {
        let age =
            |of: &Value| self.time() - clock::parse(&text(&of["createdAt"])).unwrap_or_default();
        if age(&before) < self.settings.unrecorded_for {
            return Ok(());
        }
        let role = if self.find("User", &json!(by)).is_ok() { "actor" } else { "botActor" };
        let last = self.each(&before["history"]).last();
        let open = last.filter(|last| last[role] == by && age(last) < self.settings.grouped_within);
        let entry = match open.map(|entry| text(&entry["id"])) {
            Some(entry) => entry,
            None => {
                let fields = json!({ role: by, "before": before });
                self.add_to(&json!(id), "history", "IssueHistory", fields)?
            }
        };
        let (before, after) = (&self.get(&entry)["before"], self.get(id));
        let changed = |side: &Value, field: &str| {
            if before[field] == after[field] { Value::Null } else { side[field].clone() }
        };
        let only_on = |one: &Value, other: &Value| {
            let others = items(&other["labels"]);
            let labels: Vec<_> =
                items(&one["labels"]).iter().filter(|label| !others.contains(label)).collect();
            json!((!labels.is_empty()).then_some(labels))
        };
        let difference = [
            ("fromStateId", changed(before, "state")),
            ("toStateId", changed(after, "state")),
            ("fromAssignee", changed(before, "assignee")),
            ("toAssignee", changed(after, "assignee")),
            ("toTitle", changed(after, "title")),
            ("updatedDescription", json!(before["description"] != after["description"])),
            (
                "descriptionUpdatedBy",
                json!(
                    (before["description"] != after["description"] && role == "actor")
                        .then_some([by])
                ),
            ),
            ("addedLabelIds", only_on(after, before)),
            ("removedLabelIds", only_on(before, after)),
            ("updatedAt", json!(self.stamp())),
        ];
        for (field, value) in difference {
            self.edit(&entry)[field] = value;
        }
        Ok(())
    }
}

fn rewritten(body: &Value) -> Value {
    json!(body.as_str().map(markdown::round_trip))
}
