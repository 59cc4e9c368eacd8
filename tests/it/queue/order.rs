//! `baton queue`, `claim --next` and the cap on claims.

use std::collections::BTreeSet;

use sandbox::{Fault, When};
use serde_json::json;

use crate::support::*;

#[test]
fn the_order_is_priority_then_unblocking_then_effort_then_age() {
    let world = World::new();
    for labels in [
        &["P3"][..],
        &[],
        &[],
        &["size/S"],
        &["effort: high"],
        &["Priority: High"],
        &["urgent", "low"],
    ] {
        ready(&world, "", labels);
    }
    ready(&world, "Depends on #5", &["critical"]);
    let order = [7, 6, 5, 4, 2, 3, 1];
    assert_eq!(queue(&world, ""), order);
    world.baton("queue --limit 3").ok().says(
        "ISSUE  PRIORITY  UNBLOCKS  EFFORT  STATE             TITLE\n\
         #7     critical         0       3  ready-for-worker  Add search\n\
         #6     high             0       3  ready-for-worker  Add search\n\
         #5     medium           1       4  ready-for-worker  Add search\n",
    );
    assert_eq!(order.map(|_| next(&world, "")), order);
    let empty = world.baton("claim --next --json").exits(5).says("no issue is ready");
    assert_eq!(empty.json()["claimed"], false);
    assert_eq!(world.baton("queue --json").ok().stdout, "[]\n");
}

#[test]
fn the_labels_of_priority_and_effort_can_be_configured() {
    let world =
        World::with_config("queue: { priority: { critical: sev1 }, effort: [quick, usual, slow] }");
    for label in ["slow", "critical", "quick", "p1", "sev1"] {
        ready(&world, "", &[label]);
    }
    assert_eq!(queue(&world, ""), [5, 4, 3, 2, 1]);
}

#[test]
fn filters_narrow_the_queue_and_the_next_claim() {
    let world = World::new();
    for labels in [&["bug"][..], &["bug", "area:cli"], &["area:web"]] {
        ready(&world, "", labels);
    }
    world.maintainer().assign(3, "triager").assign(1, "triager").unassign(1, "triager");
    assert_eq!(queue(&world, "--label BUG"), [1, 2]);
    assert_eq!(queue(&world, "--label bug --label area:*"), [2]);
    assert_eq!(queue(&world, "--assignee triager"), [3]);
    assert_eq!(queue(&world, "--state ready --limit 2"), [1, 2]);
    assert!(queue(&world, "--state working").is_empty());
    world.baton("queue --state raedy").exits(2).says("the states are: needs-triage");
    world.baton("claim 1 --label bug").exits(2);
    world.baton("claim").exits(2);
    assert_eq!(next(&world, "--assignee triager"), 3);
    assert_eq!(next(&world, "--label area:*"), 2);
    world.baton("claim --next --label area:*").exits(5);
}

#[test]
fn the_json_is_an_issue_source_for_vik() {
    let world = World::new();
    ready(&world, "", &["high"]);
    let json = world.baton("queue --json").ok().json();
    let entry = json[0].as_object().unwrap();
    let required = ["id", "title", "state", "priority"].map(|key| entry[key].as_str().unwrap());
    assert_eq!(required, ["1", "Add search", "ready-for-worker", "high"]);
    // Vik takes these for aliases of the keys above, or keeps them for itself.
    for key in ["identifier", "status", "desc", "description", "workdir", "stage"] {
        assert!(!entry.contains_key(key), "{key}");
    }
}

#[test]
fn explain_accounts_for_every_other_managed_issue() {
    let world = World::with_config("ready: { exclude: [wip] }");
    world.claimed();
    ready(&world, "Blocked by #1", &["wip"]);
    world.issue_labelled("ai:triaged");
    ready(&world, "", &[]);
    world.maintainer().set_ref("refs/heads/ai/issue-4-mine", "main");
    ready(&world, "", &[]);
    world.new_issue("Not managed");

    let json = world.baton("queue --explain --json").ok().json();
    let held: Vec<_> =
        json["held_back"].as_array().unwrap().iter().map(|entry| number(&entry["id"])).collect();
    assert_eq!((held, number(&json["queue"][0]["id"])), (vec![1, 2, 3, 4], 5));
    (world.baton("queue --explain").ok())
        .says("#1 Add search\n  worker-a holds the claim on issue 1 until")
        .says("#2 Add search\n  it has the label wip\n  it is blocked by #1\n")
        .says("cannot be claimed while it is `triaged`")
        .says("branch ai/issue-4-mine exists");
    assert_eq!(next(&world, ""), 5);
}

