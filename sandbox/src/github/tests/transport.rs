use std::io::{Read, Write};
use std::net::TcpStream;
use std::time::{Duration, Instant};

use super::*;
use crate::{Fault, Logged, When, round_trips};

#[test]
fn queries_are_priced_and_bounded() {
    let sandbox = Sandbox::in_memory();
    // 1 + 100 + 100 × 50 fetches.
    let nested = |last| {
        format!(
            "pullRequests(first: 100) {{ nodes {{ closingIssuesReferences(first: 50) {{ nodes {{ labels(first: {last}) {{ totalCount }} }} }} }} }}"
        )
    };
    read(&sandbox, &nested(60));
    assert_eq!(sandbox.requests()[0].points, 51);
    let error = |fields: &str| ask(&sandbox, fields)["errors"][0]["type"].clone();
    assert_eq!(error(&nested(100)), "MAX_NODE_LIMIT_EXCEEDED");
    assert_eq!(error(&nested(101)), "EXCESSIVE_PAGINATION");
    assert_eq!(error("issues { nodes { id } }"), "MISSING_PAGINATION_BOUNDARIES");
    sandbox.configure(|settings| settings.time_out_above_nodes = Some(1000));
    ask(&sandbox, &nested(1));
    assert_eq!(sandbox.requests().last().unwrap().status, 502);
}

#[test]
fn errors_come_with_the_data_that_could_be_read() {
    let (sandbox, ..) = with_pull("");
    let reply = ask(&sandbox, "a: issue(number: 1) { title } b: issue(number: 2) { title }");
    assert_eq!(reply["data"]["repository"], json!({ "a": { "title": "Task" }, "b": null }));
    assert_eq!(reply["errors"][0]["type"], "NOT_FOUND");
    assert_eq!(reply["errors"][0]["path"], json!(["repository", "b"]));
}

#[test]
fn an_older_server_lacks_fields() {
    let (sandbox, ..) = with_pull("");
    sandbox.configure(|settings| settings.older_schema = true);
    let reply = ask(&sandbox, "issue(number: 1) { blockedBy { totalCount } }");
    assert_eq!(reply["errors"].as_array().unwrap().len(), 1);
    assert_eq!(reply["errors"][0]["message"], "Field 'blockedBy' doesn't exist on type 'Issue'");
}

#[test]
fn budgets_are_per_token_and_api_and_come_back() {
    let (sandbox, ..) = with_pull("");
    sandbox.configure(|settings| settings.rate_limit = Some(1));
    read(&sandbox, "id");
    assert_eq!(ask(&sandbox, "id")["errors"][0]["type"], "RATE_LIMIT");
    let labels = || rest(&sandbox, "GET", "labels", Value::Null).0;
    assert_eq!([labels(), labels()], [200, 403]);
    assert_eq!(comment(&sandbox, &sandbox.outsider().token(), "Hello")["errors"], Value::Null);
    sandbox.advance(Duration::from_secs(3600));
    assert_eq!(labels(), 200);
}

#[test]
fn refusals_name_the_permission_and_renames_redirect() {
    let sandbox = Sandbox::in_memory();
    let post = |token: &str| {
        send(&sandbox, token, "POST", "/api/v3/repos/acme/widgets/labels", json!({ "name": "a" }))
    };
    let refused = post(&sandbox.actions_token("issues: read"));
    assert_eq!(refused.status(), 403);
    assert_eq!(refused.headers()["x-accepted-github-permissions"], "issues=write");
    assert_eq!(refused.headers()["date"], "Thu, 01 Jan 2026 00:00:00 GMT");
    assert_eq!(post("unknown").status(), 401);
    assert_eq!(post(&sandbox.outsider().token()).status(), 404);

    sandbox.rename_repository("acme/gadgets");
    let moved = post(&sandbox.token());
    assert_eq!(moved.status(), 307);
    let location = moved.headers()["location"].to_str().unwrap();
    assert_eq!(
        send(&sandbox, &sandbox.token(), "POST", location, json!({ "name": "a" })).status(),
        201
    );
    assert_eq!(read(&sandbox, "nameWithOwner")["nameWithOwner"], "acme/gadgets");
}

