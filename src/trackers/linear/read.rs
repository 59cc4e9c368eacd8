//! Reading issues within Linear's limit on a query's complexity.
//!
//! Linear prices a query by the room that it leaves, filled or not. So a listing gives each issue
//! little room, and the few that fill theirs are read again with more.

use std::sync::Arc;
use std::time::SystemTime;

use futures_util::future::try_join;
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use super::cache::{LastRead, Linear, Team};
use super::nodes::{IssueNode, Nodes};
use super::reply::{Reply, ReplyError};
use crate::config::tracker_info::TrackerSettings;
use crate::error::{Error, Result};
use crate::model::{Issue, IssueId, same_label};
use crate::system::graphql::Page;
use crate::trackers::port::{Filter, IssuePage, Lookup, Reading};

const CLOSED: [&str; 3] = ["completed", "canceled", "duplicate"];
const PAGE_OF_ONE_CONNECTION: usize = 100;

/// How many issues a page has, and how much of each connection.
#[derive(Clone, Copy, Serialize)]
struct PageSizes {
    size: usize,
    history: usize,
    comments: usize,
    links: usize,
    others: usize,
}

/// Each comes to about 9,800 of the 10,000 points that a query may cost.
const NARROW: PageSizes = PageSizes { size: 50, history: 10, comments: 14, links: 6, others: 8 };
const WIDE: PageSizes = PageSizes { size: 13, history: 40, comments: 56, links: 24, others: 32 };

impl PageSizes {
    fn variables(self, mut variables: Value) -> Value {
        if let (Some(variables), Value::Object(sizes)) = (variables.as_object_mut(), json!(self)) {
            variables.extend(sizes);
        }
        variables
    }

    fn is_filled_by(self, node: &IssueNode) -> bool {
        node.history.nodes.len() >= self.history
            || node.comments.nodes.len() >= self.comments
            || node.relations.nodes.len() >= self.links
            || node.inverse_relations.nodes.len() >= self.links
            || node.labels.nodes.len() >= self.others
            || node.children.nodes.len() >= self.others
            || node.attachments.nodes.len() >= self.others
    }
}

impl Linear {
    pub(super) async fn look_up(&self, id: &IssueId) -> Result<Lookup> {
        let (own_team, node) = try_join(self.own_team(), self.node(id)).await?;
        let Some(node) = node else { return Ok(missing(id)) };
        if let Some(outside) = self.outside(&node, &own_team) {
            return Ok(outside);
        }
        let team = self.team_of(&node).await?;
        // Another run may have created the label since the team was read.
        if let Some(name) = self.implied_label(&node, &team) {
            self.find_label(&team, &name).await?;
        }
        let own = node.status_comments().filter(|comment| comment.is_own());
        let own_status = own.rev().min_by_key(|it| it.created_at).map(|it| it.id.clone());
        let seen = LastRead { team: team.clone(), labels: node.labels.nodes.clone(), own_status };
        self.seen.lock().insert(node.id.clone(), seen);
        Ok(Lookup::Found(Box::new(self.to_issue(node, &team).into())))
    }

    pub(super) async fn node(&self, id: &IssueId) -> Result<Option<IssueNode>> {
        let reply = self.client()?.query("Issue", WIDE.variables(json!({ "id": id }))).await?;
        if reply.has(ReplyError::is_not_found) {
            return Ok(None);
        }
        let Some(node) = reply.at::<Option<IssueNode>>("/issue")? else { return Ok(None) };
        let moment = (self.client()?.now(), SystemTime::now());
        self.read_at.lock().insert((node.id.clone(), node.updated_at), moment);
        self.complete(node).await.map(Some)
    }

    /// Read again if the issue has a status that is new since the last time.
    async fn team_of(&self, node: &IssueNode) -> Result<Arc<Team>> {
        if self.team(&node.team.key).await?.status_map.status(&node.state.id).is_none() {
            self.teams.lock().remove(&node.team.key);
        }
        self.team(&node.team.key).await
    }

