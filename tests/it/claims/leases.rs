//! Keeping and losing a claim: expiry, takeover, fencing, failure and healing.

use sandbox::{Fault, When};

use crate::support::*;

#[track_caller]
fn assert_fenced_out(world: &World, claimed: &Claimed) {
    world.without_writes(|| {
        for (command, rest) in [
            ("renew", ""),
            ("move", "working"),
            ("move", "blocked"),
            ("pr", ""),
            ("release", "--outcome success"),
        ] {
            world.as_holder(claimed, command, rest).exits(4).says("does not hold");
        }
    });
}

#[test]
fn a_lease_runs_by_githubs_clock_and_renew_extends_it() {
    let world = World::new();
    // By this machine's clock, every lease below has been over for years.
    world.set_time("2020-01-01T00:00:00Z".parse().unwrap());
    let claimed = world.claimed();
    assert_eq!(world.status(claimed.issue)["expires_at"], "2020-01-01T01:01:05Z");
    world.advance(MINUTE * 50);
    world.as_holder(&claimed, "renew", "").ok();
    world.advance(MINUTE * 59);
    world.without_writes(|| world.baton("claim 1").exits(4));
    world.advance(MINUTE);
    world.baton("claim 1").ok();
}

#[test]
fn batons_own_writes_are_not_activity() {
    let world = World::new();
    let claimed = world.claimed();
    world.advance(MINUTE * 55);
    world.label(claimed.issue, "ai:done");
    world.advance(MINUTE * 6);
    world.baton("sweep").ok().says("claimed → ready-for-worker");
    world.assert_rests_at(claimed.issue, READY);
    assert_fenced_out(&world, &claimed);
}

#[test]
fn a_head_that_moved_extends_the_lease_once() {
    let world = World::new();
    let claimed = world.claimed();
    let head = world.push(&claimed.branch, "a.txt");
    world.as_holder(&claimed, "move", "working --summary=Halfway").ok();
    let head = [head, world.push(&claimed.branch, "b.txt")];
    world.advance(HOUR * 2);
    world.take_requests();
    world.baton("claim 1 --worker worker-b").exits(4);
    assert!(
        !world
            .writes()
            .iter()
            .any(|write| write.mentions("Comment") || write.mentions("Labelable"))
    );

    world.advance(HOUR);
    let taken = world.baton("claim 1 --worker worker-b --json").ok().json();
    assert_eq!(
        (&taken["branch"], &taken["last_summary"]),
        (&claimed.branch.as_str().into(), &"Halfway".into())
    );
    assert_eq!(world.commit(&claimed.branch).parents, head[..1]);
    assert_eq!(world.claim_record(claimed.issue)["action"], "takeover");
}

#[test]
fn an_open_pull_request_holds_the_claim_but_not_a_successors() {
    let world = World::new();
    let (claimed, _) = world.in_review();
    world.advance(HOUR * 100);
    world.without_writes(|| world.baton("claim 1").exits(4).says("while the pull request is open"));
    world.label(claimed.issue, READY);
    world.claim(claimed.issue, "worker-b");
    world.advance(HOUR * 2);
    world.claim(claimed.issue, "worker-c");
}

#[test]
fn an_overdue_holder_may_go_on_until_somebody_takes_over() {
    let world = World::new();
    let claimed = world.claimed();
    world.advance(HOUR * 2);
    world.as_holder(&claimed, "renew", "").ok();
    world.baton("claim 1").exits(4);
}

#[test]
fn a_former_holder_is_refused() {
    let world = World::new();
    let old = world.claimed();
    world.advance(HOUR * 2);
    world.set_latency(std::time::Duration::from_millis(30));
    let (winners, losers) = race(&world, old.issue, 16);
    assert_eq!((winners.len(), losers.iter().filter(|loser| loser.code == 4).count()), (1, 15));
    assert_eq!(world.branches(), [&old.branch, "main"]);
    assert_fenced_out(&world, &old);

    let released = world.claimed();
    world.as_holder(&released, "release", "--outcome abandoned").ok();
    assert_fenced_out(&world, &released);
}

