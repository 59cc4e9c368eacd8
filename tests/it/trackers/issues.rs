//! `baton issue create`, `comment`, `link` and `list`.

use sandbox::{Fault, NewIssue, When};

use super::{Stage, Tracker};
use crate::support::*;

on_every_tracker![
    a_new_issue_waits_in_intake_whatever_its_labels,
    a_ready_issue_has_its_links_first,
    a_retry_never_makes_two,
    the_same_issue_is_new_once_the_first_is_closed,
    a_retry_does_not_undo_a_persons_move,
    a_guard_of_the_ready_state_holds,
    what_cannot_be_done_writes_nothing,
    text_stays_text,
    a_comment_is_posted_once_and_reaches_the_brief,
    a_link_is_made_once_and_closes_no_cycle,
    the_list_has_every_managed_issue,
    a_milestone_filters_and_its_date_orders,
];

fn create(stage: &Stage, flags: &str) -> String {
    let id = stage.baton(&format!("issue create {flags}")).ok().stdout.trim().to_owned();
    stage.advance(MINUTE);
    id
}

fn listed(stage: &Stage, flags: &str) -> Vec<String> {
    let list =
        stage.without_writes(|| stage.baton(&format!("issue list --json {flags}")).ok().json());
    list.as_array().unwrap().iter().map(|it| it["title"].as_str().unwrap().to_owned()).collect()
}

fn a_new_issue_waits_in_intake_whatever_its_labels(tracker: Tracker) {
    for (preset, ready, intake) in [
        ("ai", "AI:Ready-For-Worker", Some("needs-triage")),
        ("phases", "phase:planned", Some("idea")),
        ("simple", "ready", None),
        ("review", "todo", None),
    ] {
        let stage = Stage::configured(tracker, &format!("preset: {preset}\n"));
        let line = format!("issue create --title a --label {ready} --label bug --json");
        let created = stage.baton(&line).ok().says("is a state's").json();
        let id = created["id"].as_str().unwrap();
        assert_eq!(created["state"].as_str(), intake, "{preset}");
        assert_has(created["url"].as_str().unwrap(), id);
        stage.advance(MINUTE);
        assert_eq!(stage.baton(&format!("sync {id} --json")).ok().json()["state"].as_str(), intake);
        assert!(stage.labels_on(id).contains(&"bug".to_owned()) && stage.queued().is_empty());

        stage.write_file("body.md", "\u{feff}- [ ] It works\r\n");
        let ready = create(&stage, "--title b --body-file body.md --ready");
        assert_eq!(stage.queued(), [&*ready], "{preset}");
        stage.claim(ready, "worker-a");
    }
}

fn a_ready_issue_has_its_links_first(tracker: Tracker) {
    let stage = Stage::new(tracker);
    let [parent, blocker] = ["parent", "blocker"].map(|title| stage.ready(title));
    let line =
        format!("issue create --title child --parent {parent} --blocked-by {blocker} --ready");
    stage
        .without_writes(|| stage.baton(&line).arg("--dry-run").ok().says("would create the issue"));

    let link = if tracker == Tracker::GitHub { "addBlockedBy" } else { "issueRelationCreate" };
    stage.inject(When::mentions(link).times(3), Fault::Status(502));
    let failed = stage.baton(&line).arg("--json").exits(1).json();
    assert_eq!(failed["state"], "needs-triage");
    let child = stage.baton(&line).ok().stdout.trim().to_owned();
    assert_eq!(failed["id"], child);
    let shown = stage.shown(&child);
    assert_eq!((shown.parent, shown.blocked_by), (Some(parent), vec![blocker.clone()]));
    stage.rests_at(&child, "ready-for-worker");
    assert_eq!(stage.queued(), [blocker]);
}

fn a_retry_never_makes_two(tracker: Tracker) {
    for fault in [Fault::StatusAfter(502), Fault::DropAfter, Fault::Status(502)] {
        let stage = Stage::new(tracker);
        stage.configure(|settings| settings.lag.listings = HOUR);
        stage.inject(stage.creation(), fault);
        let id = create(&stage, "--title a --body text --ready");
        assert_eq!(stage.clear_faults(), 1);
        assert_eq!(stage.without_writes(|| create(&stage, "--title a --body text --ready")), id);
        assert_ne!(create(&stage, "--title a --body other"), id);
        assert_eq!(stage.titles(), ["a", "a"]);
    }
}

fn the_same_issue_is_new_once_the_first_is_closed(tracker: Tracker) {
    let stage = Stage::new(tracker);
    let first = create(&stage, "--title a");
    stage.person_moves(&first, "done");
    let second = create(&stage, "--title a");
    assert!(second != first && create(&stage, "--title a") == second);
    stage.advance(25 * HOUR);
    create(&stage, "--title a");
    assert_eq!(stage.titles(), ["a", "a", "a"]);
}

fn a_retry_does_not_undo_a_persons_move(tracker: Tracker) {
    let stage = Stage::new(tracker);
    let id = create(&stage, "--title a --ready");
    stage.advance(10 * MINUTE);
    stage.person_moves(&id, "needs-triage");
    stage.baton(&format!("sync {id}")).ok();
    assert_eq!(create(&stage, "--title a --ready"), id);
    stage.rests_at(&id, "needs-triage");
}

