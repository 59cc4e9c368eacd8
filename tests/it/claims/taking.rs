//! Taking a claim: races, branches and people.

use sandbox::{Fault, NewPull, When};

use crate::support::*;

#[test]
fn one_holder() {
    let world = World::new();
    world.configure(|settings| settings.rate_limit = Some(1_000_000));
    // Long enough that many have read before the first one swaps.
    world.set_latency(std::time::Duration::from_millis(30));
    let mut contested = 0;
    for _ in 0..20 {
        let issue = world.ready_issue();
        world.take_requests();
        let (winners, losers) = race(&world, issue, 32);
        assert_eq!((winners.len(), losers.len()), (1, 31));
        for loser in losers {
            assert_eq!((loser.code, &loser.json()["claimed"]), (4, &false.into()), "{loser:?}");
            assert_eq!(loser.json()["holder"], winners[0].json()["worker"], "{loser:?}");
        }
        assert_eq!(world.refs(&format!("refs/heads/ai/issue-{issue}-")).len(), 1);
        let count = |text| world.writes().iter().filter(|write| write.mentions(text)).count();
        assert_eq!(
            (count("Labelable"), count("addComment")),
            (1, 0),
            "only the winner writes to the issue"
        );
        contested += usize::from(count("updateRefs") > 1);
    }
    assert!(contested > 0, "no race reached the swap, so this proved nothing");
}

#[test]
fn any_title_gives_a_branch_that_maps_back() {
    let world = World::new();
    for title in
        ["🎉🎉", "検索を追加", "a/b/../c.lock", &"long ".repeat(51), "?!*[~^:", "fix 42 @{ x"]
    {
        let issue = world.new_issue(title);
        world.label(issue, READY);
        let claimed = world.claim(issue, "worker-a");
        git(world.dir.path(), &["check-ref-format", "--branch", &claimed.branch]);
        world.push(&claimed.branch, &format!("{issue}.txt"));
        world.user("writer").open_pull(claimed.branch.as_str());
        world.deliver();
        assert_eq!(world.labels(issue), ["ai:pr-opened"], "{title}");
    }
}

#[test]
fn a_pull_request_from_any_valid_branch_is_read() {
    let world = World::new();
    for branch in ["fix/#42-login", "feat/c++", "修正/é"] {
        let issue = world.ready_issue();
        world.push(branch, &format!("{issue}.txt"));
        let pull =
            world.user("writer").open_pull(NewPull::from(branch).body(&format!("Fixes #{issue}")));
        world.deliver();
        let status = world.status(issue);
        assert_eq!((&status["pull_request"], &status["holder"]), (&pull.into(), &"writer".into()));
        world.maintainer().merge(pull);
        world.deliver();
        world.assert_rests_at(issue, "ai:done");
    }
}

#[test]
fn a_custom_pattern_maps_back_after_the_merge() {
    let world = World::with_config("branch: \"issue-{{ issue }}/{{ slug }}\"");
    let claimed = world.claimed();
    assert_eq!(claimed.branch, "issue-1/add-search");
    world.push(&claimed.branch, "a.txt");
    let pull = world.user("writer").open_pull(claimed.branch.as_str());
    world.maintainer().merge(pull);
    world.deliver();
    world.assert_rests_at(claimed.issue, "ai:done");
    assert_eq!(world.issue(claimed.issue).state, "CLOSED");
}

#[test]
fn a_lock_that_cannot_be_read_just_after_it_was_made_is_waited_for() {
    let world = World::new();
    world.configure(|settings| settings.lag.ref_reads = 2);
    let claimed = world.claimed();
    world.as_holder(&claimed, "move", "working").ok();
    world.baton("claim 1 --worker worker-b").exits(4).says("worker-a holds");
}

#[test]
fn an_error_is_never_read_as_unclaimed() {
    let world = World::new();
    world.claimed();
    for status in [403, 500] {
        world.inject(
            When::matching(|request| request.path.contains("git/ref/")).always(),
            Fault::Status(status),
        );
        world.without_writes(|| world.baton("claim 1 --worker worker-b").exits(1));
        world.clear_faults();
    }
}

#[test]
fn neither_a_login_nor_a_worker_name_holds_the_claim() {
    let world = World::new();
    let token = world.user("writer").token();
    world.ready_issue();
    world.baton("claim 1 --worker writer").token(&token).ok();
    world.without_writes(|| {
        for line in [
            "claim 1 --worker writer",
            "renew 1",
            "move 1 working",
            "pr 1",
            "release 1 --outcome abandoned",
        ] {
            world
                .baton(line)
                .token(&token)
                .env("BATON_WORKER", "writer")
                .exits(4)
                .says("writer holds the claim");
        }
    });
    world.baton("move 1 blocked").token(&token).ok();
    assert!(world.status(1)["holder"].is_null());
}

