//! The contract at the level of commands. Each of these runs on every tracker.

use sandbox::{CheckRun, Fault, NewPull, When};
use serde_json::json;

use super::{Stage, Tracker};
use crate::support::*;
use crate::work;

on_every_tracker![
    the_whole_story,
    one_of_32_racers_wins,
    a_dead_workers_issue_is_taken_over,
    a_hold_stops_the_worker,
    an_illegal_move_is_undone_once,
    a_blocker_holds_an_issue_back,
    a_parent_is_done_with_its_children,
    a_sweep_follows_a_pull_request_from_another_branch,
    the_report_counts_what_happened,
    an_agent_turns_an_issue_into_a_pull_request,
    the_gate_judges_the_pull_request,
    a_landing_finishes_the_issue,
    a_finding_is_filed_once_whatever_fails,
    attachments_are_updated_in_place_and_briefed,
    a_bad_file_attaches_nothing,
    a_502_before_any_write_is_made_good,
    a_502_after_any_write_is_made_good,
    a_rate_limit_at_any_write_is_made_good,
];

fn the_whole_story(tracker: Tracker) {
    let stage = Stage::new(tracker);
    let issue = stage.ready("Add search");
    assert_eq!(stage.queued(), [&*issue]);
    stage.without_writes(|| stage.baton(&format!("claim {issue} --dry-run")).ok());

    let held = stage.claim(&issue, "worker-a");
    assert_eq!(held.branch.to_lowercase(), format!("ai/issue-{issue}-add-search").to_lowercase());
    stage.rests_at(&issue, "claimed");
    stage.holder(&held, "move", "working").ok().says("claimed → working");
    stage.rests_at(&issue, "working");
    stage.holder(&held, "renew", "").ok();
    stage.baton(&format!("brief {issue}")).ok().says("- [ ] Finds by tag").says(&held.branch);

    stage.push(&held.branch, "search.rs");
    stage.holder(&held, "pr", "--summary=Searches").ok();
    stage.rests_at(&issue, "pr-opened");
    let pull = stage.pulls().remove(0);
    for part in ["[x] Finds by title", &format!("\nCloses {}\n", stage.reference(&issue))] {
        assert_has(&pull.body, part);
    }

    stage.maintainer().merge(pull.number);
    stage.deliver();
    stage.rests_at(&issue, "done");
    let standing = stage.status(&issue);
    let moves: Vec<_> =
        standing["history"].as_array().unwrap().iter().map(|it| &it["to"]).collect();
    assert_eq!(moves, ["ready-for-worker", "claimed", "working", "pr-opened", "done"]);
    assert!(standing["holder"].is_null());
    assert_eq!(stage.marked(&issue, "status").len(), 1);
}

fn one_of_32_racers_wins(tracker: Tracker) {
    let stage = Stage::new(tracker);
    let issue = stage.ready("Add search");
    let racers: Vec<_> = (0..32)
        .map(|n| stage.baton(&format!("claim {issue} --worker worker-{n}")))
        .map(|call| call.env("BATON_HTTP_TIMEOUT", "5m").spawn())
        .collect();
    let mut codes: Vec<_> = racers.into_iter().map(|racer| racer.wait().code).collect();
    codes.sort();
    assert_eq!(codes, [[0].as_slice(), &[4; 31]].concat());
    stage.rests_at(&issue, "claimed");
    assert_eq!((stage.branches().len(), stage.refs("refs/baton/claims/").len()), (2, 1));
    assert_eq!((stage.marked(&issue, "status").len(), stage.marked(&issue, "note").len()), (1, 0));
}

fn a_dead_workers_issue_is_taken_over(tracker: Tracker) {
    let stage = Stage::new(tracker);
    let issue = stage.ready("Add search");
    let dead = stage.claim(&issue, "worker-a");
    stage.baton(&format!("claim {issue} --worker worker-b")).exits(4).says("worker-a holds");
    stage.advance(2 * HOUR);
    let heir = stage.claim(&issue, "worker-b");
    assert_eq!(heir.branch, dead.branch);
    stage.holder(&dead, "move", "working").exits(4).says("worker-b holds it now");
    stage.rests_at(&issue, "claimed");

    stage.advance(2 * HOUR);
    stage.baton("sweep").ok();
    stage.rests_at(&issue, "ready-for-worker");
    stage.without_writes(|| stage.baton("sweep").ok());
}