#[test]
fn a_claim_lost_between_the_read_and_the_write_moves_nothing() {
    let world = World::new();
    let old = world.claimed();
    world.push(&old.branch, "a.txt");
    let force = world.interpose(When::mentions("updateRefs"), world.baton("release 1 --force"));
    world.as_holder(&old, "pr", "").exits(4);
    force.exited(0);
    assert!(world.pulls().is_empty());
    world.assert_rests_at(old.issue, READY);
}

#[test]
fn a_takeover_checks_everything_again() {
    let world = World::with_config("ready: { exclude: [wip] }");
    let (excluded, held) = (world.claimed(), world.claimed());
    world.advance(HOUR * 2);
    world.maintainer().label(excluded.issue, "wip").label(held.issue, "ai:blocked");
    world.without_writes(|| {
        world.baton("claim 1").exits(3).says("wip");
        world.baton("claim 2").exits(3).says("blocked");
    });
}

#[test]
fn a_forced_release_is_recorded() {
    let world = World::new();
    let claimed = world.claimed();
    world.advance(HOUR * 2);
    world.baton("release 1 --force").token(&world.user("triager").token()).exits(1);
    world.baton("release 1 --force").token(&world.maintainer().token()).ok();
    let record = world.claim_record(claimed.issue);
    assert_eq!([&record["action"], &record["by"]], ["force-release", "maintainer"]);
    assert_eq!(record["failures"], 0);
    assert_has(&world.status_comments(claimed.issue)[0], "maintainer | forced worker-a to release");
    assert_fenced_out(&world, &claimed);
}

#[test]
fn people_outrank_workers() {
    let world = World::new();
    let claimed = world.claimed();
    let head = world.push(&claimed.branch, "a.txt");
    world.user("triager").label(claimed.issue, "ai:needs-human").label(claimed.issue, "ai:working");
    assert_fenced_out(&world, &claimed);
    world.deliver();
    world.assert_rests_at(claimed.issue, "ai:needs-human");
    world.baton("move 1 ready-for-worker").exits(3).says("only a person");

    world.label(claimed.issue, READY);
    world.baton("sweep").ok();
    assert_eq!(world.commit(&world.claim(claimed.issue, "worker-b").branch).sha, head);
    assert_fenced_out(&world, &claimed);
}

#[test]
fn a_hold_set_while_a_worker_writes_its_label_wins() {
    let world = World::new();
    let claimed = world.claimed();
    world.before(When::mentions("addLabels"), |github| {
        github.maintainer().label(1, "ai:blocked");
        github.advance(std::time::Duration::from_secs(2));
    });
    world
        .as_holder(&claimed, "release", "--outcome failure")
        .token(&world.maintainer().token())
        .ok();
    world.deliver();
    world.assert_rests_at(claimed.issue, "ai:blocked");
}

#[test]
fn failures_go_to_a_person_with_their_reasons_and_ready_starts_the_count_again() {
    let world = World::new();
    let issue = world.ready_issue();
    let end = |rest| drop(world.as_holder(&world.claim(issue, "worker-a"), "release", rest).ok());
    end("--outcome failure --summary=Flaky");
    end("--outcome abandoned");
    end("--outcome failure --summary=Timeout");
    world.assert_rests_at(issue, READY);
    world.claim(issue, "worker-b");
    world.advance(HOUR * 2);
    world.baton("claim 1").exits(3).says("needs-human");

    world.assert_rests_at(issue, "ai:needs-human");
    let reasons = "1. `worker-a` failed: Flaky\n2. `worker-a` failed: Timeout\n3. `worker-b` let the lease run out";
    assert_has(world.notes(issue).last().unwrap(), reasons);
    world.label(issue, READY);
    end("--outcome failure");
    world.assert_rests_at(issue, READY);
}

