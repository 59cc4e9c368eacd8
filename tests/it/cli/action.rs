//! The action's inputs, outputs, annotations and job summary.

use std::process::Command;

use crate::support::*;

#[test]
fn steps_hand_a_claim_on_through_their_outputs() {
    let world = World::new();
    world.ready_issue();
    let claim = [("COMMAND", "claim"), ("ISSUE", "#1"), ("WORKER", "runner")];
    let dry = world.without_writes(|| world.action(&claim).input("DRY-RUN", "True").as_step(0));
    assert_eq!([&dry.outputs["claimed"], &dry.outputs["changed"]], ["false", "false"]);

    let won = world.action(&claim).as_step(0);
    let outputs = ["issue", "state", "previous-state", "changed", "claimed", "branch"]
        .map(|name| &won.outputs[name]);
    assert_eq!(
        outputs,
        ["1", "claimed", "ready-for-worker", "true", "true", "ai/issue-1-add-search"]
    );
    let id = &won.outputs["claim"];
    assert_has(&won.outputs["json"], id);
    assert_has(&won.summary, "ready-for-worker → claimed");
    assert!(!won.summary.contains(id) && !won.ran.stdout.contains(id), "logs are public");

    let lost = world.action(&claim).as_step(0);
    assert_eq!(lost.outputs["claimed"], "false");
    assert!(!lost.outputs.contains_key("claim") && !lost.outputs.contains_key("branch"));
    assert_has(&lost.ran.stderr, "::notice title=baton::runner holds the claim");

    world.push(&won.outputs["branch"], "a.txt");
    let release = [
        ("COMMAND", "release"),
        ("ISSUE", "1"),
        ("CLAIM", id),
        ("OUTCOME", "success"),
        ("SUMMARY", "--force"),
    ];
    assert_eq!(world.action(&release).as_step(0).outputs["pull-request"], "2");
    assert_has(
        &world.action(&release).as_step(4).ran.stderr,
        "::error title=baton::this claim id does not hold",
    );
}

#[test]
fn words_in_the_command_input_join_the_other_inputs() {
    let world = World::new();
    world.ready_issue();
    let bug = ready(&world, BODY, &["bug"]).to_string();
    let step = |inputs: &[(&str, &str)]| world.action(inputs).as_step(0).outputs;
    assert_eq!(step(&[("COMMAND", "queue --label bug --json")])["issue"], bug);
    assert_has(&step(&[("COMMAND", "report --since 7d")])["json"], r#""states""#);

    let won = step(&[("COMMAND", "claim --next --label bug"), ("WORKER", "runner")]);
    assert_eq!(won["issue"], bug);
    assert_has(&won["json"], r#""worker":"runner""#);
    let command = format!("move {bug} --risk none");
    let moved = step(&[("COMMAND", &command), ("STATE", "working"), ("CLAIM", &won["claim"])]);
    assert_eq!(moved["state"], "working");
    let release =
        [("COMMAND", "release --cause tests --force"), ("ISSUE", &bug), ("OUTCOME", "failure")];
    assert_eq!(step(&release)["state"], "ready-for-worker");
}

#[test]
fn bad_inputs_are_named_in_an_annotation_and_the_summary() {
    let world = World::new();
    let cases: [(&[_], _); 11] = [
        (&[("COMMAND", "clam")], "'clam'"),
        (&[("COMMAND", "move"), ("ISSUE", "1")], "`move` needs the input `state`"),
        (&[("COMMAND", "sweep"), ("DRY-RUN", "maybe")], "true or false"),
        (&[("COMMAND", "release"), ("ISSUE", "1"), ("OUTCOME", "fine")], "invalid value 'fine'"),
        (&[("COMMAND", "sync 1"), ("ISSUE", "2")], "both in `command` and as an input"),
        (&[("COMMAND", "claim --label bug"), ("ISSUE", "1")], "neither an issue"),
        (&[("COMMAND", "release --force"), ("ISSUE", "1"), ("CLAIM", "a")], "takes no claim id"),
        (&[("COMMAND", "evidence --recorded"), ("REPORTS", "a.xml")], "give one of"),
        (&[("COMMAND", "run -- true")], "cannot run inside"),
        (&[("COMMAND", "--json init")], "cannot run inside"),
        (
            &[("COMMAND", "findings a.json --commit 0123456789abcdef0123456789abcdef01234567")],
            "needs the input `pull-request`",
        ),
    ];
    for (inputs, cause) in cases {
        let failed = world.action(inputs).as_step(2);
        assert_has(
            failed.ran.stderr.lines().find(|line| line.starts_with("::error")).unwrap(),
            cause,
        );
        assert_has(&failed.summary, cause);
    }
    assert!(world.requests().is_empty());
}

#[test]
fn paths_of_the_host_are_found_inside_the_container() {
    let (world, temp) = (World::new(), tempfile::TempDir::new().unwrap());
    let report = |name| format!(r#"<testsuite><testcase name="{name}"/></testsuite>"#);
    let first = world.write_file("a.xml", report("a"));
    world.write_file("b.xml", report("b"));
    world.write_file("c.xml", report("c"));
    std::fs::write(temp.path().join("d.xml"), report("d")).unwrap();
    // The runner has translated the start of each input, and no more.
    let reports = format!("{}\n/work/shop/shop/b*.xml\n/work/_temp/d.xml", first.display());
    world
        .action(&[("COMMAND", "evidence /work/shop/shop/c.xml"), ("REPORTS", &reports)])
        .env("RUNNER_WORKSPACE", "/work/shop")
        .env("GITHUB_WORKSPACE", world.dir.path())
        .env("RUNNER_TEMP", temp.path())
        .ok()
        .says("4 of 4 tests passed");
}

#[test]
#[ignore = "needs the image; .ci/checks/image builds it"]
fn image_handles_an_event_as_the_runner_starts_it() {
    let world = World::new();
    let issue = world.issue_labelled("ai:triaged");
    world.maintainer().label(issue, READY);
    let event =
        world.write_file("event.json", world.drain_webhooks().remove(0).payload.to_string());
    let (outputs, summary) = (world.write_file("outputs", ""), world.write_file("summary", ""));
    let mut runner = Command::new(concat!(env!("CARGO_MANIFEST_DIR"), "/scripts/run-image"));
    runner
        .arg(world.dir.path())
        .envs(world.env())
        .env("INPUT_TOKEN", world.token())
        .env("GITHUB_EVENT_NAME", "issues");
    runner
        .env("GITHUB_EVENT_PATH", event)
        .env("GITHUB_OUTPUT", &outputs)
        .env("GITHUB_STEP_SUMMARY", &summary);
    Call(runner).ok();
    assert_eq!(world.labels(issue), [READY]);
    assert_eq!(read_outputs(&outputs)["state"], "ready-for-worker");
    assert_has(&std::fs::read_to_string(summary).unwrap(), "triaged → ready-for-worker");
}
