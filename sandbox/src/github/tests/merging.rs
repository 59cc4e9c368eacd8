use serde_json::{Value, json};

use super::{graphql, kinds, read, rest, with_pull};
use crate::{BaseRules, CheckRun, Sandbox};

const LINES: &str = "1\n2\n3\n4\n5\n6\n7\n8\n";

/// The error's message, or nothing, from a mutation of pull request 2.
fn mutate(sandbox: &Sandbox, token: &str, name: &str, input: &str) -> String {
    let query = format!(
        r#"mutation {{ {name}(input: {{ pullRequestId: "I_1" {input} }}) {{ clientMutationId }} }}"#
    );
    let reply = graphql(sandbox, token, &query, json!({}));
    reply["errors"][0]["message"].as_str().unwrap_or_default().into()
}

fn merge(sandbox: &Sandbox, input: &str) -> String {
    mutate(sandbox, &sandbox.token(), "mergePullRequest", input)
}

fn state(sandbox: &Sandbox) -> [Value; 2] {
    let mut reply = read(sandbox, "pullRequest(number: 2) { mergeable mergeStateStatus }");
    ["mergeable", "mergeStateStatus"].map(|name| reply["pullRequest"][name].take())
}

/// Pull request 2 changes the first line of `n.txt`, and then `main` changes another.
fn diverged(sandbox: Sandbox, line: &str) -> Sandbox {
    let person = sandbox.maintainer();
    person.open_issue("Task");
    person.commit("main", "Count", &[("n.txt", LINES)]);
    person.commit("work", "One", &[("n.txt", &LINES.replace('1', "one"))]);
    person.open_pull(crate::NewPull::from("work").body("Closes #1"));
    person.commit("main", "Other", &[("n.txt", &LINES.replace(line, "other"))]);
    sandbox
}

#[test]
fn every_method_merges_line_by_line() {
    for (method, parents) in [("MERGE", 2), ("SQUASH", 1), ("REBASE", 1)] {
        for sandbox in [Sandbox::in_memory(), Sandbox::start()] {
            let sandbox = diverged(sandbox, "8");
            assert_eq!(state(&sandbox), ["MERGEABLE", "CLEAN"]);
            sandbox.drain_webhooks();
            assert_eq!(merge(&sandbox, &format!("mergeMethod: {method}")), "");
            assert_eq!(sandbox.file("main", "n.txt").unwrap(), "one\n2\n3\n4\n5\n6\n7\nother\n");
            let tip = sandbox.commit("main");
            assert_eq!((tip.parents.len(), Some(tip.sha)), (parents, sandbox.pull(2).merge_commit));
            assert_eq!(sandbox.issue(1).state, "CLOSED");
            assert!(kinds(&sandbox).is_empty());
            assert_eq!(merge(&sandbox, ""), "Pull Request is not mergeable");
        }
    }
}

#[test]
fn a_conflict_shows_after_the_lag_and_stops_merges_and_updates() {
    let sandbox = diverged(Sandbox::in_memory(), "2");
    sandbox.configure(|settings| settings.lag.mergeable_reads = 1);
    assert_eq!(state(&sandbox), ["UNKNOWN", "UNKNOWN"]);
    assert_eq!(state(&sandbox), ["CONFLICTING", "DIRTY"]);
    assert_eq!(merge(&sandbox, ""), "Pull Request is not mergeable");
    let update = mutate(&sandbox, &sandbox.token(), "updatePullRequestBranch", "");
    assert_eq!(update, "merge conflict between base and head");
    sandbox.maintainer().commit("main", "Undo", &[("n.txt", LINES)]);
    assert_eq!(state(&sandbox), ["UNKNOWN", "UNKNOWN"]);
    assert_eq!(state(&sandbox), ["MERGEABLE", "CLEAN"]);
}

