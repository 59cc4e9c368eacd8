//! What is read once for a team: its statuses and labels, the project, and whose key this is.

use std::sync::Arc;

use parking_lot::Mutex;
use serde::Deserialize;
use serde_json::{Value, json};

use super::cache::{Linear, Team};
use super::documents::Call;
use super::nodes::{Id, Keyed, Named, Nodes, User};
use super::reply::{ReplyError, unreadable};
use super::statuses::{Status, StatusMap, by_name};
use crate::error::{Error, Fault, Result};
use crate::model::Label;
use crate::system::Writer;
use crate::system::graphql::Page;

#[derive(Deserialize)]
struct Membership {
    owner: bool,
    team: Id,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct TeamNode {
    id: String,
    security_settings: Value,
    states: Nodes<Status>,
    projects: Option<Nodes<Named>>,
}

#[derive(Deserialize)]
struct LabelNode {
    #[serde(flatten)]
    label: Named,
    /// None for a label of the whole workspace.
    team: Option<Id>,
}

impl Linear {
    pub(super) async fn own_team(&self) -> Result<Arc<Team>> {
        self.team(&self.config.key()).await
    }

    pub(super) async fn team(&self, key: &str) -> Result<Arc<Team>> {
        if let Some(team) = self.teams.lock().get(key) {
            return Ok(team.clone());
        }
        let team = Arc::new(self.read_team(key).await?);
        self.teams.lock().insert(key.to_owned(), team.clone());
        Ok(team)
    }

    async fn read_team(&self, key: &str) -> Result<Team> {
        let is_own = key == self.config.key();
        let project = self.config.project.as_deref().map(str::trim).filter(|_| is_own);
        let labels = self.machine.states.iter().filter_map(|state| state.label.as_ref());
        let labels = any_named(labels.chain(&self.config.label));
        let variables = json!({
            "key": key,
            "labels": labels,
            "hasProject": project.is_some(),
            "project": project.map(|name| {
                json!({ "or": [{ "name": { "eqIgnoreCase": name } }, { "slugId": { "eq": name } }] })
            }),
        });
        let reply = self.client()?.query("Team", variables).await?;
        let Some(node) = reply.at::<Vec<TeamNode>>("/teams/nodes")?.pop() else {
            let reply = self.client()?.query("TeamKeys", json!({})).await?;
            let keys = reply.at::<Vec<Keyed>>("/teams/nodes")?.into_iter().map(|team| team.key);
            let error = Error::usage(format!("Linear has no team {key}, or the key cannot see it"));
            return Err(error.hint(choices("team", keys)));
        };
        let projects = node.projects.map(|it| it.nodes).unwrap_or_default();
        let project = match (project, projects.as_slice()) {
            (None, _) => None,
            (Some(_), [project]) => Some(project.id.clone()),
            (Some(name), []) => return Err(self.no_project(key, name).await?),
            (Some(name), _) => {
                return Err(Error::usage(format!(
                    "team {key} has several projects named `{name}`"
                ))
                .hint("as `tracker.linear.project`, give the id that ends the project's URL"));
            }
        };
        // The team that an issue has moved to need not have the statuses that the config names.
        let mut names = self.config.states.clone();
        let statuses = node.states.nodes;
        let exists = |name: &str, state| by_name(state, name, &statuses).is_ok();
        names.retain(|state, name| {
            is_own || self.machine.named(state).is_some_and(|it| exists(name, it))
        });
        let memberships: Vec<Membership> = reply.at("/viewer/teamMemberships/nodes")?;
        let is_owner = reply.at("/viewer/admin")?
            || memberships.iter().any(|it| it.owner && it.team.id == node.id);
        let managers = node.security_settings.get("labelManagement").and_then(Value::as_str);
        Ok(Team {
            may_create_labels: is_owner || managers != Some("owner"),
            refused: Mutex::default(),
            status_map: StatusMap::new(&self.machine, statuses, &names)?,
            project,
            viewer: reply.at::<User>("/viewer")?.actor(),
            viewer_id: reply.at("/viewer/id")?,
            labels: self.usable_labels(reply.at("/issueLabels")?, &labels, &node.id).await?.into(),
            id: node.id,
        })
    }

