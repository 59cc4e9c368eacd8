use std::time::Duration;

use super::*;
use crate::{Automation, CheckRun, FieldKind, Merge, NewIssue};

#[test]
fn keywords_close_on_merge() {
    let cases = [
        ("Closes #1", Merge::Commit, "CLOSED"),
        ("Not FIXED: acme/widgets#1.", Merge::Commit, "CLOSED"),
        ("See #1, prefixes #1, fixes #1a", Merge::Commit, "OPEN"),
        ("`closes #1`\n\n```\ncloses #1\n```\n<!-- closes #1 -->", Merge::Squash, "OPEN"),
        ("```\ncloses\ngh-1\n```", Merge::SquashWithBody, "CLOSED"),
    ];
    for (body, how, state) in cases {
        let (sandbox, issue, pull) = with_pull(body);
        sandbox.maintainer().merge_by(pull, how);
        assert_eq!(sandbox.issue(issue).state, state, "{body}");
        assert_eq!(sandbox.file("main", "a.txt").unwrap(), "a\n");
    }
}

#[test]
fn keywords_need_the_default_branch_and_the_setting() {
    let (sandbox, issue, pull) = with_pull("Closes #1");
    sandbox.maintainer().set_ref("refs/heads/next", "main");
    sandbox.maintainer().retarget(pull, "next").merge(pull);
    assert_eq!((sandbox.issue(issue).state, sandbox.pull(pull).closes), ("OPEN", vec![]));

    let (sandbox, issue, pull) = with_pull("Closes #1");
    sandbox.configure(|settings| settings.auto_close_issues = false);
    sandbox.maintainer().merge(pull);
    assert_eq!((sandbox.issue(issue).state, sandbox.pull(pull).closes), ("OPEN", vec![issue]));
}

#[test]
fn links_and_timelines_lag() {
    let (sandbox, ..) = with_pull("Closes #1");
    let delay = Duration::from_secs(3);
    sandbox.configure(|settings| (settings.lag.links, settings.lag.timeline) = (delay, delay));
    let counts = || {
        let fields = "issue(number: 1) {
            links: closedByPullRequestsReferences { totalCount } timelineItems { filteredCount }
        }";
        let issue = &read(&sandbox, fields)["issue"];
        json!([issue["links"]["totalCount"], issue["timelineItems"]["filteredCount"]])
    };
    assert_eq!(counts(), json!([0, 0]));
    sandbox.advance(delay);
    assert_eq!(counts(), json!([1, 1]));
}

#[test]
fn pull_requests_are_refused_for_githubs_reasons() {
    let (sandbox, ..) = with_pull("");
    sandbox.maintainer().set_ref("refs/heads/empty", "main");
    let open = |head| {
        rest(&sandbox, "POST", "pulls", json!({ "title": "T", "head": head, "base": "main" }))
    };
    let reason = |head| open(head).1["errors"][0]["message"].clone();
    assert_eq!(reason("empty"), "No commits between main and empty");
    assert_eq!(reason("acme:work"), "A pull request already exists for acme:work.");
    sandbox.configure(|settings| settings.actions_may_create_pull_requests = false);
    assert_eq!(open("work").0, 403);
}

#[test]
fn the_actions_token_has_two_names_and_starts_no_run() {
    let sandbox = Sandbox::in_memory();
    sandbox.outsider().open_issue(NewIssue::titled("From a form").label("bug"));
    assert_eq!(kinds(&sandbox), ["issues.opened", "issues.labeled"]);
    comment(&sandbox, &sandbox.token(), "Hello");
    assert_eq!(kinds(&sandbox), [""; 0]);
    comment(&sandbox, &sandbox.app_token("helper", "issues: write"), "Hello");
    assert_eq!(kinds(&sandbox), ["issue_comment.created"]);

    let issue = read(
        &sandbox,
        "issue(number: 1) { comments(first: 1) { nodes { author { __typename login } } } }",
    );
    let author = &issue["issue"]["comments"]["nodes"][0]["author"];
    assert_eq!(*author, json!({ "__typename": "Bot", "login": "github-actions" }));
    let viewer = graphql(&sandbox, &sandbox.token(), "{ viewer { login } }", json!({}));
    assert_eq!(viewer["data"]["viewer"]["login"], "github-actions[bot]");
}

#[test]
fn comments_are_limited_in_bytes() {
    let (sandbox, ..) = with_pull("");
    let error = |bytes| {
        comment(&sandbox, &sandbox.token(), &"a".repeat(bytes))["errors"][0]["type"].clone()
    };
    assert_eq!((error(262_144), error(262_145)), (Value::Null, json!("UNPROCESSABLE")));
}

#[test]
fn a_cursor_survives_changes_to_earlier_pages() {
    let sandbox = Sandbox::in_memory();
    for label in ["a", "b", "c", "A", "b"] {
        sandbox.maintainer().open_issue(NewIssue::titled("Task").label(label));
    }
    let page = |after: &Value| {
        let fields = format!(
            r#"issues(first: 2, after: {after}, states: OPEN, labels: ["a", "B"]) {{
                nodes {{ number }} pageInfo {{ hasNextPage endCursor }}
            }}"#
        );
        read(&sandbox, &fields)["issues"].clone()
    };
    let first = page(&Value::Null);
    assert_eq!(first["pageInfo"]["hasNextPage"], true);
    sandbox.maintainer().close(1).unlabel(2, "b");
    let second = page(&first["pageInfo"]["endCursor"]);
    assert_eq!(second["nodes"], json!([{ "number": 4 }, { "number": 5 }]));
    assert_eq!(second["pageInfo"]["hasNextPage"], false);
}

