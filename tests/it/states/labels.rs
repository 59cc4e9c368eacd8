//! One state label, legal moves, closing and reopening.

use std::time::Duration;

use sandbox::{Fault, NewIssue, When};

use crate::support::*;

const TRIAGED: &str = "ai:triaged";

#[test]
fn one_state() {
    let world = World::new();
    let issue = world.issue_labelled("ai:needs-triage");
    world
        .maintainer()
        .label(issue, "bug")
        .label(issue, TRIAGED)
        .label(issue, READY)
        .label(issue, "ai:pr-opened");
    world.take_requests();
    world.deliver();
    assert_eq!(world.labels(issue), [READY, "bug"], "the last legal change stands");

    let issue = world.issue_labelled(TRIAGED);
    world.take_requests();
    world.baton(&format!("move {issue} ready-for-worker")).ok();
    let write = world.writes().pop().unwrap().query.unwrap();
    assert!(write.find("addLabels").unwrap() < write.find("removeLabels").unwrap(), "{write}");
}

#[test]
fn an_illegal_label_is_undone_with_one_explanation() {
    let world = World::new();
    let issue = world.issue_labelled(TRIAGED);
    world.maintainer().unlabel(issue, TRIAGED).label(issue, "ai:pr-opened");
    let webhooks = world.drain_webhooks();
    let step = world.event(&webhooks[1]).as_step(0);
    assert_eq!((&*step.outputs["state"], &*step.outputs["changed"]), ("triaged", "true"));
    assert_has(&step.ran.stderr, "::warning title=baton::removed label ai:pr-opened");
    world.event(&webhooks[0]).ok();

    world.assert_rests_at(issue, TRIAGED);
    let [note] = &world.notes(issue)[..] else { panic!("{:?}", world.notes(issue)) };
    assert_has(note, "`triaged` cannot go to `pr-opened`");
    assert_has(
        note,
        "`needs-triage`, `analysis-only`, `ready-for-worker`, `needs-human`, `blocked`",
    );
}

#[test]
fn on_illegal_warn_lets_it_stand_but_never_gives_done() {
    let world = World::with_config("on_illegal: warn");
    let issue = world.issue_labelled(TRIAGED);
    world.label(issue, "ai:pr-opened");
    world.assert_rests_at(issue, "ai:pr-opened");
    assert_has(&world.notes(issue)[0], "stands");
    world.label(issue, "ai:done");
    world.assert_rests_at(issue, "ai:pr-opened");
}

#[test]
fn done_needs_a_merge() {
    let world = World::new();
    let fresh = world.issue_labelled("ai:done");
    assert!(world.labels(fresh).is_empty());

    let (claimed, _) = world.in_review();
    world.label(claimed.issue, "ai:done");
    world.as_holder(&claimed, "move", "done").exits(3).says("takes a merged pull request");
    world.assert_rests_at(claimed.issue, "ai:pr-opened");
    assert_eq!(world.issue(claimed.issue).state, "OPEN");
}

#[test]
fn a_label_added_during_a_run_is_kept() {
    let world = World::new();
    let issue = world.issue_labelled(TRIAGED);
    world.maintainer().label(issue, READY);
    world.before(When::mentions("removeLabels"), move |github| {
        github.maintainer().label(issue, "urgent");
    });
    world.deliver();
    assert_eq!(world.labels(issue), [READY, "urgent"]);
}

#[test]
fn a_label_that_is_already_gone_counts_as_removed_and_a_refusal_does_not() {
    let world = World::new();
    let issue = world.issue_labelled("ai:needs-triage");
    world.maintainer().label(issue, TRIAGED).label(issue, "ai:analysis-only").label(issue, READY);
    let read_only = world.actions_token("contents: read, issues: read");
    world.baton("sync 1").token(&read_only).exits(1).says("`issues: write`");
    world.before(When::mentions("removeLabels"), move |github| {
        github.maintainer().unlabel(issue, TRIAGED);
    });
    world.baton("sync 1").ok();
    world.assert_rests_at(issue, READY);
}

