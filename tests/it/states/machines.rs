//! Presets, custom machines, guards and the `released` role, with the config read through the API.

use std::path::Path;

use baton::config::Preset;
use clap::ValueEnum;
use sandbox::{CheckRun, NewIssue};

use crate::support::*;

const CUSTOM: &str = r#"
states:
  backlog: { label: backlog, role: intake, to: [approved] }
  approved:
    label: "status: approved"
    role: ready
    to: [doing, backlog]
    guards: { sections: [Acceptance Criteria], people_only: true }
  doing: { label: "status: doing", role: working, to: [in-review, approved] }
  in-review: { label: "status: 👀", role: review, to: [doing] }
  stuck: { label: "status: stuck", role: human, to: [approved, doing] }
  shipped: { label: "status: shipped", role: done, to: [backlog] }
"#;

const WITH_RELEASED: &str = "
states:
  open: { label: open, role: ready, to: [taken] }
  taken: { label: taken, role: working, to: [open] }
  deployed: { label: deployed, role: released, to: [checked, open] }
  checked: { label: checked, role: done }
";

/// From the ready label to a merge, by roles alone. `labels` are those after approval, the claim,
/// the move to working, the pull request and the merge.
fn story(config: &str, labels: [&str; 5]) {
    let [ready, claimed_label, working, review, done] = labels;
    let world = World::with_config(config);
    world.baton("sweep").ok();
    let issue = world.issue_labelled(ready);
    world.assert_rests_at(issue, ready);
    assert_eq!(queue(&world, ""), [issue]);

    let failed = world.claim(issue, "worker-a");
    world.assert_rests_at(issue, claimed_label);
    world.baton("claim 1 --worker worker-b").exits(4);
    world.as_holder(&failed, "release", "--outcome failure").ok();
    world.assert_rests_at(issue, ready);
    let claimed = world.claim(issue, "worker-b");
    world.as_holder(&failed, "renew", "").exits(4);
    world.as_holder(&claimed, "move", "working").ok();
    world.assert_rests_at(issue, working);
    world.as_holder(&claimed, "move", "done").exits(3);

    world.push(&claimed.branch, "search.rs");
    world.as_holder(&claimed, "pr", "").ok();
    world.as_holder(&claimed, "release", "--outcome success").ok();
    world.advance(3 * HOUR);
    world.baton("sweep").ok();
    world.assert_rests_at(issue, review);
    world.baton("claim --next").exits(5);

    world.maintainer().merge(2);
    world.deliver();
    assert_eq!(world.labels(issue).concat(), done);
    assert_eq!(world.issue(issue).state_reason.as_deref(), Some("COMPLETED"));
    assert!(world.claim_record(issue)["holder"].is_null());
    assert_eq!(world.status_comments(issue).len(), 1);
    world.without_writes(|| world.baton("sync 1").ok());
}

#[test]
fn the_story_on_the_ai_preset() {
    story("preset: ai", [READY, "ai:claimed", "ai:working", "ai:pr-opened", "ai:done"]);
}

#[test]
fn the_story_on_the_simple_preset() {
    story("preset: simple", ["ready", "agent-working", "agent-working", "agent-working", ""]);
}

#[test]
fn the_story_on_the_review_preset() {
    story("preset: review", ["todo", "work", "work", "review", ""]);
}

#[test]
fn the_story_on_the_phases_preset() {
    let working = "phase:implementing";
    story(
        "preset: phases",
        ["phase:planned", working, working, "phase:verifying", "phase:complete"],
    );
}

#[test]
fn the_story_on_a_custom_machine() {
    let working = "status: doing";
    story(CUSTOM, ["status: approved", working, working, "status: 👀", "status: shipped"]);
}

#[test]
fn the_rules_name_no_state_of_a_preset() {
    let states: Vec<_> =
        Preset::value_variants().iter().flat_map(|preset| preset.machine().states).collect();
    let mut folders = vec![Path::new(env!("CARGO_MANIFEST_DIR")).join("src/rules")];
    let mut files = 0;
    while let Some(folder) = folders.pop() {
        for path in folder.read_dir().unwrap().map(|entry| entry.unwrap().path()) {
            if path.file_stem().is_some_and(|stem| stem == "tests") {
                continue;
            } else if path.is_dir() {
                folders.push(path);
                continue;
            }
            let source = std::fs::read_to_string(&path).unwrap();
            let code = source.split("#[cfg(test)]\nmod tests {").next().unwrap();
            for name in states.iter().flat_map(|state| state.label.iter().chain([&state.name])) {
                assert!(!code.contains(&format!("\"{name}\"")), "{name} in {}", path.display());
            }
            files += 1;
        }
    }
    assert!(files > 10);
}

