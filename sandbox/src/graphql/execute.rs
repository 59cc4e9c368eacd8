//! Execution over resolvers that answer in JSON.
//!
//! Where the schema expects an object, a resolver gives either a JSON object or a node's id.
//! Ids are followed only as far as the query asks. An array given for a connection is paged here.

use std::cell::RefCell;
use std::collections::VecDeque;

use apollo_compiler::ExecutableDocument;
use apollo_compiler::executable::{self, Operation};
use apollo_compiler::request::{RequestError, coerce_variable_values};
use apollo_compiler::resolvers::{Execution, FieldError, ObjectValue, ResolveInfo, ResolvedValue};
use apollo_compiler::response::{JsonMap, JsonValue};
use apollo_compiler::validation::Valid;
use serde_json::{Map, Value, json};

use super::{Api, paging};
use crate::faults::Fault;
use crate::log::Logged;
use crate::reply::{JSON, Reply, reply};

pub struct Field<'a> {
    pub name: &'a str,
    pub alias: &'a str,
    pub args: &'a Value,
    selections: &'a [&'a executable::Field],
}

impl Field<'_> {
    /// Whether the query may want this field of the result. Any fragment counts as a yes.
    pub fn may_select(&self, name: &str) -> bool {
        let mut below = self.selections.iter().flat_map(|field| &field.selection_set.selections);
        below.any(|selection| selection.as_field().is_none_or(|field| field.name == name))
    }
}

pub trait Graph {
    type Node;

    /// The node with this id, and its type's name.
    fn node(&self, id: &str) -> Option<(Self::Node, &'static str)>;

    /// A failure is the error's JSON, to which the path and locations are added.
    fn resolve(&mut self, node: &Self::Node, field: &Field) -> Result<Value, Value>;

    /// The error of a field that a fault strikes.
    fn breakdown() -> Value;

    /// The error of a field that the client may see nowhere.
    fn withheld(&self, _field: &str) -> Option<Value> {
        None
    }
}

const FAILED: &str = "__failed";

/// An item of a list, or a field of a JSON object, that comes out as null, with this error.
pub fn failed_item(error: Value) -> Value {
    json!({ FAILED: error })
}

/// The operation that a request chose, with its variables.
pub struct Call<'a> {
    api: &'a Api,
    document: &'a Valid<ExecutableDocument>,
    pub operation: &'a Operation,
    pub variables: Valid<JsonMap>,
}

impl Api {
    /// A failure is a message, which each service wraps in its own way.
    pub fn call<'a>(
        &'a self,
        document: &'a Valid<ExecutableDocument>,
        request: &Logged,
    ) -> Result<Call<'a>, String> {
        let message = |error: RequestError| error.message().to_string();
        let operation = document.operations.get(request.operation.as_deref()).map_err(message)?;
        let given = JsonValue::from(request.input.clone()).as_object().cloned().unwrap_or_default();
        let variables = coerce_variable_values(&self.schema, operation, &given).map_err(message)?;
        Ok(Call { api: self, document, operation, variables })
    }
}

impl Call<'_> {
    pub fn execute<G: Graph>(&self, graph: G, root: G::Node, faults: &[Fault]) -> Reply {
        let run =
            Run { graph: RefCell::new(graph), faults: faults.to_vec(), raised: RefCell::default() };
        let type_name = self.operation.object_type();
        let root = Object { run: &run, type_name, source: Source::Node(root) };
        let executed = Execution::new(&self.api.schema, self.document)
            .operation(self.operation)
            .implementers_map(&self.api.implementers)
            .coerced_variable_values(&self.variables)
            .enable_schema_introspection(true)
            .execute_sync(&root);
        let body = match executed {
            Ok(response) if response.errors.is_empty() => serde_json::to_vec(&response),
            Ok(response) => {
                let errors: Vec<_> =
                    response.errors.iter().map(|error| run.restore(json!(error))).collect();
                serde_json::to_vec(&json!({ "data": response.data, "errors": errors }))
            }
            Err(error) => serde_json::to_vec(
                &json!({ "errors": [{ "message": error.message().to_string() }] }),
            ),
        };
        reply(200, JSON, body.unwrap_or_default())
    }
}

