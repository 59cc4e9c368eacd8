//! The schema against GitHub's, and the resolvers against the schema.

use std::sync::LazyLock;

use apollo_compiler::schema::ExtendedType;
use serde_json::{Value, json};

use super::{COMMON, RECENT};
use crate::github::tests::{graphql, with_pull};
use crate::graphql::Api;
use crate::{CheckRun, FieldKind, NewIssue};

static CURRENT: LazyLock<Api> = LazyLock::new(|| Api::without(&[COMMON, RECENT].concat(), &[]));

#[test]
#[ignore = "needs GitHub's schema at $GITHUB_SCHEMA"]
fn conformance_of_the_schema_to_githubs() {
    CURRENT.assert_is_part_of(&std::env::var("GITHUB_SCHEMA").unwrap());
}

/// Selects every field that needs no argument, down to `depth`, under aliases that cannot clash.
fn everything(type_name: &str, depth: usize) -> String {
    let schema = &CURRENT.schema;
    let Some(object) = schema.get_object(type_name) else {
        let objects = schema.types.keys().filter(|name| schema.get_object(name).is_some());
        let members = objects.filter(|name| schema.is_subtype(type_name, name));
        return members
            .map(|name| format!("... on {name} {{ {} }} ", everything(name, depth)))
            .collect();
    };
    let is_wrapper = |name: &str| name.ends_with("Connection");
    let fields = object.fields.values().filter_map(|field| {
        let (name, inner) = (&field.name, field.ty.inner_named_type());
        let needs_argument = name == "object" && type_name == "Repository"
            || field.arguments.iter().any(|argument| argument.is_required());
        let page = if is_wrapper(inner) { "(first: 20)" } else { "" };
        let below = match &schema.types[inner] {
            _ if needs_argument || name == "edges" => return None,
            ExtendedType::Scalar(_) | ExtendedType::Enum(_) => String::new(),
            _ if is_wrapper(type_name) => format!("{{ {} }}", everything(inner, depth)),
            _ => format!("{{ {} }}", everything(inner, depth.checked_sub(1)?)),
        };
        Some(format!("{type_name}_{name}: {name}{page} {below} "))
    });
    fields.chain(["__typename".into()]).collect()
}

#[test]
fn every_field_resolves() {
    let (sandbox, issue, pull) = with_pull("Closes #1");
    let person = sandbox.maintainer();
    let other = person.open_issue(NewIssue::titled("Other").label("bug"));
    person
        .label(issue, "bug")
        .assign(issue, "writer")
        .retitle(issue, "New")
        .edit_body(issue, "Text");
    person.add_blocker(issue, other).add_sub_issue(issue, other).set_type(issue, "Bug");
    person.close(issue).reopen(issue).edit_comment(person.comment(issue, "One"), "Two");
    person.review(pull, "APPROVED", "Good").comment_on_line(pull, "a.txt", 1, "Why?");
    sandbox.set_check("work", CheckRun::completed("test", "success"));
    person.set_status("work", "lint", "pending");
    let board = sandbox.create_board("acme", &["Todo"]);
    board.add_field("Size", FieldKind::Number).add_field("Due", FieldKind::Date);
    board.add_field("Sprint", FieldKind::iterations(&[("One", "2026-01-01", 14)]));
    board.add_issue_field("Priority", FieldKind::select(&["High"]));
    let values = [("Size", "3"), ("Due", "2026-02-01"), ("Sprint", "One"), ("Priority", "High")];
    for (field, value) in values {
        person.drag(&board, issue, "Todo").set_field(&board, issue, field, Some(value));
    }
    person.convert_to_draft(pull).mark_ready(pull).merge(pull);
    let roots = [
        ("repository(owner: \"acme\", name: \"widgets\")", "Repository"),
        ("node(id: \"I_0\")", "Issue"),
        ("node(id: \"I_1\")", "PullRequest"),
        ("node(id: \"PVTI_0\")", "ProjectV2Item"),
        ("rateLimit", "RateLimit"),
    ];
    for (root, name) in roots {
        let query = format!("{{ it: {root} {{ ... on {name} {{ {} }} }} }}", everything(name, 2));
        let reply = graphql(&sandbox, &person.project_token(), &query, json!({}));
        assert_eq!(reply["errors"], Value::Null, "{name}");
        assert_eq!(reply["data"]["it"]["__typename"], name);
    }
}