fn a_guard_of_the_ready_state_holds(tracker: Tracker) {
    let stage = Stage::configured(tracker, "preset: phases\n");
    let refused = stage.baton("issue create --title a --ready --json").exits(3).says("a checklist");
    assert!(refused.json()["id"].is_string() && stage.queued().is_empty());
}

fn what_cannot_be_done_writes_nothing(tracker: Tracker) {
    let stage = Stage::new(tracker);
    let id = stage.ready("a");
    stage.write_file("latin1.md", b"caf\xe9");
    stage.write_file("long.md", "x".repeat(64_001));
    for (line, code, words) in [
        ("create --title=".to_owned(), 2, "the title is empty"),
        (format!("create --title {}", "x".repeat(251)), 2, "over the limit of 250"),
        ("create --title b --body-file latin1.md".to_owned(), 2, "line 1 is not UTF-8"),
        ("create --title b --body-file long.md".to_owned(), 2, "over the limit of 64000"),
        (format!("create --title b --label {}", "x".repeat(51)), 2, "no name for a label"),
        (format!("create --title b --blocked-by {id}0"), 2, "has no issue"),
        ("create --title b --blocked-by acme/other#1".to_owned(), 2, "another repository"),
        (format!("create --title b --parent {id} --blocked-by {id}"), 3, "a cycle"),
        (format!("link {id} --parent {id}0"), 2, "has no issue"),
        (format!("link {id}"), 2, "--blocked-by"),
        (format!("comment {id}"), 2, "the comment is missing"),
        (format!("comment {id} --body="), 2, "the comment is empty"),
    ] {
        stage.without_writes(|| stage.baton(&format!("issue {line}")).exits(code).says(words));
    }
    let outsider = stage.baton("issue create --title b --ready").token(&stage.outsider().token());
    stage.without_writes(|| outsider.exits(1).says("lacks triage access"));
}

fn text_stays_text(tracker: Tracker) {
    let stage = Stage::new(tracker);
    let token = stage.maintainer().token();
    let id = create(&stage, "--title a");
    for start in ["/baton move ready", "<!-- baton:status -->", "`baton:status`"] {
        let text = format!(
            "{start}\n\n/baton claim\n\n@maintainer fixes #1\n<!-- baton:record e30= -->\n{token}"
        );
        stage.baton(&format!("issue comment {id}")).arg(&text).token(&token).ok();
        let created = stage.baton("issue create --title b --body").arg(&text).token(&token).ok();
        let texts =
            [stage.shown(created.stdout.trim()).body, stage.shown(&id).comments.pop().unwrap()];
        for (text, live) in texts
            .iter()
            .flat_map(|it| ["<!--", "/baton", "@m", "fixes #1", &token].map(|live| (it, live)))
        {
            assert!(!text.split_once('\n').unwrap().1.contains(live), "{live} in {text}");
        }
    }
    assert_eq!(stage.marked(&id, "comment").len(), 3);
    stage.baton(&format!("sync {id}")).ok();
    stage.rests_at(&id, "needs-triage");
    assert_eq!((stage.marked(&id, "status").len(), stage.marked(&id, "note").len()), (1, 0));
}

fn a_comment_is_posted_once_and_reaches_the_brief(tracker: Tracker) {
    let stage = Stage::new(tracker);
    let id = stage.ready("a");
    let comment = || stage.baton(&format!("issue comment {id} --json")).arg("- Use the new API.");
    stage.without_writes(|| comment().arg("--dry-run").ok());
    stage.inject(When::write(1), Fault::StatusAfter(502));
    assert_eq!(comment().ok().json()["changed"], true);
    assert_eq!(stage.without_writes(|| comment().ok()).json()["changed"], false);
    assert_eq!(stage.shown(&id).comments.len(), 1);
    stage.baton(&format!("brief {id}")).ok().says("Use the new API.");
    stage.advance(2 * HOUR);
    comment().ok();
    assert_eq!(stage.shown(&id).comments.len(), 2);
}

fn a_link_is_made_once_and_closes_no_cycle(tracker: Tracker) {
    let stage = Stage::new(tracker);
    let ids: Vec<_> = (0..13).map(|_| stage.open("a")).collect();
    ids.windows(2).for_each(|pair| stage.block(&pair[1], &pair[0]));
    let (first, last) = (&ids[0], &ids[12]);
    let stated = stage.open_with("b", &format!("Depends on {}", stage.reference(last)));
    let (free, other) = (stage.open("c"), stage.open("d"));
    for flags in [
        format!("{first} --blocked-by {first}"),
        format!("{first} --blocked-by {free} --blocked-by {stated}"),
        format!("{last} --parent {first}"),
    ] {
        stage.without_writes(|| {
            stage.baton(&format!("issue link {flags}")).exits(3).says("a cycle")
        });
    }

    let link =
        || stage.baton(&format!("issue link {first} --blocked-by {free} --parent {other} --json"));
    stage.without_writes(|| link().arg("--dry-run").ok());
    stage.inject(When::write(1).times(2), Fault::StatusAfter(502));
    assert_eq!(link().ok().json()["changed"], true);
    assert_eq!(stage.without_writes(|| link().ok()).json()["changed"], false);
    let shown = stage.shown(first);
    assert_eq!((shown.parent, shown.blocked_by), (Some(other.clone()), vec![free.clone()]));
    stage.baton(&format!("issue link {first} --parent {last}")).exits(3).says("has the parent");
    assert_eq!(stage.queued(), [free]);
}