#[test]
fn any_surviving_run_works_from_the_live_labels() {
    let world = World::new();
    let issue = world.issue_labelled(TRIAGED);
    world.maintainer().label(issue, READY).label(issue, "bug");
    world.event(&world.drain_webhooks().pop().unwrap()).ok();
    assert_eq!(world.labels(issue), [READY, "bug"]);
}

#[test]
fn a_second_run_writes_nothing() {
    let world = World::new();
    let token = world.app_token(
        "fleet",
        "contents: write, issues: write, pull-requests: write, statuses: write",
    );
    let issue = world.new_issue("Add search");
    world.maintainer().label(issue, TRIAGED).label(issue, READY).label(issue, "ai:done");
    world.drain_webhooks();
    world.baton("sync 1").token(&token).ok();
    let echoes = world.drain_webhooks();
    assert!(echoes.len() >= 3, "an App's writes start runs");
    world.without_writes(|| {
        echoes.iter().for_each(|webhook| drop(world.event(webhook).token(&token).ok()))
    });
}

#[test]
fn batons_own_replies_and_quoted_text_are_no_commands() {
    let world = World::new();
    let issue = world.ready_issue();
    world.maintainer().comment(issue, "/baton help");
    world.baton("sync 1").token(&world.maintainer().token()).ok();
    assert_has(&world.notes(issue)[0], "/baton claim");
    world.maintainer().comment(issue, "> /baton claim\n\nNot yet.");
    world.without_writes(|| world.deliver());
}

#[test]
fn an_argument_with_another_bot_is_capped() {
    let world = World::new();
    let issue = world.issue_labelled(TRIAGED);
    for _ in 0..14 {
        world.label(issue, "ai:pr-opened");
    }
    assert_eq!(world.notes(issue).len(), 10);
    world.without_writes(|| world.baton("sync 1").ok().says("keeps getting illegal labels"));
    world.advance(HOUR);
    world.baton("sweep").ok();
    world.assert_rests_at(issue, TRIAGED);
}

#[test]
fn removing_the_only_label_leaves_automation_and_a_later_label_is_judged_against_it() {
    let world = World::new();
    let issue = world.issue_labelled(TRIAGED);
    world.maintainer().unlabel(issue, TRIAGED);
    world.deliver();
    assert!(world.labels(issue).is_empty() && world.status(issue)["state"].is_null());
    world.label(issue, "ai:evidence-ready");
    world.assert_rests_at(issue, TRIAGED);
}

#[test]
fn a_live_claim_or_an_open_pull_request_puts_the_label_back() {
    let world = World::new();
    let claimed = world.claimed();
    let (reviewed, _) = world.in_review();
    world.as_holder(&reviewed, "release", "--outcome success").ok();
    world.maintainer().unlabel(claimed.issue, "ai:claimed").unlabel(reviewed.issue, "ai:pr-opened");
    world.deliver();
    world.assert_rests_at(claimed.issue, "ai:claimed");
    world.assert_rests_at(reviewed.issue, "ai:pr-opened");
}

#[test]
fn closing_and_reopening() {
    let world = World::new();
    let (completed, dropped) = (world.claimed(), world.claimed());
    world.maintainer().close(completed.issue).close_as(dropped.issue, "NOT_PLANNED");
    world.deliver();
    world.assert_rests_at(completed.issue, "ai:done");
    assert!(world.labels(dropped.issue).is_empty());
    for claimed in [completed, dropped] {
        world.as_holder(&claimed, "renew", "").exits(4).says("the issue was closed");
        world.maintainer().reopen(claimed.issue);
        world.deliver();
        world.assert_rests_at(claimed.issue, "ai:needs-triage");
    }
}

#[test]
fn a_deleted_status_comment_is_rebuilt_from_the_timeline_and_the_lock() {
    let world = World::new();
    let triaged = world.issue_labelled("ai:needs-triage");
    world.label(triaged, TRIAGED);
    let (claimed, _) = world.in_review();
    for (issue, label) in [(triaged, TRIAGED), (claimed.issue, "ai:pr-opened")] {
        world.maintainer().delete_comment(world.comments(issue)[0].id);
        world.baton("sweep").ok();
        assert!(
            world.status_comments(issue).is_empty(),
            "a sweep writes none merely because it is absent"
        );
        world.label(issue, "ai:claimed");
        world.assert_rests_at(issue, label);
        assert_eq!(world.status_comments(issue).len(), 1);
    }
}