struct Run<G> {
    graph: RefCell<G>,
    faults: Vec<Fault>,
    /// The executor's errors carry only a message, so the whole errors wait here, in order.
    raised: RefCell<VecDeque<Value>>,
}

impl<G: Graph> Run<G> {
    fn resolve(&self, node: &G::Node, field: &Field) -> Result<Value, Value> {
        let is_it = |name: &String| name == field.name || name == field.alias;
        if self.faults.iter().any(|fault| matches!(fault, Fault::Field(name) if is_it(name))) {
            return Err(G::breakdown());
        }
        let answer = self.graph.borrow_mut().resolve(node, field);
        if self.faults.iter().any(|fault| matches!(fault, Fault::FieldAfter(name) if is_it(name))) {
            return Err(G::breakdown());
        }
        answer
    }

    fn restore(&self, mut error: Value) -> Value {
        let message = error["message"].as_str().unwrap_or_default();
        let was_raised = message.starts_with("resolver error")
            || message.starts_with("resolver returned a leaf");
        if was_raised && let Some(Value::Object(raised)) = self.raised.borrow_mut().pop_front() {
            for (key, value) in raised {
                error[key] = value;
            }
        }
        error
    }

    fn raise(&self, error: Value) -> FieldError {
        self.raised.borrow_mut().push_back(error);
        FieldError { message: String::new() }
    }

    fn complete<'a>(&'a self, value: Value, info: &'a ResolveInfo<'a>) -> ResolvedValue<'a> {
        let declared = info.field_definition().ty.inner_named_type().as_str();
        let is_leaf = info.field_selections().iter().all(|f| f.selection_set.selections.is_empty());
        match value {
            Value::Array(items) => ResolvedValue::List(Box::new(
                items.into_iter().map(move |item| Ok(self.complete(item, info))),
            )),
            value if is_leaf => ResolvedValue::leaf(value),
            Value::String(id) => ResolvedValue::nullable_object(self.graph.borrow().node(&id).map(
                |(node, type_name)| Object { run: self, type_name, source: Source::Node(node) },
            )),
            Value::Object(mut fields) => match fields.remove(FAILED) {
                // An `Err` would null the whole list. A misplaced leaf nulls only the item.
                Some(error) => ResolvedValue::leaf(self.raise(error).message),
                None => ResolvedValue::object(Object {
                    run: self,
                    type_name: declared,
                    source: Source::Record(fields),
                }),
            },
            _ => ResolvedValue::null(),
        }
    }
}

enum Source<N> {
    Node(N),
    Record(Map<String, Value>),
}

struct Object<'r, G: Graph> {
    run: &'r Run<G>,
    type_name: &'r str,
    source: Source<G::Node>,
}

impl<G: Graph> ObjectValue for Object<'_, G> {
    fn type_name(&self) -> &str {
        match &self.source {
            Source::Node(_) => self.type_name,
            Source::Record(fields) => {
                fields.get("__typename").and_then(Value::as_str).unwrap_or(self.type_name)
            }
        }
    }

    fn resolve_field<'a>(
        &'a self,
        info: &'a ResolveInfo<'a>,
    ) -> Result<ResolvedValue<'a>, FieldError> {
        let name = info.field_name();
        let args = if info.arguments().is_empty() { Value::Null } else { json!(info.arguments()) };
        if let Some(error) = self.run.graph.borrow().withheld(name) {
            return Err(self.run.raise(error));
        }
        let value = match &self.source {
            Source::Record(fields) => Ok(fields.get(name).cloned().unwrap_or_default()),
            Source::Node(node) => {
                let selections = info.field_selections();
                let alias = selections.first().map_or(name, |field| field.response_key().as_str());
                self.run.resolve(node, &Field { name, alias, args: &args, selections })
            }
        };
        let is_connection = info.field_definition().ty.inner_named_type().ends_with("Connection");
        let value = value.and_then(|value| match value {
            Value::Array(items) if is_connection => paging::by_position(items, &args),
            value => Ok(value),
        });
        match value {
            Ok(value) => Ok(self.run.complete(value, info)),
            Err(error) => Err(self.run.raise(error)),
        }
    }
}