#[test]
fn a_merge_pins_the_head_and_closes_only_what_the_token_could() {
    let (sandbox, issue, _) = with_pull("Closes #1");
    let pinned = |branch| format!(r#"expectedHeadOid: "{}""#, sandbox.commit(branch).sha);
    assert!(merge(&sandbox, &pinned("main")).starts_with("Head branch was modified"));
    sandbox.configure(|settings| {
        (settings.base_modified_errors, settings.merge_methods) = (1, vec!["squash"])
    });
    assert_eq!(merge(&sandbox, ""), "Merge commits are not allowed on this repository.");
    let input =
        pinned("work") + r#" mergeMethod: SQUASH commitHeadline: "Add a" commitBody: "Fixes #1""#;
    let with = |permissions| {
        mutate(&sandbox, &sandbox.actions_token(permissions), "mergePullRequest", &input)
    };
    assert_eq!(with("pull-requests: write"), "Resource not accessible by integration");
    assert!(with("contents: write").starts_with("Base branch was modified"));
    assert_eq!(with("contents: write"), "");
    assert_eq!(sandbox.commit("main").message, "Add a\n\nFixes #1");
    assert_eq!(sandbox.issue(issue).state, "OPEN");
}

#[test]
fn branch_rules_hold_until_each_is_met() {
    let sandbox = diverged(Sandbox::in_memory(), "8");
    let rules =
        BaseRules { approvals: 1, checks: vec!["test"], strict: true, ..BaseRules::default() };
    sandbox.configure(|settings| settings.base_rules = rules);
    let listed = rest(&sandbox, "GET", "rules/branches/main", Value::Null).1;
    assert_eq!(listed[1]["parameters"]["required_status_checks"], json!([{ "context": "test" }]));
    assert_eq!(state(&sandbox)[1], "BEHIND");
    let tips = ["work", "main"].map(|branch| sandbox.commit(branch).sha);
    assert_eq!(mutate(&sandbox, &sandbox.token(), "updatePullRequestBranch", ""), "");
    assert_eq!(sandbox.commit("work").parents, tips);
    sandbox.user("writer").review(2, "APPROVED", "");
    assert_eq!(state(&sandbox)[1], "BLOCKED");
    assert!(merge(&sandbox, "").contains(r#"Required status check "test" is expected."#));
    sandbox.set_check("work", CheckRun::completed("test", "success"));
    sandbox.set_check("work", CheckRun::completed("lint", "failure"));
    assert_eq!(state(&sandbox)[1], "UNSTABLE");

    sandbox.configure(|settings| settings.base_rules.merge_queue = true);
    assert!(merge(&sandbox, "").contains("Changes must be made through the merge queue"));
    assert_eq!(mutate(&sandbox, &sandbox.token(), "enqueuePullRequest", ""), "");
    assert_eq!(sandbox.merge_queue(), [2]);
    sandbox.run_merge_queue();
    assert_eq!(sandbox.pull(2).merged_by.unwrap(), "github-merge-queue[bot]");
}

#[test]
fn a_moved_file_is_one_entry_and_takes_the_other_sides_edit() {
    let (sandbox, ..) = with_pull("");
    let person = sandbox.maintainer();
    let start = person.commit("main", "Count", &[("n.txt", LINES)]);
    let head = person.commit_bytes(
        "move",
        "Move",
        &[("n.txt", None), ("d/m.txt", Some(LINES.as_bytes()))],
    );
    let pull = person.open_pull("move");
    person.commit("main", "Edit", &[("n.txt", &LINES.replace('8', "eight"))]);
    let get = |path: &str| rest(&sandbox, "GET", path, Value::Null).1;
    let files =
        read(&sandbox, "pullRequest(number: 3) { files(first: 9) { nodes { path changeType } } }");
    assert_eq!(
        files["pullRequest"]["files"]["nodes"],
        json!([{ "path": "d/m.txt", "changeType": "RENAMED" }])
    );
    assert_eq!(get("pulls/3/files")[0]["previous_filename"], "n.txt");
    assert_eq!(get("compare/main...move")["merge_base_commit"]["sha"], start);
    assert_eq!(get(&format!("git/trees/{head}?recursive=1"))["tree"][2]["path"], "d/m.txt");
    person.merge(pull);
    assert!(sandbox.file("main", "d/m.txt").unwrap().ends_with("eight\n"));
}
