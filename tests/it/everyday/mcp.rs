//! `baton mcp`, spoken to line by line.

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, ChildStdout, Stdio};

use serde_json::{Value, json};

use super::*;

struct Client {
    server: Child,
    replies: BufReader<ChildStdout>,
}

impl Client {
    fn new(checkout: &Checkout, version: &str) -> Self {
        let mut call = checkout.call("mcp");
        let mut server = call.0.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let mut client = Self { replies: BufReader::new(server.stdout.take().unwrap()), server };
        let hello = json!({ "protocolVersion": version, "capabilities": {}, "clientInfo": { "name": "test", "version": "1" } });
        assert_eq!(client.request("initialize", hello)["result"]["protocolVersion"], version);
        client
            .send(&json!({ "jsonrpc": "2.0", "method": "notifications/initialized" }).to_string());
        client
    }

    fn send(&mut self, line: &str) {
        writeln!(self.server.stdin.as_ref().unwrap(), "{line}").unwrap();
    }

    fn request(&mut self, method: &str, params: Value) -> Value {
        let id = fastrand::u32(..);
        self.send(
            &json!({ "jsonrpc": "2.0", "id": id, "method": method, "params": params }).to_string(),
        );
        let replies =
            (&mut self.replies).lines().map(|line| serde_json::from_str(&line.unwrap()).unwrap());
        replies.into_iter().find(|reply: &Value| reply["id"] == id).unwrap()
    }

    #[track_caller]
    fn call(&mut self, name: &str, arguments: Value, is_error: bool) -> Value {
        let mut reply = self.request("tools/call", json!({ "name": name, "arguments": arguments }));
        let result = &mut reply["result"];
        assert_eq!(result["isError"], is_error, "{result}");
        let text: Value =
            serde_json::from_str(result["content"][0]["text"].as_str().unwrap()).unwrap();
        assert_eq!(text, result["structuredContent"]);
        text
    }

    fn close(mut self) {
        drop(self.server.stdin.take());
        assert!(self.server.wait().unwrap().success());
    }
}

#[test]
fn the_tools_are_few_short_and_marked() {
    let checkout = Checkout::new("");
    for version in ["2024-11-05", "2025-06-18", "2025-11-25"] {
        let mut client = Client::new(&checkout, version);
        let listed = client.request("tools/list", json!({}));
        let tools = listed["result"]["tools"].as_array().unwrap();
        let names = |is_read_only: bool| {
            let marked =
                tools.iter().filter(|it| it["annotations"]["readOnlyHint"] == is_read_only);
            Vec::from_iter(marked.map(|it| it["name"].as_str().unwrap())).join(" ")
        };
        assert_eq!(names(true), "queue status brief inbox");
        assert_eq!(names(false), "start prove submit ask comment create_issue link release");
        let size = |it: &Value| {
            json!([it["name"], it["description"], it["inputSchema"]]).to_string().len()
        };
        let size: usize = tools.iter().map(size).sum();
        println!("{size} characters");
        assert!(size < 12_000);
        assert!(!listed.to_string().contains("uint"), "no client knows that format");
        client.close();
    }
    checkout.call("mcp").ok();
}

#[test]
fn an_agent_takes_an_issue_from_the_queue_to_its_pull_request() {
    let checkout = Checkout::new("");
    checkout.ready_issue();
    let mut client = Client::new(&checkout, "2025-11-25");
    assert_eq!(client.call("queue", json!({}), false)["issues"][0]["id"], "1");
    let started = client.call("start", json!({ "issue": 1 }), false);
    assert_eq!((&started["brief"]["title"], started.get("claim")), (&json!("Add search"), None));

    checkout.commit("sums/1.sh", "echo 5");
    let refused = client.call("submit", json!({}), true);
    assert_has(refused["checks"][0]["output"].as_str().unwrap(), "not ok");
    assert_has(refused["error"]["hint"].as_str().unwrap(), "fix that");
    checkout.commit("sums/1.sh", "echo 4");
    assert_eq!(client.call("prove", json!({}), false)["tests"]["failing"], json!([]));
    client.call("comment", json!({ "text": "Nearly there." }), false);
    let met = json!([1, { "criterion": 2, "tests": ["sums/1.sh"] }]);
    let submitted =
        client.call("submit", json!({ "summary": "Sums", "met": met, "risk": null }), false);
    assert_eq!([&submitted["verdict"], &submitted["holder"]], [&json!("pass"), &Value::Null]);
    assert_eq!(client.call("inbox", json!({}), false)["issues"][0]["kind"], "review");
    client.close();
}

#[test]
fn no_tool_makes_an_issue_ready_forces_a_claim_or_reads_a_file() {
    let checkout = Checkout::new("");
    let (_, pull) = checkout.in_review();
    let mut client = Client::new(&checkout, "2025-11-25");
    checkout.without_writes(|| {
        for (name, arguments) in [
            ("create_issue", json!({ "title": "More", "ready": true })),
            ("create_issue", json!({ "title": "More", "body_file": "test.sh" })),
            ("release", json!({ "issue": 1, "force": true })),
            ("release", json!({ "issue": 1 })),
            ("comment", json!({ "issue": pull, "text": "/baton approve" })),
            ("status", json!({ "issue": [1] })),
            ("link", json!({ "issue": 1 })),
            ("ask", json!({})),
        ] {
            let refusal = client.call(name, arguments, true);
            assert!(refusal["error"]["message"].is_string(), "{refusal}");
        }
    });
    assert_eq!(client.request("tools/call", json!({ "name": "land" }))["error"]["code"], -32602);
    client.send("{ not json");

    let created = client.call("create_issue", json!({ "title": "More", "labels": [READY] }), false);
    let id = number(&created["id"]);
    client.call("comment", json!({ "issue": id, "text": "/baton move ready" }), false);
    checkout.deliver();
    assert_eq!(checkout.labels(id), ["ai:needs-triage"]);
    client.close();
}

#[test]
fn a_claim_is_renewed_for_as_long_as_the_server_runs() {
    let checkout = Checkout::new("claim: { lease: 3s }");
    checkout.ready_issue();
    let mut client = Client::new(&checkout, "2025-11-25");
    client.call("start", json!({}), false);
    let sequence = || checkout.claim_record(1)["sequence"].as_u64().unwrap();
    let first = sequence();
    eventually(|| {
        checkout.advance(std::time::Duration::from_millis(2));
        sequence() > first + 1
    });
    assert_eq!(checkout.claim_record(1)["action"], "renew");
    client.call("release", json!({ "outcome": "abandoned" }), false);
    client.close();
    assert!(!checkout.is_held());
}