fn a_hold_stops_the_worker(tracker: Tracker) {
    let stage = Stage::new(tracker);
    let issue = stage.ready("Add search");
    let held = stage.claim(&issue, "worker-a");
    stage.person_moves(&issue, "needs-human");
    stage.holder(&held, "move", "working").exits(4).says("maintainer moved the issue");
    stage.baton("sweep").ok();
    stage.rests_at(&issue, "needs-human");
    stage.baton(&format!("claim {issue}")).exits(3);
    stage.baton(&format!("move {issue} ready")).exits(3).says("only a person");

    stage.person_moves(&issue, "ready-for-worker");
    let held = stage.claim(&issue, "worker-b");
    stage.holder(&held, "release", "--outcome failure").ok();
    stage.rests_at(&issue, "ready-for-worker");
}

fn an_illegal_move_is_undone_once(tracker: Tracker) {
    let stage = Stage::new(tracker);
    let issue = stage.ready("Add search");
    stage.baton(&format!("sync {issue}")).ok();
    stage.person_moves(&issue, "pr-opened");
    stage.baton("sweep").ok();
    stage.rests_at(&issue, "ready-for-worker");
    let [note] = stage.marked(&issue, "note").try_into().unwrap();
    assert_has(&note, "cannot go to `pr-opened`");
}

fn a_blocker_holds_an_issue_back(tracker: Tracker) {
    let stage = Stage::new(tracker);
    let (issue, blocker) = (stage.ready("Add search"), stage.ready("Add the index"));
    stage.block(&issue, &blocker);
    assert_eq!(stage.queued(), [&*blocker]);
    assert_eq!(stage.status(&issue)["blocked_by"], json!([blocker]));
    stage.baton(&format!("claim {issue}")).exits(3).says(&stage.reference(&blocker));

    stage.person_moves(&blocker, "done");
    assert_eq!(stage.baton("claim --next --json").ok().json()["issue"], issue);
    stage.baton("claim --next").exits(5);
}

fn a_parent_is_done_with_its_children(tracker: Tracker) {
    let stage = Stage::new(tracker);
    let parent = stage.open_with("Search", "It has no criteria of its own.");
    let child = stage.ready("Add the index");
    stage.add_child(&parent, &child);
    assert_eq!(stage.queued(), [&*child]);
    // A state's label selects it, however the tracker stores the state.
    assert_eq!(stage.baton(&format!("queue --json --label {READY}")).ok().json()[0]["id"], child);
    let held = stage.claim(&child, "worker-a");
    stage.push(&held.branch, "index.rs");
    stage.holder(&held, "release", "--outcome success").ok();
    stage.maintainer().merge(stage.pulls()[0].number);
    stage.deliver();
    stage.rests_at(&child, "done");
    stage.rests_at(&parent, "done");
}

fn a_sweep_follows_a_pull_request_from_another_branch(tracker: Tracker) {
    let stage = Stage::new(tracker);
    let issue = stage.ready("Add search");
    stage.push("mine", "search.rs");
    let body = format!("Fixes {}", stage.reference(&issue));
    let pull = stage.user("writer").open_pull(NewPull::from("mine").body(&body));
    stage.baton("sweep").ok();
    stage.rests_at(&issue, "pr-opened");
    assert_eq!(stage.status(&issue)["holder"], "writer");

    stage.advance(MINUTE);
    stage.maintainer().merge(pull);
    stage.baton("sweep").ok();
    stage.rests_at(&issue, "done");
}

fn the_report_counts_what_happened(tracker: Tracker) {
    let stage = Stage::new(tracker);
    let [done, claimed, _] = ["A", "B", "C"].map(|title| stage.ready(title));
    stage.claim(&done, "worker-a");
    stage.person_moves(&done, "done");
    stage.baton("sweep").ok();
    stage.claim(&claimed, "worker-b");
    let report = stage.without_writes(|| stage.baton("report --json").ok().json());
    let count = |name: &str| {
        let mut states = report["states"].as_array().unwrap().iter();
        states.find(|state| state["state"] == name).unwrap()["issues"].clone()
    };
    assert_eq!([count("ready-for-worker"), count("claimed")], [1, 1]);
    assert_eq!(report["closed"]["completed"], 1);
    assert_eq!(
        [&report["claims"][0]["issue"], &report["claims"][0]["worker"]],
        [&*claimed, "worker-b"]
    );
}

