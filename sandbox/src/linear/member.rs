//! What people and apps do in the workspace. Issues are named by identifier.

use chrono::TimeDelta;
use serde_json::{Value, json};

use super::{Answer, Linear, Workspace, items, text};

/// A user or an integration.
pub struct Member {
    pub(super) workspace: Workspace,
    pub(super) id: String,
}

impl Member {
    /// An app's is an OAuth token, which needs `Bearer` and lasts a day. An API key must go without.
    pub fn key(&self) -> String {
        self.workspace.with(|linear| {
            let is_app = linear.get(&self.id)["app"] == true;
            let (scheme, kind) = if is_app { ("Bearer ", "oauth") } else { ("", "api") };
            let key = format!("lin_{kind}_{}", self.id.replace('-', ""));
            let end = is_app.then(|| linear.time() + TimeDelta::days(1));
            linear.keys.insert(format!("{scheme}{key}"), (self.id.clone(), end));
            key
        })
    }

    /// An app's client id and secret.
    pub fn client_credentials(&self) -> (String, String) {
        let (id, secret) = (format!("client-{}", self.id), format!("secret+&={}", self.id));
        self.workspace.with(|linear| {
            linear.edit(&self.id)["clientId"] = json!(id);
            linear.edit(&self.id)["clientSecret"] = json!(secret);
        });
        (id, secret)
    }

    /// Connects the GitHub account with this login.
    pub fn connect_github(&self, login: &str) -> &Self {
        let id = json!(crate::github::account_id(login).to_string());
        self.workspace.with(|linear| linear.edit(&self.id)["gitHubUserId"] = id);
        self
    }

    pub fn own_team(&self, team: &str) -> &Self {
        self.workspace.must(|linear| {
            let fields = json!({ "owner": true, "team": linear.named("Team", "key", team) });
            let membership = linear.insert("TeamMembership", fields)?;
            linear.link(&self.id, "teamMemberships", &membership);
            Ok(())
        });
        self
    }

    /// Returns the identifier.
    pub fn open_issue(&self, team: &str, status: &str, title: &str, description: &str) -> String {
        self.workspace.must(|linear| {
            let team = json!(linear.named("Team", "key", team));
            let input = json!({
                "teamId": team, "stateId": linear.status(&team, status), "title": title,
                "description": description,
            });
            let created = linear.mutate(&self.id, "issueCreate", &json!({ "input": input }))?;
            Ok(text(&linear.follow(&created["issue"])["identifier"]))
        })
    }

    fn on<T>(&self, issue: &str, act: impl FnOnce(&mut Linear, &str) -> Answer<T>) -> &Self {
        self.workspace.must(|linear| {
            let id = linear.find("Issue", &json!(issue))?;
            act(linear, &id)
        });
        self
    }

    fn update(&self, issue: &str, input: impl FnOnce(&mut Linear, &str) -> Value) -> &Self {
        self.on(issue, |linear, id| {
            let input = input(linear, id);
            linear.update_issue(&self.id, &json!(id), &input)
        })
    }

    /// For the fields whose history baton does not read.
    fn set(&self, issue: &str, field: &str, value: impl FnOnce(&Linear) -> Value) -> &Self {
        self.on(issue, |linear, id| {
            linear.edit(id)[field] = value(linear);
            Ok(())
        })
    }

    pub fn move_to(&self, issue: &str, status: &str) -> &Self {
        self.update(
            issue,
            |linear, id| json!({ "stateId": linear.status(&linear.get(id)["team"], status) }),
        )
    }

    /// Creates a workspace label, if there is none of this name.
    pub fn label(&self, issue: &str, name: &str) -> &Self {
        self.update(issue, |linear, _| {
            let _ = linear.create_label(&json!({ "name": name }));
            json!({ "addedLabelIds": [linear.named("IssueLabel", "name", name)] })
        })
    }

    pub fn unlabel(&self, issue: &str, name: &str) -> &Self {
        self.update(
            issue,
            |linear, _| json!({ "removedLabelIds": [linear.named("IssueLabel", "name", name)] }),
        )
    }

    pub fn assign(&self, issue: &str, assignee: Option<&Member>) -> &Self {
        self.update(issue, |_, _| json!({ "assigneeId": assignee.map(|member| &member.id) }))
    }

    pub fn describe(&self, issue: &str, description: &str) -> &Self {
        self.update(issue, |_, _| json!({ "description": description }))
    }

    pub fn retitle(&self, issue: &str, title: &str) -> &Self {
        self.update(issue, |_, _| json!({ "title": title }))
    }

    /// `due` is a day, such as `2027-01-31`.
    pub fn set_milestone(&self, issue: &str, name: &str, due: Option<&str>) -> &Self {
        self.on(issue, |linear, id| {
            let milestone =
                linear.insert("ProjectMilestone", json!({ "name": name, "targetDate": due }))?;
            linear.edit(id)["projectMilestone"] = json!(milestone);
            Ok(())
        })
    }

