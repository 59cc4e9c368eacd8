//! GitHub's traps, as a client meets them.

mod issues;
mod merging;
mod refs;
mod transport;

use http::{Request, Response};
use serde_json::{Value, json};

use crate::{NewPull, Sandbox};

fn rest(sandbox: &Sandbox, method: &str, path: &str, body: Value) -> (u16, Value) {
    let reply =
        send(sandbox, &sandbox.token(), method, &format!("/repos/acme/widgets/{path}"), body);
    (reply.status().as_u16(), reply.into_body())
}

/// The whole reply to a query of the repository's fields, with the Actions token.
fn ask(sandbox: &Sandbox, fields: &str) -> Value {
    let query = format!(r#"{{ repository(owner: "acme", name: "widgets") {{ {fields} }} }}"#);
    graphql(sandbox, &sandbox.token(), &query, json!({}))
}

fn read(sandbox: &Sandbox, fields: &str) -> Value {
    let mut reply = ask(sandbox, fields);
    assert_eq!(reply["errors"], Value::Null);
    reply["data"]["repository"].take()
}

fn comment(sandbox: &Sandbox, token: &str, body: &str) -> Value {
    let query = r#"mutation($body: String!) {
        addComment(input: { subjectId: "I_0", body: $body }) { commentEdge { node { id } } }
    }"#;
    graphql(sandbox, token, query, json!({ "body": body }))
}

fn send(sandbox: &Sandbox, token: &str, method: &str, path: &str, body: Value) -> Response<Value> {
    let request = Request::builder().method(method).uri(path);
    let request = request.header("authorization", format!("Bearer {token}"));
    let reply = sandbox.handle(request.body(body.to_string().into_bytes()).unwrap());
    reply.map(|body| serde_json::from_slice(&body).unwrap_or_default())
}

pub fn graphql(sandbox: &Sandbox, token: &str, query: &str, variables: Value) -> Value {
    let body = json!({ "query": query, "variables": variables });
    send(sandbox, token, "POST", "/graphql", body).into_body()
}

/// Issue 1, and pull request 2 from the branch `work`.
pub fn with_pull(body: &str) -> (Sandbox, u64, u64) {
    let sandbox = Sandbox::in_memory();
    let person = sandbox.maintainer();
    let issue = person.open_issue("Task");
    person.commit("work", "Work", &[("a.txt", "a\n")]);
    let pull = person.open_pull(NewPull::from("work").body(body));
    (sandbox, issue, pull)
}

fn kinds(sandbox: &Sandbox) -> Vec<String> {
    sandbox.drain_webhooks().iter().map(crate::Webhook::kind).collect()
}
