//! The GraphQL API. Resolvers answer in JSON, as `crate::graphql` describes.

mod git;
mod issue;
mod mutation;
mod node;
mod price;
mod project;
mod pull;
mod repository;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::sync::{Mutex, PoisonError};

use apollo_compiler::response::GraphQLError;
use serde_json::{Value, json};

pub use node::Node;
use price::Price;

use super::GitHub;
use super::access::{Caller, Grant};
use super::api::{Meter, exhausted};
use super::model::TestMerge;
use super::refusal::{Outcome, Refusal};
use crate::clock::{Time, stamp};
use crate::faults::Fault;
use crate::graphql::{Api, Field, Graph, failed_item};
use crate::log::Logged;
use crate::reply::{Reply, json_reply};

const COMMON: &str = concat!(
    include_str!("../schema/core.graphql"),
    include_str!("../schema/git.graphql"),
    include_str!("../schema/issues.graphql"),
    include_str!("../schema/pulls.graphql"),
    include_str!("../schema/projects.graphql"),
);
const RECENT: &str = include_str!("../schema/recent.graphql");

/// By whether the schema is the older one, and the fields that it lacks. Each is built once.
static APIS: Mutex<BTreeMap<(bool, Vec<&str>), &Api>> = Mutex::new(BTreeMap::new());

/// A field's value, or its GraphQL error.
type Answer = Result<Value, Value>;

impl GitHub {
    pub(super) fn api(&self) -> &'static Api {
        let (is_older, missing) = (self.settings.older_schema, &self.settings.missing_fields);
        let mut apis = APIS.lock().unwrap_or_else(PoisonError::into_inner);
        apis.entry((is_older, missing.clone())).or_insert_with(|| {
            let source = [COMMON, if is_older { "" } else { RECENT }].concat();
            Box::leak(Box::new(Api::without(&source, missing)))
        })
    }

    pub(super) fn graphql(
        &mut self,
        by: &Caller,
        entry: &Logged,
        faults: &[Fault],
        meter: &mut Meter,
    ) -> Reply {
        self.run(by, entry, faults, meter)
            .unwrap_or_else(|errors| json_reply(200, &json!({ "errors": errors })))
    }

    /// A failure is a list of errors with no data.
    fn run(
        &mut self,
        by: &Caller,
        entry: &Logged,
        faults: &[Fault],
        meter: &mut Meter,
    ) -> Result<Reply, Vec<Value>> {
        let api = self.api();
        let document = api.document(entry.query.as_deref().unwrap_or_default());
        let document =
            (*document).as_ref().map_err(|errors| errors.iter().map(reword).collect::<Vec<_>>())?;
        let call =
            api.call(document, entry).map_err(|message| vec![json!({ "message": message })])?;
        let price = Price::of(document, &call.operation.selection_set, &call.variables)
            .map_err(|e| vec![e])?;
        if price.reads_projects && matches!(by.grant, Grant::User { project_scope: false }) {
            return Err(vec![Refusal::lacks_project_scope().into()]);
        }
        if !meter.spend(price.points()) {
            let (kind, code) = ("RATE_LIMIT", "graphql_rate_limit");
            return Err(vec![json!({ "type": kind, "code": code, "message": exhausted(by) })]);
        }
        if self.settings.time_out_above_nodes.is_some_and(|most| price.nodes > most) {
            let message = "Something went wrong while executing your query. \
                           This may be the result of a timeout, or it could be a GitHub bug.";
            return Ok(json_reply(
                502,
                &json!({ "data": null, "errors": [{ "message": message }] }),
            ));
        }
        let root = if call.operation.is_mutation() { Node::Mutation } else { Node::Query };
        let is_too_quick = faults.iter().any(|fault| matches!(fault, Fault::TooQuick(_)));
        let test_merges = BTreeMap::new();
        let resolver = Resolver { github: self, by, meter, price, is_too_quick, test_merges };
        Ok(call.execute(resolver, root, faults))
    }
}

/// Puts the validation errors that clients look for in GitHub's words.
fn reword(error: &GraphQLError) -> Value {
    let mut json = json!(error);
    match error.message.split('"').collect::<Vec<_>>().as_slice() {
        ["Cannot query field ", field, " on type ", parent, ..] => {
            json["message"] = json!(format!("Field '{field}' doesn't exist on type '{parent}'"));
            json["extensions"] =
                json!({ "code": "undefinedField", "typeName": parent, "fieldName": field });
        }
        ["Unknown type ", name, ..] => {
            json["message"] = json!(format!("No such type {name}"));
            json["extensions"] = json!({ "code": "undefinedType", "typeName": name });
        }
        _ => {}
    }
    json
}

struct Resolver<'a> {
    github: &'a mut GitHub,
    by: &'a Caller,
    meter: &'a Meter,
    price: Price,
    is_too_quick: bool,
    /// By pull request, so that one query counts as one read.
    test_merges: BTreeMap<usize, Option<TestMerge>>,
}