    /// From 1, urgent, to 4, low.
    pub fn set_priority(&self, issue: &str, priority: u8) -> &Self {
        self.set(issue, "priority", |_| json!(f64::from(priority)))
    }

    pub fn set_estimate(&self, issue: &str, estimate: f64) -> &Self {
        self.set(issue, "estimate", |_| json!(estimate))
    }

    pub fn set_project(&self, issue: &str, name: Option<&str>) -> &Self {
        self.set(issue, "project", |linear| {
            json!(name.map(|name| linear.named("Project", "name", name)))
        })
    }

    /// A deleted issue stays in the trash, where its id still finds it.
    pub fn delete_issue(&self, issue: &str) -> &Self {
        self.set(issue, "trashed", |_| json!(true))
            .set(issue, "archivedAt", |linear| json!(linear.stamp()))
    }

    pub fn comment(&self, issue: &str, body: &str) -> &Self {
        let args = json!({ "input": { "issueId": issue, "body": body } });
        self.on(issue, |linear, _| linear.mutate(&self.id, "commentCreate", &args))
    }

    /// Deletes the comments that start with this text, whoever wrote them.
    pub fn delete_comments(&self, issue: &str, start: &str) -> &Self {
        self.on(issue, |linear, id| {
            for comment in items(&linear.get(id)["comments"].clone()) {
                linear.entities.entry(text(comment)).and_modify(|comment| {
                    comment.is_deleted |= text(&comment.fields["body"]).starts_with(start);
                });
            }
            Ok(())
        })
    }

    /// As the GitHub integration links a pull request.
    pub fn attach(&self, issue: &str, url: &str) -> &Self {
        let args = json!({ "input": { "issueId": issue, "url": url, "title": url } });
        self.on(issue, |linear, _| linear.mutate(&self.id, "attachmentCreate", &args))
    }

    pub fn add_document(&self, issue: &str, title: &str, content: &str) -> &Self {
        let args = json!({ "input": { "issueId": issue, "title": title, "content": content } });
        self.on(issue, |linear, _| linear.mutate(&self.id, "documentCreate", &args))
    }

    /// Replaces words in the issue's document that has them.
    pub fn edit_document(&self, issue: &str, old: &str, new: &str) -> &Self {
        self.on(issue, |linear, id| {
            let has_words = |it: &&Value| text(&it["content"]).contains(old);
            let document = linear.each(&linear.get(id)["documents"]).find(has_words);
            let document = document.expect("a document has these words");
            let input = json!({ "content": text(&document["content"]).replace(old, new) });
            linear.mutate(
                &self.id,
                "documentUpdate",
                &json!({ "id": document["id"], "input": input }),
            )
        })
    }

    /// `kind` is `blocks`, `duplicate` or `related`, read from `issue` to `other`.
    pub fn relate(&self, issue: &str, kind: &str, other: &str) -> &Self {
        let args = json!({ "input": { "type": kind, "issueId": issue, "relatedIssueId": other } });
        self.on(issue, |linear, _| linear.mutate(&self.id, "issueRelationCreate", &args))
    }

    pub fn remove_blocker(&self, issue: &str, blocker: &str) -> &Self {
        self.on(issue, |linear, id| {
            let blocker = linear.find("Issue", &json!(blocker))?;
            let relation =
                linear.each(&linear.get(id)["inverseRelations"]).find(|it| it["issue"] == blocker);
            let args = json!({ "id": relation.map(|it| &it["id"]) });
            linear.mutate(&self.id, "issueRelationDelete", &args)
        })
    }

    pub fn add_sub_issue(&self, parent: &str, child: &str) -> &Self {
        self.on(parent, |linear, parent| {
            let child = linear.find("Issue", &json!(child))?;
            linear.edit(&child)["parent"] = json!(parent);
            linear.link(parent, "children", &child);
            Ok(())
        })
    }

    /// Returns the new identifier. The status becomes the new team's of the same name, or else of
    /// the same type, and the old team's labels come off.
    pub fn move_to_team(&self, issue: &str, team: &str) -> String {
        self.update(issue, |linear, id| {
            let (old, team) = (linear.get(id).clone(), linear.named("Team", "key", team));
            linear.link(id, "previousIdentifiers", &text(&old["identifier"]));
            linear.number(id, &team);
            let alike = |field: &str| {
                let mut states = linear.each(&linear.get(&team)["states"]);
                states.find(|state| state[field] == linear.follow(&old["state"])[field])
            };
            let state =
                alike("name").or_else(|| alike("type")).expect("the team has such a status");
            let lost = linear.each(&old["labels"]).filter(|label| !label["team"].is_null());
            let lost: Vec<_> = lost.map(|label| &label["id"]).collect();
            json!({ "stateId": state["id"], "removedLabelIds": lost })
        });
        self.workspace.issue(issue).identifier
    }
}
