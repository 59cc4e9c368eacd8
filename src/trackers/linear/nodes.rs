//! The shapes of Linear's replies, and what its kinds of user may do.

use serde::Deserialize;

use crate::config::tracker::linear::NAME;
use crate::model::{Access, Actor, IssueId, Time};

/// A connection without its cursor, which Linear would charge for once a node.
#[derive(Debug, Deserialize)]
pub struct Nodes<T> {
    pub nodes: Vec<T>,
}

#[derive(Debug, Deserialize)]
pub struct Id {
    pub id: String,
}

#[derive(Debug, Deserialize)]
pub struct Keyed {
    pub key: String,
}

#[derive(Debug, Clone, Deserialize)]
pub struct Named {
    pub id: String,
    pub name: String,
    /// Read only for a team's labels.
    #[serde(rename = "createdAt")]
    pub created_at: Option<Time>,
}

#[derive(Debug, Deserialize)]
pub struct Identified {
    pub identifier: IssueId,
}

#[derive(Debug, Deserialize)]
pub struct Link {
    pub url: String,
}

#[derive(Debug, Deserialize)]
pub struct RelationNode {
    #[serde(rename = "type")]
    pub kind: String,
    pub other: Identified,
}

#[derive(Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct IssueNode {
    pub id: String,
    pub identifier: IssueId,
    pub previous_identifiers: Vec<IssueId>,
    pub url: String,
    pub title: String,
    pub description: Option<String>,
    pub priority: f64,
    pub estimate: Option<f64>,
    pub created_at: Time,
    pub updated_at: Time,
    pub trashed: Option<bool>,
    pub state: Id,
    pub team: Keyed,
    pub project: Option<Id>,
    pub project_milestone: Option<MilestoneNode>,
    pub parent: Option<Identified>,
    pub creator: Option<User>,
    pub external_user_creator: Option<Id>,
    pub assignee: Option<User>,
    pub labels: Nodes<Named>,
    pub history: Nodes<Change>,
    pub comments: Nodes<CommentNode>,
    pub relations: Nodes<RelationNode>,
    pub inverse_relations: Nodes<RelationNode>,
    pub children: Nodes<Identified>,
    pub attachments: Nodes<Link>,
}

#[derive(Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct MilestoneNode {
    pub name: String,
    pub target_date: Option<chrono::NaiveDate>,
}

/// An entry of the history: all that one actor changed within a short time.
#[derive(Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Change {
    pub id: String,
    pub created_at: Time,
    pub updated_at: Time,
    actor: Option<User>,
    bot_actor: Option<Integration>,
    pub from_state_id: Option<String>,
    pub added_label_ids: Option<Vec<String>>,
    pub removed_label_ids: Option<Vec<String>>,
    pub from_assignee: Option<User>,
    pub to_assignee: Option<User>,
    to_title: Option<String>,
    updated_description: Option<bool>,
    description_updated_by: Option<Vec<User>>,
}

#[derive(Debug, Deserialize)]
struct Integration {
    name: Option<String>,
}

#[derive(Debug, Clone, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct CommentNode {
    pub id: String,
    pub body: String,
    pub created_at: Time,
    pub edited_at: Option<Time>,
    /// None for a comment that an integration brought in.
    pub user: Option<User>,
}

#[derive(Debug, Clone, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct User {
    display_name: String,
    guest: bool,
    app: bool,
    pub is_me: bool,
    git_hub_user_id: Option<String>,
}

impl User {
    /// Access is always given, or it would be looked up for a namesake on GitHub.
    pub fn actor(&self) -> Actor {
        let access = if self.guest { Access::Triage } else { Access::Write };
        let github_id = self.git_hub_user_id.as_ref().and_then(|id| id.parse().ok());
        Actor {
            is_bot: self.app,
            access: Some(access),
            github_id,
            ..Actor::person(&self.display_name)
        }
    }

    /// As the source of a text. Another app may be relaying anybody's.
    pub fn author(&self) -> Actor {
        if self.app && !self.is_me { outsider(&self.display_name) } else { self.actor() }
    }
}

impl IssueNode {
    pub fn author(&self) -> Actor {
        let member = self.creator.as_ref().filter(|_| self.external_user_creator.is_none());
        member.map_or_else(|| outsider("an integration"), User::author)
    }
}

impl Change {
    /// An integration that acts for a user is still no person. With neither, it was an automation.
    pub fn actor(&self) -> Actor {
        match (&self.actor, &self.bot_actor) {
            (Some(user), bot) => Actor { is_bot: user.app || bot.is_some(), ..user.actor() },
            (None, Some(Integration { name: Some(name) })) => automation(name),
            (None, _) => automation(NAME),
        }
    }

    /// Who changed the title or the description.
    pub fn editors(&self) -> Vec<Actor> {
        let mut editors =
            Vec::from_iter(self.description_updated_by.iter().flatten().map(User::author));
        if self.to_title.is_some() || (self.updated_description == Some(true) && editors.is_empty())
        {
            editors
                .push(self.actor.as_ref().map_or_else(|| outsider("an integration"), User::author));
        }
        editors
    }
}

/// An integration or one of Linear's own rules. Only the workspace's members can set those up.
pub fn automation(name: &str) -> Actor {
    Actor { access: Some(Access::Write), ..outsider(name) }
}

fn outsider(name: &str) -> Actor {
    Actor { is_bot: true, access: Some(Access::Outsider), ..Actor::person(name) }
}
