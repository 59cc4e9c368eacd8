//! Small shapes that many replies share.

use serde::Deserialize;

use crate::model::{Access, Actor, Branch, Closure};

#[derive(Debug, Deserialize)]
pub struct Id {
    pub id: String,
}

#[derive(Debug, Deserialize)]
pub struct Oid {
    pub oid: String,
}

#[derive(Debug, Deserialize)]
pub struct Sha {
    pub sha: String,
}

#[derive(Debug, Deserialize)]
pub struct Name {
    pub name: String,
}

/// What REST answers when it has made something.
#[derive(Deserialize)]
pub struct Created {
    pub node_id: String,
}

#[derive(Debug, Deserialize)]
pub struct LabelNode {
    pub id: String,
    pub name: String,
}

#[derive(Debug, Deserialize)]
pub struct ActorNode {
    #[serde(rename = "__typename", default)]
    kind: String,
    #[serde(default)]
    login: String,
}

impl ActorNode {
    pub fn into_actor(self) -> Actor {
        if self.kind == "Bot" { Actor::bot(&self.login) } else { Actor::person(self.login) }
    }

    /// Of all the associations, only `OWNER` says anything certain about access.
    pub fn into_author(self, association: &str) -> Actor {
        let actor = self.into_actor();
        Actor {
            access: actor.access.or((association == "OWNER").then_some(Access::Write)),
            is_stranger: !matches!(association, "OWNER" | "MEMBER" | "COLLABORATOR"),
            ..actor
        }
    }
}

#[derive(Debug, Deserialize)]
pub struct Ref {
    name: String,
    target: Oid,
    compare: Option<Comparison>,
}

/// Of the base against this branch, so what the base is behind by is what it lacks.
#[derive(Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
struct Comparison {
    behind_by: u64,
}

impl From<Ref> for Branch {
    fn from(Ref { name, target, compare }: Ref) -> Self {
        Self { name, head: target.oid, ahead: compare.map(|comparison| comparison.behind_by) }
    }
}

/// Issues closed before GitHub asked for a reason have none, and show as completed.
pub fn closure(reason: Option<&str>) -> Closure {
    if matches!(reason, None | Some("COMPLETED")) {
        Closure::Completed
    } else {
        Closure::NotPlanned
    }
}

pub fn access(permission: &str) -> Access {
    match permission.to_lowercase().as_str() {
        "admin" | "maintain" | "write" => Access::Write,
        "triage" | "triage_plus" => Access::Triage,
        _ => Access::Outsider,
    }
}