#[test]
fn the_guards_of_phases_hold_labels_and_moves() {
    let world = World::with_config("preset: phases");
    let issue = world.maintainer().open_issue("Add search");
    world.label(issue, "phase:idea");
    world.label(issue, "phase:planned");
    world.assert_rests_at(issue, "phase:idea");
    assert_has(&world.notes(issue)[0], "needs a checklist in the issue");

    world.maintainer().edit_body(issue, BODY);
    world.label(issue, "phase:planned");
    let claimed = world.claim(issue, "worker-a");
    world.as_holder(&claimed, "move", "verifying").exits(3).says("(1 of 2 ticked)");
    // The box in the template's comment is not rendered, so it does not count.
    world.maintainer().edit_body(issue, "- [x] a\n- [x] b\n\n<!--\n- [ ] c\n-->");
    world.as_holder(&claimed, "move", "verifying").ok();

    world.push(&claimed.branch, "search.rs");
    world.as_holder(&claimed, "pr", "").ok();
    let verify = || world.as_holder(&claimed, "move", "verified");
    verify().exits(3).says("passes the gate");
    world.set_check(&claimed.branch, CheckRun::completed("test", "failure"));
    verify().exits(3);
    world.push(&claimed.branch, "fix.rs");
    world.set_check(&claimed.branch, CheckRun::completed("test", "success"));
    verify().ok();
    world.assert_rests_at(issue, "phase:verified");

    world.maintainer().close_as(issue, "NOT_PLANNED");
    world.deliver();
    world.assert_rests_at(issue, "phase:cancelled");
}

#[test]
fn a_guard_can_ask_for_a_section_and_a_person() {
    let world = World::with_config(CUSTOM);
    let issue = world.maintainer().open_issue(NewIssue::titled("Add search").label("backlog"));
    let triager = world.user("triager").token();
    let approve = || world.baton("move 1 approved");
    approve().exits(3).says("\"Acceptance Criteria\" filled in, and a person to make the move");
    world.maintainer().edit_body(issue, BODY);
    approve().exits(3).says("needs a person");
    approve().token(&triager).exits(1).says("creating it takes write access");
    world.baton("sweep").ok();
    approve().token(&triager).ok();
    world.deliver();
    world.assert_rests_at(issue, "status: approved");
}

#[test]
fn released_holds_a_merged_issue_open_until_a_person_confirms() {
    let world = World::with_config(WITH_RELEASED);
    let issue = world.issue_labelled("open");
    let claimed = world.claim(issue, "worker-a");
    world.push(&claimed.branch, "search.rs");
    world.as_holder(&claimed, "pr", "").ok();
    assert_has(&world.pull(2).body, "Refs #1");
    world.baton("move 1 deployed").token(&world.maintainer().token()).exits(4);

    world.maintainer().merge(2);
    world.deliver();
    world.baton("sweep").ok();
    world.assert_rests_at(issue, "deployed");
    assert_eq!(world.issue(issue).state_reason, None);
    assert!(queue(&world, "").is_empty());
    world.baton("move 1 checked").exits(3).says("only a person");

    world.label(issue, "checked");
    world.assert_rests_at(issue, "checked");
    assert_eq!(world.issue(issue).state_reason.as_deref(), Some("COMPLETED"));
}

#[test]
fn a_failed_production_check_starts_the_work_again() {
    let world = World::with_config(WITH_RELEASED);
    let issue = world.issue_labelled("open");
    let first = world.claim(issue, "worker-a");
    world.push(&first.branch, "search.rs");
    world.as_holder(&first, "pr", "").ok();
    world.maintainer().merge(2);
    world.deliver();
    world.label(issue, "open");
    assert_eq!(next(&world, ""), issue);
    assert_ne!(world.claim_record(issue)["branch"], first.branch);
    world.assert_rests_at(issue, "taken");
}

#[test]
fn the_config_works_however_it_was_saved_or_named() {
    let text = format!("{CUSTOM}claim: {{ lease: 1h30m, person_lease: 2 days }}\n");
    let marked = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    let utf16 =
        |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
    let files: [(&str, Vec<u8>); 7] = [
        ("yml", text.clone().into()),
        ("yaml", text.clone().into()),
        ("yml", format!("\u{feff}{text}").into()),
        ("yml", text.replace('\n', "\r\n").into()),
        ("yml", utf16(&marked, u16::to_le_bytes)),
        ("yaml", utf16(&marked, u16::to_be_bytes)),
        ("yml", utf16(&text, u16::to_le_bytes)),
    ];
    for (extension, bytes) in files {
        let world = World::new();
        let path = format!(".github/baton.{extension}");
        world.maintainer().commit_bytes("main", "Configure baton", &[(&path, Some(&bytes))]);
        world.baton("graph --json").ok().says("status: 👀");
        let issue = world.issue_labelled("status: approved");
        let expiry = (world.now() + 90 * MINUTE).format("%FT%TZ").to_string();
        assert_eq!(world.baton("claim 1 --json").ok().json()["expires_at"], expiry);
        assert_eq!(world.labels(issue), ["status: doing"]);
    }
}

#[test]
fn a_faulty_machine_stops_baton_before_any_write() {
    let world = World::with_config(&CUSTOM.replace("to: [doing] }", "to: [diong] }"));
    world.without_writes(|| world.baton("sweep").exits(2).says("baton.yml:10").says("`doing`"));
}

#[test]
fn graph_draws_the_machine() {
    let world = World::new();
    let config = world.write_file("baton.yml", WITH_RELEASED);
    let drawn = world.baton("graph --config").arg(config).ok().stdout;
    let expected = r#"stateDiagram-v2
    state "open" as s0
    state "taken" as s1
    state "deployed" as s2
    state "checked" as s3
    [*] --> s0
    s0 --> s1
    s1 --> s0
    s2 --> s0
    s1 --> s2: merged
    s2 --> s3: confirmed by a person
    state "any open state" as anywhere
    anywhere --> s3: closed as completed
"#;
    assert_eq!(drawn, expected);
    world.baton("graph --preset phases").ok().says("s2 --> s4: checklist complete");
    assert!(world.requests().is_empty());
}
