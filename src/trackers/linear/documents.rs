//! Every GraphQL document that baton sends to Linear.

use serde_json::{Map, Value};

use crate::system::graphql::Library;

const LIBRARY: Library = Library(&[include_str!("queries.graphql")]);

pub(super) fn query(name: &str) -> String {
    LIBRARY.complete(LIBRARY.query(name), |_| true)
}

/// Named as Linear names the input type, less `Input`. One that changes a thing has its id.
#[derive(Debug, Clone, PartialEq)]
pub(super) enum Call {
    AttachmentCreate(Value),
    CommentCreate(Value),
    CommentDelete(String),
    CommentUpdate(String, Value),
    DocumentCreate(Value),
    DocumentUpdate(String, Value),
    IssueCreate(Value),
    IssueLabelCreate(Value),
    IssueRelationCreate(Value),
    IssueRelationDelete(String),
    IssueUpdate(String, Value),
}

impl Call {
    /// The id that baton chose for what this call creates.
    pub(super) fn chosen_id(&self) -> Option<String> {
        match self {
            Self::CommentCreate(input)
            | Self::DocumentCreate(input)
            | Self::IssueRelationCreate(input)
            | Self::IssueLabelCreate(input) => input.get("id")?.as_str().map(str::to_owned),
            _ => None,
        }
    }

    fn into_parts(self) -> (&'static str, Option<String>, Option<Value>) {
        match self {
            Self::AttachmentCreate(input) => ("AttachmentCreate", None, Some(input)),
            Self::CommentCreate(input) => ("CommentCreate", None, Some(input)),
            Self::CommentDelete(id) => ("CommentDelete", Some(id), None),
            Self::CommentUpdate(id, input) => ("CommentUpdate", Some(id), Some(input)),
            Self::DocumentCreate(input) => ("DocumentCreate", None, Some(input)),
            Self::DocumentUpdate(id, input) => ("DocumentUpdate", Some(id), Some(input)),
            Self::IssueCreate(input) => ("IssueCreate", None, Some(input)),
            Self::IssueLabelCreate(input) => ("IssueLabelCreate", None, Some(input)),
            Self::IssueRelationCreate(input) => ("IssueRelationCreate", None, Some(input)),
            Self::IssueRelationDelete(id) => ("IssueRelationDelete", Some(id), None),
            Self::IssueUpdate(id, input) => ("IssueUpdate", Some(id), Some(input)),
        }
    }
}

/// One document that makes the calls in order. No payload may be null, so a failure ends it.
pub(super) fn mutation(calls: Vec<Call>) -> (String, Value) {
    let (mut declared, mut fields, mut variables) = (Vec::new(), String::new(), Map::new());
    for (n, (name, id, input)) in calls.into_iter().map(Call::into_parts).enumerate() {
        let id = id.map(|id| ("id", "String".to_owned(), id.into()));
        let input = input.map(|input| ("input", format!("{name}Input"), without_nulls(input)));
        let mut arguments = Vec::new();
        for (argument, kind, value) in id.into_iter().chain(input) {
            declared.push(format!("${argument}{n}: {kind}!"));
            arguments.push(format!("{argument}: ${argument}{n}"));
            variables.insert(format!("{argument}{n}"), value);
        }
        let (first, rest) = name.split_at_checked(1).unwrap_or_default();
        let (first, arguments) = (first.to_lowercase(), arguments.join(", "));
        let result = if name == "IssueCreate" { " issue { ...Summary }" } else { "" };
        fields += &format!(" m{n}: {first}{rest}({arguments}) {{ success{result} }}");
    }
    let operation = format!("mutation Write({}) {{{fields} }}", declared.join(", "));
    (LIBRARY.complete(&operation, |_| true), variables.into())
}

/// To Linear a null means "clear this", which is not the same as leaving it out. Baton clears
/// only a parent and an assignee.
fn without_nulls(mut input: Value) -> Value {
    if let Some(fields) = input.as_object_mut() {
        fields.retain(|name, value| !value.is_null() || name == "parentId" || name == "assigneeId");
    }
    input
}

/// A sample of each kind, for checking against Linear's schema.
pub fn all() -> Vec<String> {
    let (id, input) = (String::new, || Value::Null);
    let (mutations, _) = mutation(vec![
        Call::AttachmentCreate(input()),
        Call::CommentCreate(input()),
        Call::CommentDelete(id()),
        Call::CommentUpdate(id(), input()),
        Call::DocumentCreate(input()),
        Call::DocumentUpdate(id(), input()),
        Call::IssueCreate(input()),
        Call::IssueLabelCreate(input()),
        Call::IssueRelationCreate(input()),
        Call::IssueRelationDelete(id()),
        Call::IssueUpdate(id(), input()),
    ]);
    LIBRARY.queries().map(|query| LIBRARY.complete(query, |_| true)).chain([mutations]).collect()
}
