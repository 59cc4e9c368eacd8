use std::path::Path;
use std::process::Command;

use super::*;
use crate::github::objects::ZERO;

const LOCK: &str = "refs/locks/1";

fn commit(sandbox: &Sandbox, message: &str, parents: &[&str]) -> String {
    let file = json!({ "path": "a", "mode": "100644", "type": "blob", "content": "a" });
    let (_, tree) = rest(sandbox, "POST", "git/trees", json!({ "tree": [file] }));
    let commit = json!({ "message": message, "tree": tree["sha"], "parents": parents });
    rest(sandbox, "POST", "git/commits", commit).1["sha"].as_str().unwrap().into()
}

/// Returns the first error.
fn update(sandbox: &Sandbox, updates: &[(&str, &str, &str)]) -> Value {
    let updates =
        updates.iter().map(|(name, a, b)| json!({ "name": name, "beforeOid": a, "afterOid": b }));
    let query = r#"mutation($updates: [RefUpdate!]!) {
        updateRefs(input: { repositoryId: "R_0", refUpdates: $updates }) { clientMutationId }
    }"#;
    let variables = json!({ "updates": updates.collect::<Value>() });
    graphql(sandbox, &sandbox.token(), query, variables)["errors"][0].clone()
}

#[test]
fn update_refs_is_an_atomic_swap_that_fails_like_an_outage() {
    for sandbox in [Sandbox::in_memory(), Sandbox::start()] {
        let (first, rival) = (commit(&sandbox, "first", &[]), commit(&sandbox, "rival", &[]));
        assert_eq!(update(&sandbox, &[(LOCK, ZERO, &first)]), Value::Null);

        let error = update(&sandbox, &[("refs/heads/work", ZERO, &rival), (LOCK, ZERO, &rival)]);
        assert!(error["message"].as_str().unwrap().starts_with("Something went wrong"));
        assert_eq!((&error["type"], &error["path"]), (&Value::Null, &json!(["updateRefs"])));
        assert_eq!(sandbox.branches(), ["main"]);

        assert_eq!(update(&sandbox, &[(LOCK, &first, &rival)])["type"], "UNPROCESSABLE");
        let second = commit(&sandbox, "second", &[&first]);
        assert_eq!(update(&sandbox, &[(LOCK, &first, &second)]), Value::Null);
        assert_eq!(sandbox.commit(LOCK).message, "second");
        assert_eq!(update(&sandbox, &[(LOCK, &second, ZERO)]), Value::Null);
        assert!(sandbox.refs("refs/locks/").is_empty());
    }
}

#[test]
fn rest_protects_only_branches_and_gives_one_status_for_many_causes() {
    for sandbox in [Sandbox::in_memory(), Sandbox::start()] {
        sandbox.configure(|settings| settings.restricted_branches = vec!["release".into()]);
        let (a, b) = (commit(&sandbox, "a", &[]), commit(&sandbox, "b", &[]));
        let create = |name| rest(&sandbox, "POST", "git/refs", json!({ "ref": name, "sha": a }));
        for name in [LOCK, "refs/locks/12", "refs/heads/x/y"] {
            assert_eq!(create(name).0, 201);
        }
        assert_eq!(create(LOCK).1["message"], "Reference already exists");
        for name in ["refs/heads/x", "refs/heads/x/y/z", "refs/heads/release-1"] {
            assert_eq!(create(name).1["message"], "Reference update failed", "{name}");
        }
        let patch = |path| rest(&sandbox, "PATCH", path, json!({ "sha": b, "force": false })).0;
        assert_eq!((patch("git/refs/locks/1"), patch("git/refs/heads/x/y")), (200, 422));
        let (_, matching) = rest(&sandbox, "GET", "git/matching-refs/locks/1", Value::Null);
        assert_eq!(matching.as_array().unwrap().len(), 2);
        assert_eq!(rest(&sandbox, "GET", "git/ref/locks", Value::Null).0, 404);
        assert_eq!(rest(&sandbox, "DELETE", "git/refs/locks/2", Value::Null).0, 422);
        assert_eq!(rest(&sandbox, "POST", "git/trees", json!({ "tree": [] })).0, 422);
    }
}