impl Graph for Resolver<'_> {
    type Node = Node;

    fn node(&self, id: &str) -> Option<(Node, &'static str)> {
        self.github.find_node(id)
    }

    fn resolve(&mut self, node: &Node, field: &Field) -> Answer {
        match node {
            _ if field.name == "id" => Ok(node.id()),
            Node::Query => self.query(field),
            Node::Mutation => self.mutation(field),
            Node::Account(login) => self.account(login, field),
            Node::Repo(id) => self.repository(*id, field),
            Node::Issue(id) => self.issue(*id, field),
            Node::Comment(id) => self.comment(*id, field),
            Node::Label(id) => Ok(self.github.label_json(*id)[field.name].take()),
            Node::Ref(repo, name) => self.reference(*repo, name, None, field),
            Node::Listed(repo, name, cut) => self.reference(*repo, name, name.get(*cut..), field),
            Node::Object(repo, oid) => self.object(*repo, *oid, field),
            Node::Project(id) => self.project(*id, field),
            Node::Field(id) => self.project_field(*id, field),
            Node::Item(id) => self.item(*id, field),
        }
    }

    fn breakdown() -> Value {
        Refusal::Opaque.into()
    }

    fn withheld(&self, field: &str) -> Option<Value> {
        let is_forbidden = self.github.settings.forbidden_fields.contains(&field);
        is_forbidden.then(|| Refusal::Permission(String::new()).into())
    }
}

impl Resolver<'_> {
    fn query(&self, field: &Field) -> Answer {
        let (github, args) = (&*self.github, field.args);
        let login = text(&args["login"]);
        let (is_user, is_organization) = (github.knows(login), github.is_organization(login));
        Ok(match field.name {
            "viewer" => json!({
                "id": Node::account(&self.by.login),
                "databaseId": super::account_id(&self.by.login),
                "login": self.by.login,
                "url": format!("{}/{}", github.url, self.by.login),
            }),
            "rateLimit" => json!({
                "cost": self.price.points(),
                "nodeCount": self.price.nodes,
                "limit": self.meter.limit,
                "remaining": self.meter.remaining(),
                "used": self.meter.budget.used,
                "resetAt": Time::from_timestamp(self.meter.budget.reset, 0).map(stamp),
            }),
            "node" => self.lookup(&args["id"])?.id(),
            "nodes" if list(&args["ids"]).len() > 100 => {
                let message = "You may not provide more than 100 node ids.";
                return Err(json!({ "type": "ARGUMENT_LIMIT", "message": message }));
            }
            "nodes" => {
                let nodes = list(&args["ids"]).iter().map(|id| self.lookup(id));
                nodes
                    .map(|node| node.map_or_else(|no| failed_item(no.into()), |n| n.id()))
                    .collect()
            }
            "repository" => {
                let name = format!("{}/{}", text(&args["owner"]), text(&args["name"]));
                let repo = github.find_repo(&name).filter(|&repo| {
                    let is_current = github.repos[repo].name.eq_ignore_ascii_case(&name);
                    github.can_see(self.by, repo) && (is_current || args["followRenames"] != false)
                });
                Node::Repo(
                    repo.ok_or_else(|| unresolved(format!("a Repository with the name '{name}'")))?,
                )
                .id()
            }
            "user" if !is_user => Err(unresolved(format!("a User with the login of '{login}'")))?,
            "organization" if !is_organization => {
                Err(unresolved(format!("an Organization with the login of '{login}'")))?
            }
            "user" | "organization" | "repositoryOwner" => Node::account(login),
            _ => return unmodelled(field),
        })
    }

    fn account(&self, login: &str, field: &Field) -> Answer {
        match field.name {
            "login" => Ok(json!(login.trim_end_matches("[bot]"))),
            "url" => Ok(json!(format!("{}/{login}", self.github.url))),
            "databaseId" => Ok(json!(super::account_id(login))),
            "projectV2" => self.project_of(login, &field.args["number"]),
            _ => unmodelled(field),
        }
    }

    /// The node behind an id that the client sent, if the client may see it.
    fn lookup(&self, id: &Value) -> Outcome<Node> {
        let github = &*self.github;
        let (node, _) = github.find_node(text(id)).ok_or_else(|| unknown_id(id))?;
        let in_issue =
            |issue: usize| (github.issues[issue].repo, Some(github.issues[issue].scope()));
        let (repo, scope) = match node {
            Node::Repo(repo) => (repo, None),
            Node::Label(label) => (github.labels[label].repo, None),
            Node::Ref(repo, _) | Node::Listed(repo, ..) | Node::Object(repo, _) => {
                (repo, Some("contents"))
            }
            Node::Issue(issue) => in_issue(issue),
            Node::Comment(comment) => in_issue(github.comments[comment].issue),
            Node::Project(board) => return self.may_use(board, false).map(|()| node),
            Node::Item(item) => {
                return self.may_use(github.projects.items[item].board, false).map(|()| node);
            }
            _ => return Ok(node),
        };
        if !github.can_see(self.by, repo) {
            return Err(unknown_id(id));
        }
        scope.map_or(Ok(()), |scope| github.may_read(self.by, repo, scope))?;
        Ok(node)
    }
}

fn text(value: &Value) -> &str {
    value.as_str().unwrap_or_default()
}

/// GraphQL lets one value stand for a list of one.
fn list(value: &Value) -> &[Value] {
    match value {
        Value::Array(items) => items,
        Value::Null => &[],
        one => std::slice::from_ref(one),
    }
}

/// Whether a list argument is absent or holds `value`.
fn admits(filter: &Value, value: &str) -> bool {
    list(filter).is_empty() || list(filter).iter().any(|wanted| wanted == value)
}

fn issue_ids(ids: impl IntoIterator<Item = usize>) -> Value {
    ids.into_iter().map(|id| Node::Issue(id).id()).collect()
}

fn unresolved(what: impl std::fmt::Display) -> Refusal {
    Refusal::NotFound(format!("Could not resolve to {what}."))
}

fn unknown_id(id: &Value) -> Refusal {
    unresolved(format!("a node with the global id of '{}'", text(id)))
}

fn unmodelled(field: &Field) -> Answer {
    Err(json!({ "message": format!("The sandbox has no resolver for `{}`.", field.name) }))
}