    async fn no_project(&self, key: &str, name: &str) -> Result<Error> {
        let reply = self.client()?.query("ProjectNames", json!({ "key": key })).await?;
        let projects: Vec<Named> = reply.at("/teams/nodes/0/projects/nodes")?;
        Ok(Error::usage(format!("team {key} has no project `{name}`"))
            .hint(choices("project", projects.into_iter().map(|project| project.name))))
    }

    async fn usable_labels(
        &self,
        first: Page<LabelNode>,
        filter: &Value,
        team: &str,
    ) -> Result<Vec<Named>> {
        let nodes = first.and_rest(async |after| self.labels(filter, Some(after)).await).await?;
        let usable = nodes.into_iter().filter(|it| it.team.as_ref().is_none_or(|it| it.id == team));
        Ok(usable.map(|node| node.label).collect())
    }

    async fn labels(&self, filter: &Value, after: Option<String>) -> Result<Page<LabelNode>> {
        let variables = json!({ "labels": filter, "after": after });
        self.client()?.query("Labels", variables).await?.at("/issueLabels")
    }

    pub(super) async fn find_label(&self, team: &Team, name: &String) -> Result<Option<String>> {
        if team.label_id(name).is_none() {
            let filter = any_named([name].into_iter());
            let found =
                self.usable_labels(self.labels(&filter, None).await?, &filter, &team.id).await?;
            team.labels.lock().extend(found);
        }
        Ok(team.label_id(name))
    }

    /// The id of a state's label, or none if Linear refuses to create it.
    pub(super) async fn state_label(
        &self,
        writer: &Writer,
        team: &Team,
        label: &Label,
    ) -> Result<Option<String>> {
        if team.refused.lock().contains(&label.name) {
            return Ok(team.label_id(&label.name));
        }
        let id = self.ensure_label(writer, team, label).await?;
        Ok(id.inspect_err(|_| team.skip_label(&label.name)).ok())
    }

    /// The id of a label that stores no state. Most such exist, and were not read with the team.
    pub(super) async fn plain_label(
        &self,
        writer: &Writer,
        team: &Team,
        label: &Label,
    ) -> Result<String> {
        if let Some(id) = self.find_label(team, &label.name).await? {
            return Ok(id);
        }
        let id = self.ensure_label(writer, team, label).await?;
        id.map_err(|refusal| refusal.hint("ask an owner of the team to create it"))
    }

    /// The label's id. It is created for the team if need be. The inner error is Linear's refusal,
    /// as opposed to a failure that may pass.
    pub(super) async fn ensure_label(
        &self,
        writer: &Writer,
        team: &Team,
        label: &Label,
    ) -> Result<Result<String>> {
        if let Some(id) = team.label_id(&label.name) {
            return Ok(Ok(id));
        }
        let input = json!({
            "name": label.name,
            "color": format!("#{}", label.color),
            "description": label.description,
            "teamId": team.id,
        });
        let created = match self.client()?.mutate(writer, vec![Call::IssueLabelCreate(input)]).await
        {
            Ok(reply) if reply.has(ReplyError::is_conflict) => Ok(()),
            reply => reply.and_then(|reply| reply.check()),
        };
        // Whatever the reply, what counts is whether the label is there now.
        if let Some(id) = self.find_label(team, &label.name).await? {
            return Ok(Ok(id));
        }
        let error = created.err().unwrap_or_else(|| unreadable("it cannot be found"));
        let error = error.context(format!("cannot create the label {}", label.name));
        if matches!(error.fault, None | Some(Fault::Denied)) { Ok(Err(error)) } else { Err(error) }
    }
}

fn any_named<'a>(names: impl Iterator<Item = &'a String>) -> Value {
    json!({ "or": Vec::from_iter(names.map(|name| json!({ "name": { "eqIgnoreCase": name } }))) })
}

fn choices(key: &str, names: impl Iterator<Item = String>) -> String {
    let mut names: Vec<_> = names.collect();
    names.sort();
    match names.is_empty() {
        true => format!("the key sees no {key} there; check its access and `tracker.linear.{key}`"),
        false => format!("as `tracker.linear.{key}`, choose one of: {}", names.join(", ")),
    }
}