#[test]
fn success_leads_to_review_or_without_a_commit_to_a_person() {
    let world = World::new();
    let (idle, busy) = (world.claimed(), world.claimed());
    world.push(&busy.branch, "a.txt");
    world.as_holder(&idle, "release", "--outcome success").ok();
    world
        .as_holder(
            &busy,
            "release",
            "--outcome success --summary=Searches --risk=Slow --next=Review",
        )
        .ok();
    world.assert_rests_at(idle.issue, "ai:needs-human");
    world.assert_rests_at(busy.issue, "ai:pr-opened");
    let note = world.notes(busy.issue).pop().unwrap();
    let names: Vec<_> = note.lines().filter_map(|line| line.split("**").nth(1)).collect();
    assert_eq!(names, ["Worker state:", "Branch:", "Summary:", "Evidence:", "Risk:", "Next:"]);
    assert_has(&world.pull(3).body, "Searches");
}

#[test]
fn remarks_that_grow_when_escaped_still_fit_a_comment() {
    let world = World::new();
    let (claimed, text) = (world.claimed(), "<".repeat(8_000));
    let remarks = format!("--outcome failure --summary {text} --risk {text} --next {text}");
    world.as_holder(&claimed, "release", &remarks).ok();
    world.assert_rests_at(claimed.issue, READY);
    let note = world.notes(claimed.issue).pop().unwrap();
    assert!(note.chars().count() <= 65_536, "the documented limit");
    for name in ["**Summary:**", "**Risk:**", "**Next:**"] {
        assert_has(&note, name);
    }
}

#[test]
fn a_sweep_finishes_what_killed_runs_left() {
    let world = World::new();
    let unlabelled = world.ready_issue();
    world.inject(When::mentions("Labelable"), Fault::Hang);
    let killed = world.baton("claim 1").spawn();
    eventually(|| world.requests().iter().any(|request| request.mentions("addLabels")));
    killed.signal(rustix::process::Signal::KILL);
    killed.wait();

    let unclaimed = world.ready_issue();
    world
        .add_user("gone", sandbox::Role::Triage)
        .label(unclaimed, "ai:working")
        .unlabel(unclaimed, READY);
    let doubled = world.ready_issue();
    let oldest = world.comments(doubled)[0].id;
    world.maintainer().comment(doubled, &world.status_comments(doubled)[0]);
    let (merged, pull) = world.in_review();
    world.configure(|settings| settings.auto_close_issues = false);
    world.maintainer().merge(pull);
    world.drain_webhooks();

    world.baton("sweep").ok();
    for (issue, label) in [
        (unlabelled, "ai:claimed"),
        (unclaimed, READY),
        (doubled, READY),
        (merged.issue, "ai:done"),
    ] {
        world.assert_rests_at(issue, label);
    }
    assert_eq!(
        world.comments(doubled).iter().map(|comment| comment.id).collect::<Vec<_>>(),
        [oldest]
    );
    assert_eq!(world.issue(merged.issue).state, "CLOSED");
    world.without_writes(|| world.baton("sweep").ok());
}

#[test]
fn no_work_is_lost() {
    let world = World::new();
    let [empty, unmerged, raced] = [(); 3].map(|()| world.claimed());
    let (squashed, pull) = world.in_review();
    let (continued, other) = world.in_review();
    world.push(&unmerged.branch, "a.txt");
    world
        .maintainer()
        .merge_by(pull, sandbox::Merge::Squash)
        .merge(other)
        .close(unmerged.issue)
        .close(raced.issue);
    world.push(&continued.branch, "after.txt");
    world.advance(HOUR * 2);
    let branch = raced.branch.clone();
    let deletes_it = move |request: &sandbox::Logged| {
        request.mentions("updateRefs") && request.input.to_string().contains("issue-3-")
    };
    world.before(When::matching(deletes_it), move |github| {
        drop(github.user("writer").commit(&branch, "Late", &[("b.txt", "b")]))
    });

    world
        .baton("sweep -v")
        .ok()
        .says(&format!("delete branch {}", empty.branch))
        .says(&format!("delete branch {}", squashed.branch));
    assert_eq!(world.branches(), [&unmerged.branch, &raced.branch, &continued.branch, "main"]);
    world.claim(empty.issue, "worker-b");
}