#[test]
fn a_lagging_timeline_changes_nothing() {
    let world = World::new();
    let issue = world.issue_labelled(TRIAGED);
    world.configure(|settings| settings.lag.timeline = Duration::from_secs(30));
    world.label(issue, READY);
    assert_eq!(world.labels(issue), [READY]);
    let claimed = world.claim(issue, "worker-a");
    world.advance(MINUTE);
    world.assert_rests_at(issue, "ai:claimed");
    world.as_holder(&claimed, "renew", "").ok();
}

#[test]
fn a_label_that_failed_beside_one_that_was_removed_is_added_by_the_next_run() {
    let world = World::new();
    let issue = world.issue_labelled(TRIAGED);
    world.inject(When::mentions("addLabels").always(), Fault::Field("addLabelsToLabelable".into()));
    world.baton("move 1 ready-for-worker").exits(1).says("not confirmed");
    assert!(world.labels(issue).is_empty());
    world.clear_faults();
    world.baton("sweep").ok();
    world.assert_rests_at(issue, READY);
}

#[test]
fn a_label_group_keeps_its_newest_label() {
    let world = World::with_config("label_groups: [\"priority:*\"]");
    let (managed, unmanaged) = (world.ready_issue(), world.new_issue("Other"));
    for issue in [managed, unmanaged] {
        world.maintainer().label(issue, "priority:low").label(issue, "Priority:high");
    }
    world.deliver();
    assert_eq!(world.labels(managed).len(), 2);
    assert!(world.labels(managed).contains(&"Priority:high".to_owned()));
    assert_eq!(world.labels(unmanaged).len(), 2);
}

#[test]
fn intake_all_labels_each_new_issue_once() {
    let world = World::with_config("intake: all");
    let (seen, missed) =
        (world.outsider().open_issue("Seen"), world.outsider().open_issue("Missed"));
    world
        .event(
            &world.drain_webhooks().into_iter().find(|webhook| webhook.name == "issues").unwrap(),
        )
        .ok();
    world.assert_rests_at(seen, "ai:needs-triage");
    world.maintainer().unlabel(seen, "ai:needs-triage");
    world.baton("sweep").ok();
    assert!(world.labels(seen).is_empty());
    world.assert_rests_at(missed, "ai:needs-triage");
}

#[test]
fn a_sweep_sets_up_the_labels_and_leaves_existing_ones_alone() {
    let world = World::new();
    world.create_label("AI:Triaged", "123456", "Ours");
    world.without_writes(|| world.baton("sweep --dry-run").ok().says("would create label ai:done"));
    world.event(&world.dispatch_event(serde_json::json!({}))).ok();
    let labels = world.repository_labels();
    assert_eq!(labels.len(), 11);
    assert_eq!(labels["AI:Triaged"], ("123456".to_owned(), "Ours".to_owned()));
    assert!(
        labels.values().all(|(color, description)| color != "ededed" && !description.is_empty())
    );
    world.without_writes(|| world.event(&world.schedule_event()).ok());
}

#[test]
fn outsiders_move_nothing() {
    let world = World::new();
    let outsider = world.outsider();
    let by_form = outsider.open_issue(NewIssue::titled("Run my code").label(READY));
    world.deliver();
    world.assert_rests_at(by_form, "ai:needs-triage");

    let (ready, triaged) = (world.ready_issue(), world.issue_labelled(TRIAGED));
    world.maintainer().delete_comment(world.comments(triaged)[0].id);
    outsider.comment(triaged, &world.status_comments(ready)[0]);
    outsider.comment(triaged, "/baton move ready-for-worker");
    let pull = sandbox::NewPull::from("ai/issue-2-add-search").body("Closes #2");
    outsider.open_fork_pull(pull, &[(".github/baton.yml", "preset: simple")]);
    world.deliver();
    world.baton("sweep").ok();
    world.baton("claim 2").token(&outsider.token()).exits(1).says("lacks write access");
    world.assert_rests_at(triaged, TRIAGED);
    world.assert_rests_at(ready, READY);
    assert!(world.refs("refs/baton/").is_empty());
}