#[test]
fn graphql_cannot_see_custom_refs_but_can_fetch_their_commits() {
    let sandbox = Sandbox::in_memory();
    let sha = sandbox.maintainer().overwrite_ref(LOCK, "held", &[("a", "a")]);
    let fields = format!(
        r#"ref(qualifiedName: "{LOCK}") {{ name }}
           refs(refPrefix: "refs/locks/", first: 9) {{ totalCount }}
           object(oid: "{sha}") {{ ... on Commit {{ message }} }}"#
    );
    let expected =
        json!({ "ref": null, "refs": { "totalCount": 0 }, "object": { "message": "held" } });
    assert_eq!(read(&sandbox, &fields), expected);
}

#[test]
fn a_lagging_read_misses_a_new_ref() {
    let sandbox = Sandbox::in_memory();
    sandbox.configure(|settings| settings.lag.ref_reads = 1);
    sandbox.maintainer().set_ref(LOCK, "main");
    let read = || rest(&sandbox, "GET", "git/ref/locks/1", Value::Null).0;
    assert_eq!([read(), read()], [404, 200]);
}

fn git(directory: &Path, args: &[&str]) -> String {
    let output = Command::new("git")
        .current_dir(directory)
        .args(["-c", "user.name=writer", "-c", "user.email=writer@example.com"])
        .args(["-c", "commit.gpgsign=false"])
        .args(args)
        .output()
        .unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap().trim().into()
}

#[test]
fn git_clones_without_custom_refs_and_a_push_moves_the_pull_request() {
    let sandbox = Sandbox::start();
    let person = sandbox.maintainer();
    person.commit("work", "Work", &[("src/a", "1\n"), ("src.txt", "2\n"), ("src-b", "3\n")]);
    person.overwrite_ref(LOCK, "held", &[("a", "a")]);
    person.open_pull("work");
    sandbox.drain_webhooks();
    git(&sandbox.git_path(), &["fsck", "--strict"]);

    let clone = tempfile::tempdir().unwrap();
    let clone = clone.path();
    git(clone, &["clone", "--branch", "work", sandbox.git_path().to_str().unwrap(), "."]);
    assert!(!git(clone, &["for-each-ref"]).contains("locks"));
    std::fs::write(clone.join("README.md"), "one\ntwo\n").unwrap();
    git(clone, &["commit", "-am", "More"]);
    git(clone, &["push"]);

    let pull =
        read(&sandbox, "pullRequest(number: 1) { headRefOid changedFiles additions deletions }");
    let head = git(clone, &["rev-parse", "HEAD"]);
    let expected = json!({ "headRefOid": head, "changedFiles": 4, "additions": 5, "deletions": 1 });
    assert_eq!(pull["pullRequest"], expected);
    assert_eq!(kinds(&sandbox), ["push", "pull_request.synchronize"]);
}

#[test]
fn a_listing_matches_substrings_and_cuts_off_its_prefix() {
    let sandbox = Sandbox::in_memory();
    for branch in ["work/1-a", "work/21-b", "work/3-c"] {
        sandbox.maintainer().set_ref(&format!("refs/heads/{branch}"), "main");
    }
    let found = read(
        &sandbox,
        r#"refs(refPrefix: "refs/heads/work/", query: "1-", first: 9) { nodes { name } }"#,
    );
    assert_eq!(found["refs"]["nodes"], json!([{ "name": "1-a" }, { "name": "21-b" }]));
}

#[test]
fn deleting_a_base_branch_closes_the_pull_requests_into_it() {
    let (sandbox, _, other) = with_pull("");
    let person = sandbox.maintainer();
    person.set_ref("refs/heads/develop", "main");
    let pull = person.open_pull(NewPull::from("work").base("develop"));
    sandbox.drain_webhooks();
    person.delete_branch("develop");
    assert_eq!([pull, other].map(|number| sandbox.pull(number).state), ["CLOSED", "OPEN"]);
    assert_eq!(kinds(&sandbox), ["push", "pull_request.closed"]);
}
