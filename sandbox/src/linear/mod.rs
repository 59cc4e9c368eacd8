//! Linear: one workspace, its GraphQL API, and the people who use it.
//!
//! Every entity is a JSON object with the schema's field names. A reference is an id, and a
//! connection is a list of ids, oldest first.

mod api;
mod changes;
mod complexity;
mod filter;
mod graph;
mod markdown;
mod member;
mod oauth;
#[cfg(test)]
mod tests;
mod workspace;

use std::collections::HashMap;

pub use api::{PATH, PREFIX};
use chrono::{SecondsFormat, TimeDelta};
pub use member::Member;
use serde_json::{Value, json};
pub use workspace::{TicketView, Workspace};

use crate::clock::Time;

/// Switches that hold for the whole workspace.
#[derive(Clone, Debug)]
pub struct LinearSettings {
    /// How far Linear's clock is ahead of GitHub's.
    pub skew: TimeDelta,
    /// Changes this soon after an issue's creation leave no history.
    pub unrecorded_for: TimeDelta,
    /// Changes by one actor within this time share a history entry.
    pub grouped_within: TimeDelta,
    /// The most points that one query may cost.
    pub most_complexity: u64,
    /// Requests an hour, for each user.
    pub rate_limit: u64,
    /// Apps may not create labels, which no setting shows.
    pub apps_create_no_labels: bool,
}

impl Default for LinearSettings {
    fn default() -> Self {
        Self {
            skew: TimeDelta::zero(),
            unrecorded_for: TimeDelta::minutes(3),
            grouped_within: TimeDelta::minutes(5),
            most_complexity: 10_000,
            rate_limit: 1_500,
            apps_create_no_labels: false,
        }
    }
}

/// A value, or the GraphQL error in its place.
type Answer<T = Value> = Result<T, Value>;

struct Entity {
    kind: &'static str,
    /// The order of creation.
    serial: i64,
    is_deleted: bool,
    fields: Value,
}

#[derive(Default)]
pub struct Linear {
    /// By GitHub's clock.
    pub now: Time,
    settings: LinearSettings,
    entities: HashMap<String, Entity>,
    by_kind: HashMap<&'static str, Vec<String>>,
    /// Issues by every identifier that they have had.
    identifiers: HashMap<String, String>,
    /// Users by the `Authorization` header that stands for them, and when that ends.
    keys: HashMap<String, (String, Option<Time>)>,
    budgets: HashMap<String, api::Budget>,
}

impl Linear {
    fn time(&self) -> Time {
        self.now + self.settings.skew
    }

    fn stamp(&self) -> String {
        self.time().to_rfc3339_opts(SecondsFormat::Millis, true)
    }

    /// Stores an entity under its own `id`, or a new one. The id of a deleted one stays taken.
    fn insert(&mut self, kind: &'static str, mut fields: Value) -> Answer<String> {
        let serial = i64::try_from(self.entities.len()).unwrap_or_default();
        let id = match fields["id"].as_str() {
            Some(id) if !is_uuid_v4(id) => return Err(invalid("id must be a UUID")),
            Some(id) if self.entities.contains_key(id) => {
                return Err(invalid(&format!("conflict on insert of {kind}")));
            }
            Some(id) => id.to_owned(),
            None => format!("00000000-0000-4000-8000-{serial:012x}"),
        };
        fields["id"] = json!(id);
        fields["createdAt"] = json!(self.stamp());
        fields["updatedAt"] = json!(self.stamp());
        self.entities.insert(id.clone(), Entity { kind, serial, is_deleted: false, fields });
        self.by_kind.entry(kind).or_default().push(id.clone());
        Ok(id)
    }

    /// The id of a live entity of this kind. An issue also answers to its identifiers.
    fn find(&self, kind: &str, id: &Value) -> Answer<String> {
        let id = id.as_str().unwrap_or_default();
        let id = self.identifiers.get(&id.to_uppercase()).map_or(id, String::as_str);
        match self.entities.get(id) {
            Some(entity) if entity.kind == kind && !entity.is_deleted => Ok(id.to_owned()),
            _ => Err(error(
                &format!("Entity not found: {kind}"),
                ("invalid input", "INPUT_ERROR"),
                &format!("Could not find referenced {kind}."),
            )),
        }
    }

    fn all(&self, kind: &str) -> impl Iterator<Item = &Value> {
        self.by_kind.get(kind).into_iter().flatten().map(|id| self.get(id))
    }

    fn get(&self, id: &str) -> &Value {
        self.entities.get(id).map_or(&Value::Null, |entity| &entity.fields)
    }

    /// The entity that a field refers to.
    fn follow(&self, reference: &Value) -> &Value {
        self.get(reference.as_str().unwrap_or_default())
    }

    fn each<'a>(&'a self, list: &'a Value) -> impl Iterator<Item = &'a Value> {
        items(list).iter().map(|id| self.follow(id))
    }

    fn edit(&mut self, id: &str) -> &mut Value {
        &mut self.entities.get_mut(id).expect("the entity was looked up before").fields
    }

    fn link(&mut self, owner: &str, field: &str, id: &str) {
        let list = &mut self.edit(owner)[field];
        *list = items(list).iter().cloned().chain([json!(id)]).collect();
    }
}

fn items(list: &Value) -> &[Value] {
    list.as_array().map_or(&[], Vec::as_slice)
}

fn text(value: &Value) -> String {
    value.as_str().unwrap_or_default().to_owned()
}

fn is_uuid_v4(id: &str) -> bool {
    let groups: Vec<_> = id.split('-').collect();
    groups.iter().map(|group| group.len()).eq([8, 4, 4, 4, 12])
        && groups.concat().chars().all(|c| c.is_ascii_hexdigit())
        && groups[2].starts_with('4')
        && groups[3].starts_with(['8', '9', 'a', 'b'])
}

fn error(message: &str, (kind, code): (&str, &str), presentable: &str) -> Value {
    let extensions = json!({ "type": kind, "code": code, "userPresentableMessage": presentable });
    json!({ "message": message, "extensions": extensions })
}

fn invalid(message: &str) -> Value {
    error(message, ("invalid input", "INPUT_ERROR"), message)
}