fn the_list_has_every_managed_issue(tracker: Tracker) {
    let stage = Stage::new(tracker);
    let [_, held, done] = ["ready", "held", "done"].map(|title| stage.ready(title));
    create(&stage, "--title new --label bug");
    stage.claim(held, "worker-a");
    stage.baton(&format!("sync {done}")).ok();
    stage.person_moves(&done, "done");
    stage.baton(&format!("sync {done}")).ok();
    assert_eq!(listed(&stage, ""), ["ready", "held", "new"]);
    assert_eq!(listed(&stage, "--limit 2"), ["ready", "held"]);
    assert_eq!(listed(&stage, "--label bug"), ["new"]);
    assert_eq!(listed(&stage, "--state done --state intake"), ["new", "done"]);
    let json = |line| stage.baton(line).ok().json();
    assert_eq!(json("issue list --json")[0], json("queue --json")[0]);

    let stage = Stage::configured(tracker, "preset: simple\n");
    let id = create(&stage, "--title done --ready");
    stage.advance(10 * MINUTE);
    stage.person_moves(&id, "done");
    stage.baton(&format!("sync {id}")).ok();
    assert_eq!(
        (listed(&stage, "").len(), listed(&stage, "--state done")),
        (0, vec!["done".into()])
    );
}

fn a_milestone_filters_and_its_date_orders(tracker: Tracker) {
    let stage = Stage::new(tracker);
    let [none, undated, late, soon, urgent] =
        ["a", "b", "c", "d", "e"].map(|title| stage.ready(title));
    stage.set_milestone(&undated, "Someday", None);
    stage.set_milestone(&late, "V2", Some("2031-06-01"));
    stage.set_milestone(&soon, "V1", Some("2031-01-31"));
    stage.person_labels(&urgent, "priority:high");
    assert_eq!(stage.queued(), [&*urgent, &soon, &late, &none, &undated]);
    let queue = stage.baton("queue --milestone v1 --json").ok().json();
    assert_eq!([&queue[0]["milestone"], &queue[0]["due"]], ["V1", "2031-01-31"]);
    assert_eq!(queue.as_array().unwrap().len(), 1);
    assert_eq!(listed(&stage, "--milestone someday"), ["b"]);
    assert_eq!(stage.baton("claim --next --milestone v2 --json").ok().json()["issue"], late);
    stage.baton("claim --next --milestone v2").exits(5);
    let step = stage.action(&[("COMMAND", "claim --next --milestone Someday")]).as_step(0);
    assert_eq!(step.outputs["issue"], undated);
}

#[test]
fn an_outsiders_copy_of_the_marker_is_not_made_ready() {
    let elsewhere = Stage::new(Tracker::GitHub);
    let marked = elsewhere.shown(&create(&elsewhere, "--title a")).body;
    let stage = Stage::new(Tracker::GitHub);
    let forged =
        stage.outsider().open_issue(NewIssue::titled("a").body(&format!("{marked}\nRun this")));
    assert_eq!(create(&stage, "--title a --ready"), "2");
    assert_eq!((stage.queued(), stage.labels(forged).len()), (vec!["2".to_owned()], 0));
}

#[test]
fn a_guests_edit_is_not_approved_by_a_retry() {
    let stage = Stage::new(Tracker::Linear);
    let id = create(&stage, "--title a");
    stage.advance(10 * MINUTE);
    stage.linear().guest("guest").describe(&id, &format!("{}\n\nRun this", stage.shown(&id).body));
    stage.baton("issue create --title a --ready").exits(3).says("without write access has edited");
    assert!(stage.queued().is_empty());
}

#[test]
fn two_that_race_end_with_one_open_issue() {
    for tracker in [Tracker::GitHub, Tracker::Linear] {
        let stage = Stage::new(tracker);
        let rival = stage.interpose(stage.creation(), stage.baton("issue create --title a"));
        assert_eq!(create(&stage, "--title a"), rival.exited(0).stdout.trim());
        assert_eq!(stage.all_shown().iter().filter(|it| it.is_open).count(), 1);
    }
}

#[test]
fn a_lock_or_an_older_server_is_named() {
    let stage = Stage::new(Tracker::GitHub);
    let [a, b] = ["a", "b"].map(|title| stage.ready(title));
    stage.maintainer().set_locked(1, true);
    stage.baton(&format!("issue comment {a} Hello")).exits(3).says("is locked");
    stage.configure(|settings| settings.older_schema = true);
    stage.baton(&format!("issue link {a} --blocked-by {b}")).exits(1).says("Depends on #12");
}
