//! Setting the workspace up and looking at it. Issues are named by identifier.

use serde::Serialize;
use serde_json::{Value, json};

use super::{Answer, Linear, LinearSettings, Member, PATH, items, text};
use crate::{Logged, Sandbox};

const STATUSES: [(&str, &str); 8] = [
    ("Triage", "triage"),
    ("Backlog", "backlog"),
    ("Todo", "unstarted"),
    ("In Progress", "started"),
    ("In Review", "started"),
    ("Done", "completed"),
    ("Canceled", "canceled"),
    ("Duplicate", "duplicate"),
];

/// The Linear of a sandbox. It starts with the team `ENG`.
#[derive(Clone)]
pub struct Workspace(Sandbox);

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct TicketView {
    pub uuid: String,
    pub identifier: String,
    pub title: String,
    pub description: String,
    pub status: String,
    pub project: Option<String>,
    pub parent: Option<String>,
    pub assignee: Option<String>,
    pub blocked_by: Vec<String>,
    pub labels: Vec<String>,
    pub comments: Vec<String>,
    /// URLs.
    pub attachments: Vec<String>,
    /// Titles and contents.
    pub documents: Vec<(String, String)>,
}

impl Sandbox {
    pub fn linear(&self) -> Workspace {
        let workspace = Workspace(self.clone());
        if workspace.with(|linear| linear.entities.is_empty()) {
            workspace.create_team("ENG", &STATUSES);
        }
        workspace
    }
}

impl Workspace {
    pub(super) fn with<T>(&self, act: impl FnOnce(&mut Linear) -> T) -> T {
        act(&mut self.0.world().linear)
    }

    pub(super) fn must<T>(&self, act: impl FnOnce(&mut Linear) -> Answer<T>) -> T {
        self.with(act).unwrap_or_else(|error| panic!("Linear refuses: {error}"))
    }

    /// The endpoint, and the API key of the member `automation`.
    pub fn env(&self) -> Vec<(&'static str, String)> {
        vec![
            ("LINEAR_API_URL", format!("{}{PATH}", self.0.url())),
            ("LINEAR_API_KEY", self.member("automation").key()),
        ]
    }

    pub fn configure(&self, change: impl FnOnce(&mut LinearSettings)) {
        self.with(|linear| change(&mut linear.settings));
    }

    /// The part of the request log that went to Linear.
    pub fn requests(&self) -> Vec<Logged> {
        self.0.requests().into_iter().filter(|request| request.path == PATH).collect()
    }

    /// Each status is a name and a type.
    pub fn create_team(&self, key: &str, statuses: &[(&str, &str)]) {
        self.must(|linear| {
            linear.insert(
                "Team",
                json!({ "key": key, "states": [], "projects": [], "securitySettings": {} }),
            )
        });
        statuses.iter().for_each(|(name, kind)| self.add_status(key, name, kind));
    }

    /// From now on only the team's owners create its labels.
    pub fn restrict_labels(&self, team: &str) {
        self.with(|linear| {
            let team = linear.named("Team", "key", team);
            linear.edit(&team)["securitySettings"] = json!({ "labelManagement": "owner" });
        });
    }

    /// Puts it after the team's other statuses.
    pub fn add_status(&self, team: &str, name: &str, kind: &str) {
        self.add_to_team(
            team,
            "states",
            "WorkflowState",
            |position| json!({ "name": name, "type": kind, "position": position as f64 }),
        );
    }

    pub fn create_project(&self, team: &str, name: &str) {
        self.add_to_team(
            team,
            "projects",
            "Project",
            |position| json!({ "name": name, "slugId": format!("{position:012x}") }),
        );
    }

    fn add_to_team(
        &self,
        team: &str,
        list: &str,
        kind: &'static str,
        new: impl Fn(usize) -> Value,
    ) {
        self.must(|linear| {
            let team = linear.named("Team", "key", team);
            let id = linear.insert(kind, new(items(&linear.get(&team)[list]).len()))?;
            linear.link(&team, list, &id);
            Ok(())
        });
    }

    pub fn maintainer(&self) -> Member {
        self.member("maintainer")
    }

    /// People and apps come into being when they are first named.
    pub fn member(&self, name: &str) -> Member {
        self.actor("User", json!({ "displayName": name, "guest": false, "app": false }))
    }

    pub fn guest(&self, name: &str) -> Member {
        self.actor("User", json!({ "displayName": name, "guest": true, "app": false }))
    }

    /// An OAuth app that acts as itself.
    pub fn app(&self, name: &str) -> Member {
        self.actor("User", json!({ "displayName": name, "guest": false, "app": true }))
    }

    /// One of Linear's own integrations, which is no user.
    pub fn integration(&self, name: &str) -> Member {
        self.actor("ActorBot", json!({ "displayName": name, "name": name, "type": "integration" }))
    }

    fn actor(&self, kind: &'static str, mut fields: Value) -> Member {
        fields["admin"] = json!(false);
        fields["teamMemberships"] = json!([]);
        let id = self.must(|linear| {
            let known = linear.all(kind).find(|it| it["displayName"] == fields["displayName"]);
            known.map(|it| text(&it["id"])).map_or_else(|| linear.insert(kind, fields), Ok)
        });
        Member { workspace: self.clone(), id }
    }

    pub fn issue(&self, identifier: &str) -> TicketView {
        self.must(|linear| Ok(linear.view(linear.get(&linear.find("Issue", &json!(identifier))?))))
    }

    pub fn issues(&self) -> Vec<TicketView> {
        self.with(|linear| linear.all("Issue").map(|issue| linear.view(issue)).collect())
    }
}

impl Linear {
    pub(super) fn named(&self, kind: &str, field: &str, name: &str) -> String {
        let found = self.all(kind).find(|it| it[field] == name);
        text(&found.unwrap_or_else(|| panic!("no {kind} is named {name}"))["id"])
    }

    pub(super) fn status(&self, team: &Value, name: &str) -> Value {
        let found = self.each(&self.follow(team)["states"]).find(|state| state["name"] == name);
        found.unwrap_or_else(|| panic!("the team has no status {name}"))["id"].clone()
    }

    fn view(&self, issue: &Value) -> TicketView {
        let listed = |list: &str, field: &str| -> Vec<String> {
            let live =
                self.each(&issue[list]).filter(|it| !self.entities[&text(&it["id"])].is_deleted);
            live.map(|it| text(&it[field])).collect()
        };
        TicketView {
            uuid: text(&issue["id"]),
            identifier: text(&issue["identifier"]),
            title: text(&issue["title"]),
            description: text(&issue["description"]),
            status: text(&self.follow(&issue["state"])["name"]),
            project: self.follow(&issue["project"])["name"].as_str().map(str::to_owned),
            parent: self.follow(&issue["parent"])["identifier"].as_str().map(str::to_owned),
            assignee: self.follow(&issue["assignee"])["displayName"].as_str().map(str::to_owned),
            blocked_by: std::iter::zip(
                listed("inverseRelations", "type"),
                listed("inverseRelations", "issue"),
            )
            .filter(|(kind, _)| kind == "blocks")
            .map(|(_, blocker)| text(&self.get(&blocker)["identifier"]))
            .collect(),
            labels: listed("labels", "name"),
            comments: listed("comments", "body"),
            attachments: listed("attachments", "url"),
            documents: std::iter::zip(listed("documents", "title"), listed("documents", "content"))
                .collect(),
        }
    }
}