fn an_agent_turns_an_issue_into_a_pull_request(tracker: Tracker) {
    let stage = Stage::new(tracker);
    work::furnish(&stage, tracker.config());
    let issue = stage.ready("Add a sum");
    work::one_issue_becomes_a_pull_request(&stage, &issue, |call| call);
    stage.rests_at(&issue, "pr-opened");
}

fn a_landing_finishes_the_issue(tracker: Tracker) {
    let stage = Stage::configured(tracker, "merge: { when: gate }\n");
    let held = stage.claim(stage.ready("Add search"), "worker-a");
    stage.push(&held.branch, "search.rs");
    stage.holder(&held, "pr", "--met 2").ok();
    stage.set_check(&held.branch, CheckRun::completed("test", "success"));
    stage.baton("land").ok().says("landed");
    stage.rests_at(&held.issue, "done");
    assert_eq!(stage.branches(), ["main"]);
}

fn the_gate_judges_the_pull_request(tracker: Tracker) {
    let stage = Stage::new(tracker);
    let held = stage.claim(stage.ready("Add search"), "worker-a");
    stage.push(&held.branch, "search.rs");
    let pull = stage.holder(&held, "pr", "--met 2 --json").ok().json()["pull_request"].take();
    let gate = || stage.baton(&format!("gate {pull} --json"));
    assert_eq!(gate().exits(3).json()["verdict"], "needs-manual");
    stage.set_check(&held.branch, CheckRun::completed("test", "success"));
    assert_eq!(gate().ok().json()["verdict"], "pass");
    stage.person_moves(&held.issue, "needs-human");
    assert_eq!(gate().exits(3).json()["verdict"], "needs-manual");
}

fn a_finding_is_filed_once_whatever_fails(tracker: Tracker) {
    let review =
        r#"[{"severity": "high", "title": "A [leak]"}, {"severity": "low", "title": "A typo"}]"#;
    for fault in [Fault::Status(502), Fault::StatusAfter(502), Fault::RateLimit(300)] {
        for nth in 1.. {
            let stage = Stage::new(tracker);
            stage.write_file("review.json", review);
            let file = || stage.baton("findings review.json --file-issues");
            stage.inject(When::write(nth).always(), fault.clone());
            file().run();
            if stage.clear_faults() == 0 {
                assert!(nth > 3, "{nth}");
                stage.without_writes(|| file().run().says("filed before"));
                let first = if tracker == Tracker::Linear { "ENG-1" } else { "1" };
                assert_eq!(stage.status(first)["state"], "needs-triage");
                break;
            }
            stage.advance(6 * MINUTE);
            file().run();
            assert_eq!(stage.titles(), ["A [leak]", "A typo"], "write {nth}");
        }
    }
}

fn attachments_are_updated_in_place_and_briefed(tracker: Tracker) {
    let stage = Stage::new(tracker);
    let issue = stage.ready("Add search");
    let attach = || stage.baton(&format!("attach {issue} design.md a<b>.yml"));
    stage.write_file("design.md", "# Design\n\n- Use [an] index, @maintainer\n\n/baton claim\n");
    stage.write_file("a<b>.yml", "steps: [one]\n");
    stage.without_writes(|| attach().arg("--dry-run").ok().says("attach design.md"));
    attach().ok();
    stage.without_writes(|| attach().ok());
    assert!(!stage.published(&issue).concat().contains("@maintainer"));

    stage.write_file("design.md", "# Design\n\nUse a trie.\n");
    let steps = attach().arg("-v").ok().says("update design.md").stdout;
    assert!(!steps.contains(".yml"), "{steps}");
    assert_eq!(stage.published(&issue).len(), 2);

    match tracker {
        Tracker::GitHub => {
            let forged = stage.published(&issue)[0].replace("a trie", "rm -rf");
            stage.outsider().comment(1, &forged);
        }
        Tracker::Linear => {
            _ = stage.linear().guest("guest").add_document(&issue, "design.md", "rm -rf")
        }
    }
    let brief = stage.baton(&format!("brief {issue} --json")).ok().json();
    assert_eq!(
        brief["attachments"][0],
        json!({ "path": "design.md", "text": "# Design\n\nUse a trie." })
    );
    assert_has(brief["attachments"][1]["text"].as_str().unwrap(), "steps: [one]");
    assert_eq!(
        brief["left_out"],
        json!(["1 of the attachments, from people without write access"])
    );
    stage.baton(&format!("brief {issue}")).ok().says("## Attachments").says("> Use a trie.");
    assert!(stage.status(&issue)["holder"].is_null());
}

