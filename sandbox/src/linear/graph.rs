//! The resolvers.

use serde_json::{Value, json};

use super::complexity::DEFAULT_PAGE;
use super::{Answer, Linear, error, invalid, items};
use crate::clock;
use crate::graphql::{Field, Graph, paging};

const LARGEST_PAGE: u64 = 250;

/// Every other list is a connection.
const PLAIN_LISTS: [&str; 4] =
    ["addedLabelIds", "descriptionUpdatedBy", "previousIdentifiers", "removedLabelIds"];

pub enum Node {
    Query,
    Mutation,
    Entity(String),
}

pub struct Resolver<'a> {
    pub linear: &'a mut Linear,
    /// The user whose key the request has.
    pub by: &'a str,
}

impl Graph for Resolver<'_> {
    type Node = Node;

    fn node(&self, id: &str) -> Option<(Node, &'static str)> {
        Some((Node::Entity(id.to_owned()), self.linear.entities.get(id)?.kind))
    }

    fn resolve(&mut self, node: &Node, field: &Field) -> Answer {
        match node {
            Node::Query => self.query(field),
            Node::Mutation => self.linear.mutate(self.by, field.name, field.args),
            Node::Entity(id) if field.name == "isMe" => Ok(json!(id == self.by)),
            Node::Entity(id) => match &self.linear.get(id)[field.name] {
                list if list.is_array() && !PLAIN_LISTS.contains(&field.name) => {
                    self.page(items(list).iter(), field.args)
                }
                value => Ok(value.clone()),
            },
        }
    }

    fn breakdown() -> Value {
        let message = "Internal server error";
        error(message, ("internal error", "INTERNAL_SERVER_ERROR"), message)
    }
}

impl Resolver<'_> {
    fn query(&self, field: &Field) -> Answer {
        let all = |kind| self.page(self.linear.all(kind).map(|it| &it["id"]), field.args);
        match field.name {
            "viewer" => Ok(json!(self.by)),
            "issue" => self.linear.find("Issue", &field.args["id"]).map(Value::from),
            "issues" => all("Issue"),
            "issueLabels" => all("IssueLabel"),
            _ => all("Team"),
        }
    }

    /// The newest come first, unless the query sorts otherwise.
    fn page<'a>(&self, ids: impl Iterator<Item = &'a Value>, args: &Value) -> Answer {
        let first = args["first"].as_u64().unwrap_or(DEFAULT_PAGE);
        if !(1..=LARGEST_PAGE).contains(&first) {
            return Err(invalid("first must be between 1 and 250"));
        }
        let sign = if args["sort"][0]["createdAt"]["order"] == "Ascending" { 1 } else { -1 };
        let listed = ids.filter_map(|id| {
            let entity = self.linear.entities.get(id.as_str()?)?;
            let updated = entity.fields["updatedAt"]
                .as_str()
                .filter(|_| args["orderBy"] == "updatedAt")
                .and_then(clock::parse);
            let is_hidden = entity.is_deleted
                || (!entity.fields["archivedAt"].is_null() && args["includeArchived"] != true);
            (!is_hidden && self.linear.passes(id, &args["filter"])).then_some((
                (-updated.map_or(0, |time| time.timestamp_millis()), sign * entity.serial),
                id,
            ))
        });
        let bounds = json!({ "first": first, "after": args["after"] });
        paging::by_key(listed.collect(), &bounds, Value::clone)
    }
}