#[test]
fn faults_strike_before_or_after_the_write() {
    let cases = [
        (Fault::Status(502), 502, 1),
        (Fault::StatusAfter(502), 502, 2),
        (Fault::Drop, 599, 1),
        (Fault::HangAfter, 599, 2),
        (Fault::Field("addComment".into()), 200, 1),
        (Fault::FieldAfter("addComment".into()), 200, 2),
        (Fault::RateLimit(5), 200, 1),
        (Fault::SecondaryRateLimit(Some(5)), 403, 1),
    ];
    for (fault, status, comments) in cases {
        let (sandbox, issue, _) = with_pull("");
        sandbox.inject(When::write(2), fault);
        read(&sandbox, "id");
        comment(&sandbox, &sandbox.token(), "One");
        assert_eq!(comment(&sandbox, &sandbox.token(), "Two")["data"]["addComment"], Value::Null);
        assert_eq!((sandbox.writes()[1].status, sandbox.comments(issue).len()), (status, comments));
    }
}

#[test]
fn later_mutations_run_after_a_failure() {
    let (sandbox, issue, _) = with_pull("");
    sandbox.create_label("bug", "ff0000", "");
    let query = r#"mutation($label: ID!, $reason: IssueClosedStateReason) {
        a: addLabelsToLabelable(input: { labelableId: "I_0", labelIds: ["LA_9"] }) { clientMutationId }
        b: addLabelsToLabelable(input: { labelableId: "I_0", labelIds: [$label] }) { clientMutationId }
        closeIssue(input: { issueId: "I_0", stateReason: $reason }) { issue { state } }
    }"#;
    let reply = graphql(&sandbox, &sandbox.token(), query, json!({ "label": "LA_0" }));
    assert_eq!(reply["errors"][0]["path"], json!(["a"]));
    assert_eq!((sandbox.labels(issue), sandbox.issue(issue).state), (vec!["bug".into()], "CLOSED"));
}

#[test]
fn round_trips_count_the_longest_chain() {
    let sandbox = Sandbox::in_memory();
    read(&sandbox, "id");
    let (request, zero) = (sandbox.requests().remove(0), Instant::now());
    let at = |ms| zero + Duration::from_millis(ms);
    let spans = [(0, 100), (0, 10), (5, 15), (16, 30), (20, 25), (31, 40)];
    let log =
        spans.map(|(start, end)| Logged { start: at(start), end: at(end), ..request.clone() });
    assert_eq!(round_trips(&log), 3);
}

fn post(sandbox: &Sandbox, path: &str, body: &str) -> String {
    let mut stream = TcpStream::connect(sandbox.url().trim_start_matches("http://")).unwrap();
    let (token, length) = (sandbox.token(), body.len());
    let head = format!("host: sandbox\r\nconnection: close\r\nauthorization: token {token}");
    write!(stream, "POST {path} HTTP/1.1\r\n{head}\r\ncontent-length: {length}\r\n\r\n{body}")
        .unwrap();
    let mut reply = String::new();
    stream.read_to_string(&mut reply).unwrap();
    reply
}

#[test]
fn the_server_answers_drops_and_takes_commands() {
    let sandbox = Sandbox::start();
    post(&sandbox, "/_sandbox/open", "title=Task&as=outsider");
    assert_eq!(sandbox.issue(1).author, "outsider");
    assert!(post(&sandbox, "/_sandbox/merge", "number=7").contains("#7 does not exist"));

    let query = json!({ "query": r#"{ node(id: "I_0") { ... on Issue { state } } }"# }).to_string();
    sandbox.inject(When::request(1), Fault::Drop);
    sandbox.before(When::request(2), |sandbox| _ = sandbox.maintainer().close(1));
    assert_eq!(post(&sandbox, "/graphql", &query), "");
    assert!(post(&sandbox, "/api/graphql", &query).contains("CLOSED"));
}

#[test]
fn a_shell_can_review_and_use_the_board() {
    let sandbox = Sandbox::start();
    let command = |name, form| post(&sandbox, &format!("/_sandbox/{name}"), form);
    command("open", "title=Task");
    assert!(command("card", "number=1").contains("a board"));
    let board = sandbox.create_board("acme", &["Todo"]);
    assert!(command("field", "number=1&name=Status&value=Todo").contains(r#"{"Status":"Todo"}"#));
    command("field", "number=1&name=Status");
    assert_eq!(board.status(1), None);

    sandbox.maintainer().commit("work", "Work", &[("a.txt", "a\n")]);
    command("pull", "branch=work");
    command("review", "number=2&state=approved&body=Good&as=writer");
    assert!(super::kinds(&sandbox).contains(&"pull_request_review.submitted".to_owned()));
}