#[test]
fn a_damaged_or_newer_record_is_named_and_left_alone() {
    let world = World::new();
    let [damaged, newer, healthy] = [(); 3].map(|()| world.claimed());
    write_lock(&world, 1, "oops");
    write_lock(&world, 2, "baton\n\n{\"version\": 2}");
    let tips =
        [damaged.issue, newer.issue].map(|issue| world.refs(&format!("refs/baton/claims/{issue}")));
    world.advance(HOUR * 2);
    world.without_writes(|| {
        world.baton("claim 1").exits(1).says("refs/baton/claims/1 is damaged");
        world.baton("release 2 --force").exits(3).says("upgrade baton");
    });
    world
        .baton("sweep")
        .exits(1)
        .says("refs/baton/claims/1 is damaged")
        .says("refs/baton/claims/2 has version 2");
    world.assert_rests_at(healthy.issue, READY);
    assert_eq!([1, 2].map(|issue| world.refs(&format!("refs/baton/claims/{issue}"))), tips);

    world.maintainer().delete_ref("refs/baton/claims/1");
    world.baton("sync 1").ok();
    world.assert_rests_at(damaged.issue, READY);
    world.baton("claim 1 --adopt").ok();
}

#[test]
fn a_deleted_or_transferred_issue_frees_its_claim_and_keeps_its_branch() {
    let world = World::new();
    let (deleted, transferred) = (world.claimed(), world.claimed());
    world.maintainer().delete_issue(deleted.issue);
    world.deliver();
    world.maintainer().transfer(transferred.issue, &world.create_repository("acme/gadgets"));
    world.baton("sweep").ok();
    for claimed in [deleted, transferred] {
        assert!(world.claim_record(claimed.issue)["holder"].is_null());
        assert!(world.branches().contains(&claimed.branch));
        world.as_holder(&claimed, "renew", "").exits(4);
    }
}

#[test]
fn a_signal_ends_a_hung_run_in_a_state_that_the_next_completes() {
    use rustix::process::Signal;
    for (signal, code) in [(Signal::INT, 130), (Signal::TERM, 143)] {
        let world = World::new();
        let issue = world.ready_issue();
        let clone = world.clone_into("clone");
        world.take_requests();
        world.inject(When::mentions("updateRefs"), Fault::HangAfter);
        // Were the signal ignored, the request would hang for an hour.
        let claim = world.baton("claim 1").within(&clone).env("BATON_HTTP_TIMEOUT", "1h").spawn();
        eventually(|| !world.refs("refs/baton/").is_empty());
        claim.signal(signal);
        assert_eq!(claim.wait().says("interrupted").code, code);
        world.baton("renew 1").within(&clone).ok();
        world.assert_rests_at(issue, "ai:claimed");
    }
}

#[test]
fn a_hold_stamped_just_before_the_claim_outlasts_its_lease() {
    let world = World::new();
    let issue = world.ready_issue();
    let before = world.now();
    world.advance(MINUTE);
    world.claim(issue, "worker-a");
    world.set_time(before);
    world.maintainer().label(issue, "ai:blocked");
    world.advance(HOUR * 2);
    world.baton("claim 1").exits(3).says("blocked");
    world.baton("sweep").ok();
    world.assert_rests_at(issue, "ai:blocked");
}

#[test]
fn a_worker_that_hangs_while_it_creates_a_label_does_not_lift_a_hold() {
    let world = World::new();
    let claimed = world.claimed();
    let (issue, token) = (claimed.issue, world.user("writer").token());
    world.before(When::matching(|request| request.path.ends_with("/labels")), move |github| {
        github.maintainer().label(issue, "ai:blocked");
        github.advance(6 * MINUTE);
    });
    world.as_holder(&claimed, "move", "working").token(&token).exits(4).says("to blocked");
    world.baton("sweep").ok();
    world.assert_rests_at(issue, "ai:blocked");
}
