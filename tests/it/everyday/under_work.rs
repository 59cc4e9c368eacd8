//! An agent under `baton work`, which has no token, and calls baton through its worker.

use serde_json::{Value, json};

use super::*;
use crate::work::{SOLVE, Worker};

/// `b NAME ARGUMENTS…` runs baton with no variable but `PATH`, from a folder inside the worktree.
/// It leaves the exit code and all that was printed in `$OUT/NAME`.
const B: &str = r#"b() { name=$1; shift; said=$(cd sums && env -i PATH="$PATH" baton "$@" 2>&1); echo "$? $said" >"$OUT/$name"; }
"#;

fn project(config: &str) -> World {
    let world = World::new();
    furnish(&world, config);
    world.ready_issue();
    world.issue_labelled("ai:needs-triage");
    world
}

fn work(world: &World, name: &str, agent: &str) -> Value {
    Worker::new(world, name).work("--max 1 --json", &format!("{B}{agent}")).ok().json()["issues"][0]
        .take()
}

#[track_caller]
fn assert_said(world: &World, name: &str, code: u8, part: &str) {
    let said = read(world.dir.path(), name);
    assert!(said.starts_with(&format!("{code} ")) && said.contains(part), "{name}: {said}");
}

#[test]
fn an_agent_asks_files_a_follow_up_and_is_refused_on_another_issue() {
    let world = project("");
    let agent = format!(
        r#"{SOLVE}; echo 'By tag, too.' >"$OUT/body.md"
        b status status; b brief brief --json; b comment issue comment 'Half done.'
        b create issue create --title 'Search by tag' --body-file "$OUT/body.md" --blocked-by 1 --label {READY}
        b new issue comment 3 'Mind the index.'
        b other1 status 2; b other2 issue comment 2 Hello; b other3 ask 2 Why; b other4 status acme/other#1
        b other5 issue create --title Part --parent 2; b other6 issue link 2 --blocked-by 3
        b other7 status --repo acme/other; b other8 queue
        b stated issue create --title Stop --body 'Blocks #2'; b ready issue create --title Go --ready
        b own1 start; b own2 submit; b own3 release --outcome success
        b ask ask 'Should archived items be found?'; b later status"#
    );
    let before = world.comments(2).len();
    let outcome = work(&world, "worker-a", &agent);
    assert_eq!(
        [&outcome["outcome"], &outcome["detail"]],
        ["question", "Should archived items be found?"]
    );
    for (name, part) in [
        ("status", "#1 Add search"),
        ("brief", "Finds by tag"),
        ("comment", "#1"),
        ("create", "3"),
        ("new", "#3"),
        ("ask", "when you exit"),
        ("later", "worker-a"),
    ] {
        assert_said(&world, name, 0, part);
    }
    (1..=8).for_each(|it| assert_said(&world, &format!("other{it}"), 3, "reach"));
    (1..=3).for_each(|it| assert_said(&world, &format!("own{it}"), 3, "hint: finish your edits"));
    assert_said(&world, "stated", 3, "would bear on #2");
    assert_said(&world, "ready", 3, "cannot make an issue ready");

    world.deliver();
    assert_eq!((world.issues().len(), world.comments(2).len()), (3, before));
    assert_eq!(
        (world.labels(3), world.labels(1)),
        (vec!["ai:needs-triage".into()], vec!["ai:needs-human".into()])
    );
    assert_has(&world.body(3), "By tag, too.");
    assert!(world.file(BRANCH, "sums/1.sh").is_some());

    world.advance(MINUTE);
    world.maintainer().comment(1, "/baton answer Only on request.");
    world.deliver();
    assert_eq!(work(&world, "worker-b", r#"cat >"$OUT/stdin""#)["outcome"], "done");
    assert_has(read(world.dir.path(), "stdin").split("\n## ").nth(1).unwrap(), "Only on request.");
}

#[test]
fn an_agent_files_ten_issues_at_most_and_leaks_no_secret_in_them() {
    let world = project("");
    let agent = format!(
        r#"{SOLVE}; for n in $(seq 11); do b "create$n" issue create --title "Part $n" --body "See $BATON_CLAIM"; done"#
    );
    work(&world, "worker-a", &agent);
    assert_said(&world, "create10", 0, "12");
    assert_said(&world, "create11", 3, "may create 10 issues");
    assert!(world.body(3).ends_with("See ***"), "{}", world.body(3));
}

#[test]
fn an_agent_that_splits_its_issue_has_not_failed_and_takes_over_no_other_issue() {
    let world = project("");
    world.baton("issue create --title Same").ok();
    let agent = r#"git clean -qfdx; until [ -e .baton-work/calls/lock ]; do sleep 0.1; done; sleep 0.1
        b same issue create --title Same --label urgent; b part issue create --title Half --parent 1"#;
    let outcome = work(&world, "worker-a", agent);
    assert_eq!([&outcome["outcome"], &outcome["detail"]], ["split", "the agent split it into #5"]);
    assert_eq!(
        (world.labels(3), &world.claim_record(1)["failures"]),
        (vec!["ai:needs-triage".into()], &json!(0))
    );
    world.baton("inbox").ok().says("Make the parts ready");
}

#[test]
fn an_agent_proves_what_it_has_not_committed() {
    let world = project("proof: { require: true, tests: ['sums/*'] }");
    let agent = r#"echo 'echo 4' >four.sh; b unproven prove
        echo 'sh four.sh' >sums/1.sh; b proved prove; git status --short >"$OUT/left""#;
    assert_eq!(work(&world, "worker-a", agent)["outcome"], "done");
    assert_said(&world, "unproven", 3, "unproven");
    assert_said(&world, "proved", 0, "sums/1.sh");
    assert_eq!(read(world.dir.path(), "left"), "?? four.sh\n?? sums/1.sh\n");
}

#[test]
fn the_mcp_server_of_an_agent_goes_through_the_worker() {
    let world = project("");
    let meta = json!({
        "io.modelcontextprotocol/protocolVersion": "2026-07-28",
        "io.modelcontextprotocol/clientCapabilities": {},
    });
    let call = |name, arguments| ("tools/call", json!({ "name": name, "arguments": arguments }));
    let requests = [
        ("tools/list", json!({})),
        call("submit", json!({})),
        call("create_issue", json!({ "title": "Leak", "body_file": "test.sh" })),
        call("ask", json!({ "text": "Which API?" })),
    ];
    let lines = requests.into_iter().zip(0..).map(|((method, mut params), id)| {
        params["_meta"] = meta.clone();
        format!("{}\n", json!({ "jsonrpc": "2.0", "id": id, "method": method, "params": params }))
    });
    world.write_file("requests", lines.collect::<String>());
    world.write_file("replies", "");
    let agent = r#"{ cat "$OUT/requests"; for _ in $(seq 1000); do [ "$(wc -l <"$OUT/replies")" -lt 4 ] && sleep 0.1; done; } |
        env -i PATH="$PATH" baton mcp >>"$OUT/replies""#;
    assert_eq!(work(&world, "worker-a", agent)["detail"], "Which API?");

    let replies = read(world.dir.path(), "replies");
    let mut replies: Vec<Value> =
        replies.lines().map(|it| serde_json::from_str(it).unwrap()).collect();
    replies.sort_by_key(|reply| reply["id"].as_u64());
    let tools = replies[0]["result"]["tools"].as_array().unwrap();
    let names = Vec::from_iter(tools.iter().map(|it| it["name"].as_str().unwrap()));
    assert_eq!(names.join(" "), "status brief prove ask comment create_issue link");
    assert_eq!(
        Vec::from_iter(replies[1..].iter().map(|it| &it["result"]["isError"])),
        [true, true, false]
    );
}

#[test]
fn an_agent_that_was_given_a_token_still_uses_it() {
    let world = project("work: { pass_env: [GITHUB_TOKEN] }");
    work(&world, "worker-a", &format!(r#"{SOLVE}; baton status 2 >"$OUT/status""#));
    assert_has(&read(world.dir.path(), "status"), "needs-triage");
}
