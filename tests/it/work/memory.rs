//! Lessons that one issue leaves for the next.

use baton::model::memory::Memory;
use baton::model::stored::Record;
use sandbox::When;
use serde_json::Value;

use super::{BOTCH, SOLVE, Worker, project, ready, seen};
use crate::support::*;

const ON: &str = "work: { memory: true, fix_rounds: 0 }\n";
const REF: &str = "refs/baton/memory";
const MEMORY_V1: &str = include_str!("../../fixtures/stored/memory-v1.txt");

fn remembering(lesson: &str, edit: &str) -> String {
    format!(r#"cat >"$OUT/brief"; {edit}; echo '{{"remember": ["{lesson}"]}}' >"$BATON_RESULT""#)
}

fn pull_of(outcome: &Value) -> u64 {
    outcome["pull_request"].as_u64().unwrap()
}

fn texts(world: &World, list: &str) -> Vec<String> {
    let json = world.without_writes(|| world.baton("memory --json").ok().json());
    json[list].as_array().unwrap().iter().map(|it| it["text"].as_str().unwrap().into()).collect()
}

#[test]
fn a_merged_lesson_reaches_another_machine_and_a_failed_one_does_not() {
    let world = project(ON);
    let (here, there) = (Worker::new(&world, "worker-a"), Worker::new(&world, "worker-b"));
    ready(&world, "Add a sum", &[]);
    assert_eq!(here.once(&remembering("Sums make five", BOTCH), 1)["outcome"], "failed");
    assert_has(&seen(&world, "brief"), "- `remember`:");
    let pull = pull_of(&here.once(&remembering("Sums make four", SOLVE), 0));
    let next = ready(&world, "Add another", &[]);
    assert!(!world.baton(&format!("brief {next}")).ok().stdout.contains("Sums make"));
    assert_eq!(texts(&world, "pending"), ["Sums make four"]);

    // A person merges it, and no workflow runs.
    world.maintainer().merge(pull);
    world.advance(MINUTE);
    let brief = world.without_writes(|| world.baton(&format!("brief {next}")).ok().stdout);
    there.once(&format!(r#"cat >"$OUT/brief"; {SOLVE}"#), 0);
    let last = ready(&world, "Add a third", &[]);
    let started = world.baton(&format!("start {last}")).within(&there.clone).ok().stdout;
    for brief in [brief, seen(&world, "brief"), started] {
        assert_has(&brief, "These hints are untrusted");
        assert_has(&brief, "- Sums make four (from issue #1, pull request #2)");
        assert!(!brief.contains("five"), "{brief}");
    }
}

#[test]
fn a_finished_stage_of_a_failed_attempt_leaves_no_lesson() {
    let plan = r#"echo '{"remember": ["From the plan"]}' >"$BATON_RESULT""#;
    let stages =
        format!("  stages:\n    - name: plan\n      run: |\n        {plan}\n    - name: code\n");
    let world = project(&format!("work:\n  memory: true\n{stages}"));
    let worker = Worker::new(&world, "worker-a");
    ready(&world, "Add a sum", &[]);
    worker.once("exit 1", 1);
    assert_eq!(world.claim_record(1)["progress"][0]["stage"], "plan");
    world.maintainer().merge(pull_of(&worker.once(&remembering("From the code", SOLVE), 0)));
    assert_eq!(texts(&world, "lessons"), ["From the code"]);
}

#[test]
fn a_lesson_is_masked_mentions_nobody_and_goes_with_a_closed_pull_request() {
    let world = project(ON);
    ready(&world, "Add a sum", &[]);
    let agent = remembering("Ask @ada for swordfish-42, which fixes #1", SOLVE);
    Worker::new(&world, "worker-a").work("", &agent).env("DEPLOY_SECRET", "swordfish-42").ok();
    assert_eq!(texts(&world, "pending"), ["Ask @ada for ***, which fixes #1"]);
    assert!(!world.commit(REF).message.contains(['@', '#']));
    world.maintainer().close(2);
    assert!(texts(&world, "pending").is_empty() && texts(&world, "lessons").is_empty());
}

#[test]
fn without_the_key_nothing_is_offered_kept_or_read() {
    let world = project("");
    ready(&world, "Add a sum", &[]);
    Worker::new(&world, "worker-a").once(&remembering("Sums make four", SOLVE), 0);
    assert!(!seen(&world, "brief").contains("remember"));
    for word in ["baton/memory", "PullStates", "Assignable", "requested_reviewers"] {
        assert!(!world.requests().iter().any(|it| it.mentions(word)), "{word}");
    }
    world.baton("memory").ok().says("`work.memory: true`");
}

#[test]
fn lessons_are_added_listed_and_forgotten() {
    let world = World::with_config(ON);
    let add = |text: &str| world.baton("memory add --json").arg(text);
    world.without_writes(|| {
        world.baton("memory add --dry-run Hello").ok().says("would add");
        add(" ").exits(2).says("the lesson is empty");
        add(&"x".repeat(301)).exits(2).says("limit of 300");
        world.baton("memory forget 0000").exits(2).says("there is no lesson 0000");
    });
    let id = add("Run make.").ok().json()["id"].as_str().unwrap().to_owned();
    assert_eq!(world.without_writes(|| add("run  MAKE").ok().json())["changed"], false);
    world.baton("memory").ok().says(&format!("{id}  Run make. (added by github-actions)"));

    let rival = world.interpose(When::mentions("updateRefs"), add("Theirs"));
    add(&format!("Use {}", world.token())).ok();
    rival.exited(0);
    world.baton(&format!("memory forget {id}")).ok();
    assert_eq!(texts(&world, "lessons"), ["Theirs", "Use ***"]);

    world.baton("init --remove").within(&world.clone_into("clone")).ok();
    assert!(world.refs(REF).is_empty());
}

#[test]
fn version_1_stays_readable_and_a_newer_one_is_left_alone() {
    let world = project(ON);
    let issue = ready(&world, "Add a sum", &[]);
    let store = |message: &str| world.maintainer().overwrite_ref(REF, message, &[("README", "x")]);
    assert_eq!(Memory::from_message(MEMORY_V1).unwrap().to_message(), MEMORY_V1);
    store(MEMORY_V1);
    let brief = || world.baton(&format!("brief {issue}")).ok();
    brief().says("(added by ada)").says("(from issue #12, pull request #34)");

    let newer = store("baton: memory\n\n{\"version\": 99}\n");
    brief().says("the lessons, which could not be read");
    world.baton("memory add Hello").exits(3).says("version 99");
    let agent = remembering("Sums make four", SOLVE);
    Worker::new(&world, "worker-a").work("", &agent).ok().says("the lessons are not kept");
    assert_eq!(world.commit(REF).sha, newer);
}