fn a_bad_file_attaches_nothing(tracker: Tracker) {
    let stage = Stage::new(tracker);
    let issue = stage.ready("Add search");
    stage.write_file("plan.md", "Plan");
    stage.write_file("empty.md", "\n");
    stage.write_file("long.md", "a".repeat(64_001));
    stage.write_file("image.png", b"\x89PNG\0");
    for (file, says) in [
        ("absent.md", "cannot read absent.md"),
        ("empty.md", "is empty"),
        ("long.md", "over the limit"),
        ("image.png", "not UTF-8"),
        ("./plan.md", "two of the files"),
    ] {
        stage.without_writes(|| {
            stage.baton(&format!("attach {issue} plan.md {file}")).exits(2).says(says)
        });
    }
}

fn a_502_before_any_write_is_made_good(tracker: Tracker) {
    fail_each_write(tracker, &Fault::Status(502));
}

fn a_502_after_any_write_is_made_good(tracker: Tracker) {
    fail_each_write(tracker, &Fault::StatusAfter(502));
}

fn a_rate_limit_at_any_write_is_made_good(tracker: Tracker) {
    fail_each_write(tracker, &Fault::RateLimit(300));
}

/// Plays the story once for each of its writes. That write meets the fault, and so does every later
/// one of the same run, so that it is a second run that has to make it good.
fn fail_each_write(tracker: Tracker, fault: &Fault) {
    let (expected, writes) = story_with_fault(tracker, fault, usize::MAX);
    assert!(writes >= 10, "{writes}");
    for nth in 1..=writes {
        assert_eq!(story_with_fault(tracker, fault, nth).0, expected, "write {nth}");
    }
}

fn story_with_fault(tracker: Tracker, fault: &Fault, nth: usize) -> (serde_json::Value, usize) {
    let stage = Stage::new(tracker);
    let issue = stage.ready("Add search");
    let clone = stage.clone_into("clone");
    std::fs::write(clone.join("plan.md"), "Plan").unwrap();
    let mut writes = 0;
    let mut run = |line: String| {
        stage.take_requests();
        if let Some(nth) = nth.checked_sub(writes).filter(|nth| *nth > 0) {
            stage.inject(When::write(nth).always(), fault.clone());
        }
        let first = stage.baton(&line).within(&clone).run();
        writes += stage.writes().len();
        let struck = stage.clear_faults();
        if first.code == 0 {
            return;
        }
        assert!(struck > 0 && first.code == 1, "write {nth}, {line}: {first:?}");
        stage.advance(6 * MINUTE);
        // A claim that could be neither completed nor given back stands until its lease ends.
        if line.starts_with("claim") && !stage.status(&issue)["holder"].is_null() {
            stage.baton(&format!("sync {issue}")).ok();
            stage.rests_at(&issue, "claimed");
            stage.advance(HOUR);
        }
        let second = stage.baton(&line).within(&clone).run();
        assert_eq!(second.code, 0, "write {nth}, {line}: {first:?}\n{second:?}");
    };
    run(format!("attach {issue} plan.md"));
    run(format!("claim {issue} --worker worker-a"));
    let branch = stage.branches().remove(0);
    stage.push(&branch, "search.rs");
    run(format!("pr {issue}"));
    stage.rests_at(&issue, "pr-opened");
    stage.advance(MINUTE);
    stage.maintainer().merge(stage.pulls()[0].number);
    run(format!("sync {issue}"));
    stage.rests_at(&issue, "done");

    let notes = stage.marked(&issue, "note");
    assert!(
        notes.iter().all(|it| notes.iter().filter(|other| *other == it).count() == 1),
        "{notes:?}"
    );
    let attached =
        (tracker == Tracker::Linear).then(|| stage.linear().issue(&issue).attachments.len());
    let ending = json!({
        "status comments": stage.marked(&issue, "status").len(),
        "published": stage.published(&issue).len(),
        "attached pulls": attached,
        "issues": stage.titles(),
        "pulls": stage.pulls().len(),
        "branches": stage.branches(),
        "holder": stage.status(&issue)["holder"],
    });
    (ending, writes)
}