#[test]
fn a_claim_that_fails_partway_is_rolled_back() {
    let world = World::new();
    let issue = world.ready_issue();
    let no_labels = world.actions_token("contents: write, issues: read, pull-requests: read");
    let failed = world
        .baton("claim 1 --json")
        .token(&no_labels)
        .exits(1)
        .says("the claim was given back")
        .says("`issues: write`");
    assert_eq!(failed.json()["claimed"], false);
    assert_eq!(world.labels(issue), [READY]);
    world.claim(issue, "worker-b");
    assert_eq!(world.claim_record(issue)["holder"]["attempt"], 1);
}

#[test]
fn each_worktree_remembers_its_own_claim() {
    let world = World::new();
    world.ready_issue();
    let (mine, other) = (world.clone_into("mine"), world.clone_into("other"));
    world.baton("claim 1").within(&mine).ok();
    world.baton("claim 1").within(&mine).exits(4);
    world.baton("renew 1").within(&other).exits(4);
    world.baton("move 1 working").within(&mine).ok();
    assert_eq!(git(&mine, &["status", "--porcelain"]), "");

    world.baton("release 1 --force").ok();
    world.baton("move 1 triaged").within(&mine).exits(4).says("forget the claim");
    world.baton("release 1 --outcome abandoned").within(&mine).exits(4);
    world.baton("move 1 triaged").within(&mine).ok();
}

#[test]
fn people_claim_by_label_assignment_or_pull_request() {
    let world = World::new();
    let issues = [(); 3].map(|()| world.ready_issue());
    let writer = world.user("writer");
    writer.label(issues[0], "ai:working");
    world.push("ai/issue-2-by-hand", "a.txt");
    world.maintainer().assign(issues[1], "writer");
    world.push("mine", "b.txt");
    writer.open_pull(NewPull::from("mine").body("Closes #3"));
    world.deliver();

    let expected = [
        ("ai:working", Some("ai/issue-1-add-search")),
        ("ai:claimed", Some("ai/issue-2-by-hand")),
        ("ai:pr-opened", None),
    ];
    for (issue, (label, branch)) in issues.into_iter().zip(expected) {
        world.assert_rests_at(issue, label);
        assert_eq!(world.status(issue)["branch"].as_str(), branch);
        world.baton(&format!("claim {issue}")).exits(4).says("writer holds");
    }
    world.advance(HOUR * 24 * 6);
    world.baton("claim 1").exits(4);
    world.baton("renew 1").token(&writer.token()).ok();
    world.maintainer().unassign(issues[1], "writer");
    world.deliver();
    world.assert_rests_at(issues[1], READY);
}

#[test]
fn a_person_displaces_no_live_holder_and_a_triager_claims_nothing() {
    let world = World::new();
    let claimed = world.claimed();
    world.maintainer().assign(claimed.issue, "writer").label(claimed.issue, "ai:working");
    world.push("rival", "a.txt");
    world.user("writer").open_pull(NewPull::from("rival").body("Closes #1"));
    world.deliver();
    world.as_holder(&claimed, "renew", "").ok();
    world.assert_rests_at(claimed.issue, "ai:working");

    let issue = world.ready_issue();
    world.user("triager").label(issue, "ai:working");
    world.deliver();
    world.assert_rests_at(issue, READY);
    assert_has(&world.notes(issue)[0], "takes write access");
}

#[test]
fn only_a_ready_issue_can_be_claimed() {
    let world = World::new();
    let (unmanaged, triaged, closed) =
        (world.new_issue("A"), world.issue_labelled("ai:triaged"), world.ready_issue());
    world.maintainer().close(closed);
    for (issue, why) in
        [(unmanaged, "no state label"), (triaged, "while it is `triaged`"), (closed, "is closed")]
    {
        world.without_writes(|| world.baton(&format!("claim {issue}")).exits(3).says(why));
    }
}

#[test]
fn a_branch_without_a_record_is_refused_by_name_and_can_be_adopted() {
    let world = World::new();
    let issue = world.ready_issue();
    let head = world.push("ai/issue-1-earlier", "a.txt");
    world.push("ai/issue-12-other", "b.txt");
    world.without_writes(|| {
        world.baton("claim 1").exits(4).says("ai/issue-1-earlier").says("--adopt")
    });
    assert_eq!(world.baton("claim 1 --adopt --json").ok().json()["branch"], "ai/issue-1-earlier");
    assert_eq!(world.claim_record(issue)["head"], head);
    assert_eq!(world.branches().len(), 3);
}