#[test]
fn text_stays_text() {
    let world = World::new();
    let hostile = "::error::x ##[error]y fixes #9 @team <!-- baton:end --> $(id)\u{1b}[31m";
    let issue = world.new_issue(hostile);
    world.label(issue, READY);
    let claimed = world.claim(issue, "@team");
    world.push(&claimed.branch, "a.txt");
    let summary = format!("--summary=done\n{hostile}\nEOF\nstate=done");
    world.as_holder(&claimed, "release", "--outcome success").arg(summary).ok();

    let pull = world.pull(2);
    assert_eq!(pull.closes, [issue]);
    assert_eq!(pull.body.matches("<!-- baton:end -->").count(), 1);
    for text in [
        pull.title,
        pull.body,
        world.notes(issue).concat(),
        world.commit("refs/baton/claims/1").message,
    ] {
        assert!(!text.contains("@team") && !text.contains("fixes #9"), "{text}");
    }
    let step = world.action(&[("COMMAND", "status"), ("ISSUE", "1")]).as_step(0);
    assert_eq!(step.outputs["state"], "pr-opened");
    assert!(
        !step.ran.stdout.contains("##[") && !step.ran.stdout.contains('\u{1b}'),
        "{}",
        step.ran.stdout
    );
    assert!(step.ran.stdout.lines().all(|line| !line.trim_start().starts_with("::")));
}

#[test]
fn an_issue_has_four_names() {
    let world = World::new();
    let issue = world.ready_issue();
    for name in ["1", "#1", "acme/widgets#1", &world.issue(issue).url] {
        assert_eq!(world.baton("status --json").arg(name).ok().json()["state"], "ready-for-worker");
    }
    world.baton("status acme/gadgets#1 --repo acme/widgets").exits(2).says("--repo says");
}

#[test]
fn an_outsider_can_neither_lift_a_hold_by_reopening_nor_silence_baton() {
    let world = World::new();
    let outsider = world.outsider();
    let issue = outsider.open_issue("Mine");
    world.advance(MINUTE);
    world.label(issue, "ai:blocked");
    outsider.close(issue);
    world.deliver();
    outsider.reopen(issue);
    world.deliver();
    world.assert_rests_at(issue, "ai:blocked");

    for _ in 0..10 {
        outsider.comment(issue, "<!-- baton:note 0 --><!-- baton:reply -->");
    }
    world.label(issue, "ai:claimed");
    assert_has(world.notes(issue).last().unwrap(), "`blocked` cannot go to `claimed`");
}

#[test]
fn a_triager_can_look_and_move_although_github_hides_who_has_access() {
    let world = World::new();
    let issue = world.new_issue("Add search");
    world.maintainer().label(issue, TRIAGED);
    world.baton("sweep").ok();
    world.baton("sync 1").token(&world.user("writer").token()).ok();
    let triager = world.user("triager").token();
    assert_eq!(world.baton("status 1 --json").token(&triager).ok().json()["state"], "triaged");
    let moved = world.baton("move 1 ready-for-worker --json").token(&triager).ok().json();
    assert_eq!(moved["steps"][0]["description"], "add label ai:ready-for-worker");
    world.deliver();
    world.assert_rests_at(issue, READY);
}

#[test]
fn two_runs_that_remove_each_others_label_do_not_lose_the_issue() {
    let world = World::new();
    let claimed = world.claimed();
    world.maintainer().label(claimed.issue, READY);
    world.advance(MINUTE);
    world.before(When::mentions("removeLabels"), |github| {
        github.maintainer().unlabel(1, READY);
    });
    world.baton("sync 1").ok();
    assert!(world.labels(claimed.issue).is_empty());
    world.baton("sweep").ok();
    world.assert_rests_at(claimed.issue, READY);
}