#[test]
fn an_expired_lease_is_in_the_queue_without_a_sweep() {
    let world = World::new();
    let (dead, alive, (_, _)) = (world.claimed(), world.claimed(), world.in_review());
    let waiting = ready(&world, "", &[]);
    assert_eq!(queue(&world, ""), [waiting]);
    world.advance(2 * HOUR);
    world.push(&alive.branch, "progress.rs");
    assert_eq!(queue(&world, ""), [dead.issue, waiting]);
    assert_eq!([next(&world, ""), next(&world, "")], [dead.issue, waiting]);
    world.baton("claim --next").exits(5);
    world.as_holder(&dead, "renew", "").exits(4);
    world.as_holder(&alive, "renew", "").ok();
}

#[test]
fn rework_is_offered_on_request() {
    let world = World::new();
    let (claimed, pull) = world.in_review();
    world.as_holder(&claimed, "release", "--outcome success").ok();
    assert!(queue(&world, "--rework").is_empty());
    world.baton("claim --next --rework").exits(5);

    world.maintainer().review(pull, "CHANGES_REQUESTED", "Handle tags too");
    assert_eq!((queue(&world, ""), queue(&world, "--rework")), (vec![], vec![claimed.issue]));
    world.baton("claim --next").exits(5);
    assert_eq!(next(&world, "--rework"), claimed.issue);
    assert_eq!(world.claim_record(claimed.issue)["branch"], claimed.branch);
    world.baton("claim --next --rework").exits(5);
}

#[test]
fn a_lost_race_goes_on_to_another_issue_and_the_worktree_remembers_that_one() {
    let world = World::new();
    let (first, second) = (ready(&world, "", &["high"]), ready(&world, "", &[]));
    let clone = world.clone_into("clone");
    // A rival's record appears between this command's read and its swap.
    world.before(When::mentions("updateRefs"), move |github| {
        let (now, later) = (github.now(), github.now() + HOUR);
        let holder = json!({ "worker": "worker-b", "claim_sha256": "0", "attempt": 1, "since": now, "expires_at": later });
        let record = json!({ "version": 1, "issue": "1", "sequence": 1, "action": "claim", "at": now, "by": "writer", "holder": holder });
        write_lock(github, first, &format!("claim\n\n{record}"));
    });

    world.take_requests();
    let won = world.baton("claim --next --json").within(&clone).ok().json();
    assert_eq!(number(&won["issue"]), second);
    assert_eq!(world.writes().iter().filter(|write| write.mentions("updateRefs")).count(), 2);
    world.baton("renew 2").within(&clone).ok();
    assert_eq!(
        std::fs::read_dir(clone.join(".git/baton/claims/acme/widgets/1")).unwrap().count(),
        0
    );
}

#[test]
fn a_failure_is_never_taken_for_an_empty_queue() {
    let world = World::new();
    let (damaged, sound) = (ready(&world, "", &[]), ready(&world, "", &[]));
    write_lock(&world, damaged, "junk");
    assert_eq!(queue(&world, ""), [sound]);
    world.baton("queue").ok().says("refs/baton/claims/1");

    world.inject(When::mentions("Outlines").always(), Fault::Status(403));
    world.baton("claim --next").exits(1);
    world.clear_faults();
    assert_eq!(next(&world, ""), sound);
    world.baton("claim --next").exits(1).says("refs/baton/claims/1");
}

#[test]
fn the_actions_claim_without_an_issue_takes_the_next() {
    let world = World::new();
    ready(&world, "", &[]);
    let step = || world.action(&[("COMMAND", "claim")]).as_step(0).outputs;
    let (won, empty) = (step(), step());
    assert_eq!((won["claimed"].as_str(), won["issue"].as_str()), ("true", "1"));
    assert_eq!((empty["claimed"].as_str(), empty.contains_key("branch")), ("false", false));
}

#[test]
fn a_dry_run_names_the_next_issue_and_writes_nothing() {
    let world = World::new();
    ready(&world, "", &[]);
    let json = world.without_writes(|| world.baton("claim --next --dry-run --json").ok().json());
    assert_eq!((&json["issue"], &json["claimed"]), (&json!("1"), &json!(false)));
}

#[test]
fn max_active_caps_the_claims_that_are_alive() {
    let world = World::with_config("claim: { max_active: 2 }");
    let (first, _) = (world.claimed(), world.claimed());
    let (third, fourth) = (ready(&world, "", &["high"]), ready(&world, "", &["high"]));
    world.without_writes(|| {
        world.baton("claim 3").exits(3).says("2 held, and `claim.max_active` is 2");
        world.baton("claim --next").exits(5).says("claim.max_active");
        world.baton("queue").ok().says("claim.max_active");
    });
    world.as_holder(&first, "release", "--outcome abandoned").ok();
    assert_eq!(next(&world, ""), third);
    world.baton("claim --next").exits(5);
    world.advance(2 * HOUR);
    world.claim(fourth, "worker-b");
}