    /// Work that has begun follows an issue to another team, unless the config names a project.
    fn outside(&self, node: &IssueNode, team: &Team) -> Option<Lookup> {
        let (config, id) = (&self.config, &node.identifier);
        let has_label =
            |name: &&String| node.labels.nodes.iter().any(|it| same_label(&it.name, name));
        let has_begun = self.own_id(node).is_some() && node.status_comments().next().is_some();
        let is_followed = config.project.is_none() && has_begun;
        let (fault, frees_claim) = if node.trashed == Some(true) {
            ("is deleted".to_owned(), true)
        } else if !config.owns(id) && !is_followed {
            (format!("is not in team {}", config.key()), false)
        } else if let Some(project) = config.project.as_ref()
            && team.project.as_ref() != node.project.as_ref().map(|project| &project.id)
        {
            (format!("is not in the project {project}"), true)
        } else {
            let label = config.label.as_ref().filter(|label| !has_label(label))?;
            (format!("lacks the label {label}"), true)
        };
        let error = Error::refused(format!("issue {id} {fault}, so baton leaves it alone"))
            .hint("`tracker.linear` in the config says which issues are baton's");
        Some(Lookup::Absent { error, lock_name: frees_claim.then(|| node.id.clone()) })
    }

    pub(super) async fn listing(
        &self,
        filter: &Filter,
        after: Option<String>,
    ) -> Result<IssuePage> {
        let team = self.own_team().await?;
        let mut all = Vec::from_iter(self.config.label.as_deref().map(with_label));
        all.extend(team.project.iter().map(|id| json!({ "project": { "id": { "eq": id } } })));
        all.push(json!({ "team": { "id": { "eq": team.id } } }));
        let (states, comparison, order) = match filter {
            Filter::Open(states) => (Some(states), Some("nin"), Some("Ascending")),
            Filter::Closed(states) => (Some(states), Some("in"), Some("Ascending")),
            Filter::Newest => (None, Some("nin"), Some("Descending")),
            Filter::Recent => (None, None, None),
        };
        all.extend(states.map(|states| {
            let (mut statuses, mut ids) = (team.status_map.showing(states), Vec::new());
            for mapping in states.iter().filter_map(|name| team.status_map.mapping(name)) {
                match mapping.state.label.as_ref().and_then(|label| team.label_id(label)) {
                    Some(id) => ids.push(id),
                    // Where a label does not exist, only the status comment tells the states apart.
                    None => statuses.extend(mapping.label().map(|_| &mapping.status.id)),
                }
            }
            json!({ "or": [
                { "state": { "id": { "in": statuses } } },
                { "labels": { "some": { "id": { "in": ids } } } },
            ] })
        }));
        all.extend(
            comparison.map(|comparison| json!({ "state": { "type": { comparison: CLOSED } } })),
        );
        let mut variables = json!({ "filter": { "and": all }, "archived": false, "after": after });
        match order {
            Some(order) => variables["sort"] = json!([{ "createdAt": { "order": order } }]),
            None => variables["orderBy"] = json!("updatedAt"),
        }
        let (mut issues, next) = self.issues(variables).await?;
        // A status also brings the issues whose label says that they are in another state.
        issues.retain(|issue| {
            states.is_none_or(|states| states.iter().any(|it| issue.has_state(it)))
        });
        Ok((issues.into_iter().map(Reading::from).collect(), next))
    }

    /// Every issue that passes the filter, archived ones too, oldest first.
    pub(super) async fn all_issues(&self, filter: Value) -> Result<Vec<Issue>> {
        let (mut all, mut after) = (Vec::new(), None);
        loop {
            let variables = json!({ "filter": filter, "archived": true, "after": after });
            let (issues, next) = self.issues(variables).await?;
            all.extend(issues);
            if next.is_none() || next == after {
                all.reverse();
                return Ok(all);
            }
            after = next;
        }
    }