#[test]
fn a_missing_permission_fails_single_contexts_of_a_rollup() {
    let (sandbox, ..) = with_pull("");
    sandbox.set_check("work", CheckRun::running("test"));
    sandbox.maintainer().set_status("work", "lint", "success");
    let query = r#"{ node(id: "I_1") { ... on PullRequest { statusCheckRollup {
        state contexts(first: 9) { nodes { __typename } }
    } } } }"#;
    let reply = graphql(&sandbox, &sandbox.actions_token("statuses: read"), query, json!({}));
    let expected = json!({ "state": "PENDING", "contexts": { "nodes": [null, { "__typename": "StatusContext" }] } });
    assert_eq!(reply["data"]["node"]["statusCheckRollup"], expected);
    assert_eq!(reply["errors"][0]["type"], "FORBIDDEN");
    assert_eq!(
        reply["errors"][0]["path"],
        json!(["node", "statusCheckRollup", "contexts", "nodes", 0])
    );
}

#[test]
fn boards_need_their_own_token_and_refuse_archived_cards() {
    let (sandbox, issue, _) = with_pull("");
    let board = sandbox.create_board("acme", &["Todo", "Done"]);
    board.add_field("Size", FieldKind::Number).automate(Automation::ItemAdded("Todo")).add(issue);
    assert_eq!(board.status(issue).unwrap(), "Todo");

    let query = r#"{ organization(login: "acme") { projectV2(number: 1) {
        field(name: "Status") { ... on ProjectV2SingleSelectField { id options { id } } }
    } } }"#;
    let error =
        |token: &str| graphql(&sandbox, token, query, json!({}))["errors"][0]["type"].clone();
    assert_eq!(error(&sandbox.token()), "NOT_FOUND");
    assert_eq!(error(&sandbox.maintainer().token()), "INSUFFICIENT_SCOPES");
    let token = sandbox.app_token("helper", "organization-projects: write");
    let status =
        graphql(&sandbox, &token, query, json!({}))["data"]["organization"]["projectV2"]["field"]
            .clone();

    let set = |field: &Value, value: Value| {
        let query = r#"mutation($field: ID!, $value: ProjectV2FieldValue!) {
            updateProjectV2ItemFieldValue(
                input: { projectId: "PVT_0", itemId: "PVTI_0", fieldId: $field, value: $value }
            ) { clientMutationId }
        }"#;
        graphql(&sandbox, &token, query, json!({ "field": field, "value": value }))["errors"][0]
            .clone()
    };
    let done = json!({ "singleSelectOptionId": status["options"][1]["id"] });
    assert_eq!(set(&status["id"], json!({ "text": "Done" }))["type"], "UNPROCESSABLE");
    assert_eq!(set(&status["id"], done.clone()), Value::Null);
    assert_eq!(set(&json!("PVTF_2"), json!({ "number": 3 })), Value::Null);
    assert_eq!(json!(board.card(issue).unwrap().fields), json!({ "Size": "3", "Status": "Done" }));
    board.archive(issue);
    assert_eq!(set(&status["id"], done)["message"], "The item is archived and cannot be updated");
}

#[test]
fn pages_are_the_same_whether_or_not_every_match_is_read() {
    let sandbox = Sandbox::in_memory();
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..40 {
        let mut label = || ["a", "b", "c"][random.usize(..3)];
        sandbox.maintainer().open_issue(NewIssue::titled("Task").label(label()).label(label()));
    }
    for direction in ["ASC", "DESC"] {
        let mut after = Value::Null;
        loop {
            let page = |extra| {
                let fields = format!(
                    r#"issues(first: 3, after: {after}, labels: ["a", "b"],
                        orderBy: {{ field: CREATED_AT, direction: {direction} }}
                    ) {{ {extra} nodes {{ number }} pageInfo {{ hasNextPage hasPreviousPage endCursor }} }}"#
                );
                read(&sandbox, &fields)["issues"].clone()
            };
            let (quick, full) = (page(""), page("totalCount"));
            assert_eq!((&quick["nodes"], &quick["pageInfo"]), (&full["nodes"], &full["pageInfo"]));
            if full["pageInfo"]["hasNextPage"] == false {
                break;
            }
            after = full["pageInfo"]["endCursor"].clone();
        }
    }
}

#[test]
fn a_mention_from_a_repository_out_of_sight_is_forbidden() {
    let (sandbox, ..) = with_pull("");
    let secret = sandbox.create_repository("acme/secret");
    secret.make_private();
    secret.maintainer().open_issue(NewIssue::titled("Plan").body("See acme/widgets#1"));
    let items = "nodes { ... on CrossReferencedEvent { source { __typename } } }";
    let reply =
        ask(&sandbox, &format!("issue(number: 1) {{ timelineItems(last: 1) {{ {items} }} }}"));
    assert_eq!(reply["data"]["repository"]["issue"]["timelineItems"]["nodes"], json!([null]));
    assert_eq!(reply["errors"][0]["type"], "FORBIDDEN");
    assert_eq!(reply["errors"][0]["path"][5], "source");
}