#[test]
fn racing_claims_of_different_issues_keep_the_cap() {
    let world = World::with_config("claim: { max_active: 2 }");
    let issues = [(); 8].map(|()| ready(&world, "", &[]));
    let racers = issues.map(|issue| world.baton(&format!("claim {issue}")).spawn());
    let codes = racers.map(|racer| racer.wait().code);
    let won = codes.iter().filter(|code| **code == 0).count();
    assert!(won <= 2 && codes.iter().all(|code| [0, 3].contains(code)), "{codes:?}");
    for (issue, code) in issues.into_iter().zip(codes) {
        assert_eq!(world.labels(issue), [if code == 0 { "ai:claimed" } else { READY }]);
    }
    for _ in won..2 {
        next(&world, "");
    }
    world.baton("claim --next").exits(5);
}

/// Has workers loop on `claim --next` until each exits 5, and gives the mean requests a claim.
fn drain(workers: usize, issues: u64) -> f64 {
    let world = World::new();
    world.configure(|settings| (settings.webhooks, settings.rate_limit) = (false, Some(100_000)));
    for _ in 0..issues {
        ready(&world, BODY, &[]);
    }
    world.baton("sweep").ok();
    world.take_requests();
    let work = |worker: usize| {
        let mut won = Vec::new();
        loop {
            let ran = world.baton(&format!("claim --next --json --worker worker-{worker}")).run();
            match ran.code {
                0 => won.push((number(&ran.json()["issue"]), format!("worker-{worker}"))),
                5 => return won,
                _ => panic!("{ran:?}"),
            }
        }
    };
    let won: Vec<_> = std::thread::scope(|scope| {
        let threads: Vec<_> =
            (0..workers).map(|worker| scope.spawn(move || work(worker))).collect();
        threads.into_iter().flat_map(|thread| thread.join().unwrap()).collect()
    });
    let requests = world.take_requests().len();
    assert_eq!(won.len() as u64, issues);
    assert_eq!(BTreeSet::from_iter(won.iter().map(|(issue, _)| *issue)), (1..=issues).collect());
    for (issue, worker) in won {
        let record = world.claim_record(issue);
        assert_eq!((&record["holder"]["worker"], &record["sequence"]), (&json!(worker), &json!(1)));
        assert_eq!(world.labels(issue), ["ai:claimed"]);
    }
    requests as f64 / issues as f64
}

#[test]
fn only_a_repositorys_first_claim_creates_the_locks_tree() {
    let world = World::new();
    for trees in [1, 0] {
        world.take_requests();
        world.claimed();
        assert_eq!(
            world.writes().iter().filter(|write| write.mentions("git/trees")).count(),
            trees
        );
    }
}

#[test]
fn a_few_workers_claim_each_issue_once() {
    drain(4, 12);
}

#[test]
#[ignore = "starts over 200 processes, which takes minutes on a small machine"]
fn thirty_two_workers_claim_200_issues_at_15_requests_each() {
    let mean = drain(32, 200);
    println!("{mean:.2} requests a claim");
    assert!(mean <= 15.0, "{mean}");
}

#[test]
fn a_lease_that_a_push_keeps_alive_is_no_lost_race() {
    let world = World::new();
    let busy = world.claim(ready(&world, "", &["critical"]), "worker-a");
    let waiting = [(); 8].map(|()| ready(&world, "", &[]));
    for (round, first) in waiting.into_iter().take(3).enumerate() {
        world.push(&busy.branch, &format!("{round}.rs"));
        world.advance(2 * HOUR);
        assert_eq!(next(&world, ""), first);
        world.maintainer().close(first);
    }
}

#[test]
fn an_outsider_cannot_rank_an_issue_by_what_it_says_it_blocks() {
    let world = World::new();
    let older = ready(&world, "", &[]);
    let pushy = world.outsider().open_issue(sandbox::NewIssue::titled("Mine").body("Blocks #1"));
    world.advance(MINUTE);
    world.label(pushy, READY);
    assert_eq!(queue(&world, ""), [older, pushy]);
}

#[test]
fn later_remarks_do_not_cancel_a_request_for_changes() {
    let world = World::new();
    let (claimed, pull) = world.in_review();
    world.as_holder(&claimed, "release", "--outcome success").ok();
    world.maintainer().review(pull, "CHANGES_REQUESTED", "Handle tags too");
    world.advance(MINUTE);
    for n in 0..40 {
        world.maintainer().review(pull, "COMMENTED", &format!("Remark {n}"));
    }
    assert_eq!(queue(&world, "--rework"), [claimed.issue]);
    world.baton("brief 1").ok().says("Handle tags too").says("Remark 39");

    world.maintainer().review(pull, "APPROVED", "");
    assert!(queue(&world, "--rework").is_empty());
}