    async fn issues(&self, variables: Value) -> Result<(Vec<Issue>, Option<String>)> {
        let page = self.page(NARROW, variables).await?;
        let next = page.next();
        let mut nodes: Vec<_> = page.into_nodes().filter(|it| it.trashed != Some(true)).collect();
        let full = nodes.iter().filter(|node| NARROW.is_filled_by(node));
        let full: Vec<_> = full.map(|node| &node.id).collect();
        if !full.is_empty() {
            let filter = json!({ "id": { "in": full } });
            let fetch = async |after: Option<String>| {
                self.page(WIDE, json!({ "filter": filter, "archived": true, "after": after })).await
            };
            for whole in Page::all(fetch).await? {
                if let Some(node) = nodes.iter_mut().find(|node| node.id == whole.id) {
                    *node = self.complete(whole).await?;
                }
            }
        }
        let mut issues = Vec::new();
        for node in nodes {
            issues.push(self.issue_of(node).await?);
        }
        Ok((issues, next))
    }

    pub(super) async fn issue_of(&self, node: IssueNode) -> Result<Issue> {
        let team = self.team_of(&node).await?;
        Ok(self.to_issue(node, &team))
    }

    async fn page(&self, sizes: PageSizes, variables: Value) -> Result<Page<IssueNode>> {
        let sized = |size| PageSizes { size, ..sizes }.variables(variables.clone());
        self.query_within_limit("Issues", sizes.size, sized).await?.at("/issues")
    }

    /// Should Linear price a query higher than it says, pages are halved for the rest of the run.
    async fn query_within_limit(
        &self,
        name: &str,
        most: usize,
        variables: impl Fn(usize) -> Value,
    ) -> Result<Reply> {
        loop {
            let page_divisor = *self.page_divisor.lock();
            let size = (most / page_divisor).max(1);
            let reply = self.client()?.query(name, variables(size)).await?;
            if size == 1 || !reply.has(ReplyError::is_too_complex) {
                return Ok(reply);
            }
            *self.page_divisor.lock() = page_divisor.saturating_mul(2);
        }
    }

    /// Fetches the connections that filled even the wide room.
    async fn complete(&self, mut node: IssueNode) -> Result<IssueNode> {
        let id = &node.id;
        self.fetch_if_full(id, "history", WIDE.history, &mut node.history).await?;
        self.fetch_if_full(id, "comments", WIDE.comments, &mut node.comments).await?;
        self.fetch_if_full(id, "relations", WIDE.links, &mut node.relations).await?;
        self.fetch_if_full(id, "inverseRelations", WIDE.links, &mut node.inverse_relations).await?;
        self.fetch_if_full(id, "labels", WIDE.others, &mut node.labels).await?;
        self.fetch_if_full(id, "children", WIDE.others, &mut node.children).await?;
        self.fetch_if_full(id, "attachments", WIDE.others, &mut node.attachments).await?;
        Ok(node)
    }

    async fn fetch_if_full<T: DeserializeOwned>(
        &self,
        issue: &str,
        field: &str,
        room: usize,
        connection: &mut Nodes<T>,
    ) -> Result<()> {
        if connection.nodes.len() >= room {
            connection.nodes = self.connection(issue, field).await?;
        }
        Ok(())
    }

    /// All of one connection of an issue, newest first.
    pub(super) async fn connection<T: DeserializeOwned>(
        &self,
        issue: &str,
        field: &str,
    ) -> Result<Vec<T>> {
        let fetch = async |after: Option<String>| -> Result<Page<T>> {
            let variables =
                |size| json!({ "id": issue, "size": size, "after": after, field: true });
            let reply = self.query_within_limit("More", PAGE_OF_ONE_CONNECTION, variables).await?;
            reply.at(&format!("/issue/{field}"))
        };
        Page::all(fetch).await
    }
}

pub(super) fn with_label(name: &str) -> Value {
    json!({ "labels": { "some": { "name": { "eqIgnoreCase": name } } } })
}

pub(super) fn missing(id: &IssueId) -> Lookup {
    let error = Error::usage(format!("Linear has no issue {id}, or the key cannot see it"))
        .hint("check the id, and which workspace LINEAR_API_KEY is for");
    Lookup::Absent { error, lock_name: None }
}