#[test]
fn what_blocks_a_branch_is_never_called_a_lost_race() {
    let world = World::new();
    let issue = world.ready_issue();
    world.push("ai", "a.txt");
    world.baton("claim 1").exits(1).says("while branch ai exists");
    world.maintainer().delete_branch("ai");

    world.configure(|settings| settings.restricted_branches = vec!["ai/".to_owned()]);
    world.baton("claim 1").exits(1).says("a ruleset forbids the creation of branch ai/issue-1");
    world.configure(|settings| settings.restricted_branches.clear());
    let read_only = world.actions_token("contents: read, issues: write");
    world.baton("claim 1").token(&read_only).exits(1).says("`contents: write`");
    assert!(world.refs("refs/baton/").is_empty());
    world.assert_rests_at(issue, READY);
}

#[test]
fn a_later_claim_resumes_the_branch_until_it_is_merged() {
    let world = World::new();
    let (first, pull) = world.in_review();
    world.maintainer().retitle(first.issue, "Add a better search");
    world.label(first.issue, READY);
    world.as_holder(&first, "renew", "").exits(4);
    let second = world.claim(first.issue, "worker-b");
    assert_eq!(second.branch, first.branch);
    assert_eq!(world.as_holder(&second, "pr", "--json").ok().json()["pull_request"], pull);

    world.maintainer().retitle(first.issue, "Add search").merge_by(pull, sandbox::Merge::Squash);
    world.deliver();
    world.maintainer().reopen(first.issue);
    world.deliver();
    world.label(first.issue, READY);
    let third = world.claim(first.issue, "worker-c");
    assert_eq!(third.branch, "ai/issue-1-add-search-2");
    assert_eq!(world.commit(&third.branch).sha, world.commit("main").sha);
    world.assert_rests_at(first.issue, "ai:claimed");
}

#[test]
fn branches_start_from_the_configured_base() {
    let world = World::with_config("base: develop");
    let issue = world.ready_issue();
    world.without_writes(|| {
        world.baton("claim 1").exits(2).says("base branch develop does not exist")
    });
    let head = world.push("develop", "a.txt");
    assert_eq!(world.commit(&world.claim(issue, "worker-a").branch).sha, head);
}

#[test]
fn a_dry_run_prints_the_plan_and_writes_nothing() {
    let world = World::new();
    world.ready_issue();
    let ran = world.without_writes(|| world.baton("claim 1 --worker worker-a --dry-run").ok());
    ran.says("would claim the lock for worker-a and create branch ai/issue-1-add-search")
        .says("would add label ai:claimed");
}

#[test]
fn a_persons_own_branch_never_passes_to_a_worker() {
    let world = World::new();
    let issue = world.ready_issue();
    world.push("develop", "a.txt");
    world.user("writer").open_pull(NewPull::from("develop").body("Closes #1"));
    world.deliver();
    world.label(issue, READY);
    assert_eq!(world.claim(issue, "worker-a").branch, "ai/issue-1-add-search");
}

#[test]
fn adopting_does_not_leave_the_recorded_work_behind() {
    let world = World::new();
    let claimed = world.claimed();
    world.push(&claimed.branch, "a.txt");
    world.as_holder(&claimed, "release", "--outcome abandoned").ok();
    world.maintainer().set_ref("refs/heads/ai/issue-1-a-backup", "main");
    assert_eq!(world.baton("claim 1 --adopt --json").ok().json()["branch"], *claimed.branch);
    world.baton("release 1 --force").ok();
    world.baton("claim 1").ok();
}

#[test]
fn a_person_takes_over_an_expired_claim_in_any_of_their_ways() {
    let world = World::new();
    let expired = [(); 3].map(|()| world.claimed());
    world.advance(HOUR * 2);
    world.push("mine", "a.txt");
    world
        .user("writer")
        .label(1, "ai:working")
        .assign(2, "writer")
        .open_pull(NewPull::from("mine").body("Closes #3"));
    world.deliver();
    for (claimed, label) in expired.iter().zip(["ai:working", "ai:claimed", "ai:pr-opened"]) {
        world.assert_rests_at(claimed.issue, label);
        world.as_holder(claimed, "renew", "").exits(4).says("writer holds it now");
    }
}
