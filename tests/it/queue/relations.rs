//! Blockers, parents and successors, from GitHub's own links and from bodies.

use sandbox::NewIssue;
use serde_json::json;

use crate::support::*;

fn plain(body: &str) -> NewIssue {
    NewIssue::titled("Other work").body(body)
}

#[track_caller]
fn assert_done(world: &World, issue: u64) {
    assert_eq!(world.issue(issue).state_reason.as_deref(), Some("COMPLETED"));
    world.assert_rests_at(issue, "ai:done");
}

#[test]
fn an_open_blocker_refuses_a_claim_however_it_is_stated() {
    let world = World::new();
    let maintainer = world.maintainer();
    let issue = ready(&world, "**Depends on:** #2, #3", &[]);
    for body in ["", "", "Blocks #1", "", "Related to #1"] {
        maintainer.open_issue(plain(body));
    }
    maintainer.add_blocker(issue, 5);
    assert_eq!(world.status(issue)["blocked_by"], json!(["5", "2", "3", "4"]));
    world
        .without_writes(|| world.baton("claim 1").exits(3).says("it is blocked by #5, #2, #3, #4"));
    for blocker in [2, 3, 4, 5] {
        maintainer.close(2).close(3).close(4).close(5).reopen(blocker);
        assert!(queue(&world, "").is_empty(), "{blocker}");
        world.baton("claim --next").exits(5);
        assert_eq!(world.status(issue)["blocked_by"], json!([blocker.to_string()]));
    }
    maintainer.close_as(5, "NOT_PLANNED");
    assert_eq!((queue(&world, ""), next(&world, "")), (vec![issue], issue));
}

#[test]
fn a_pull_request_blocks_until_it_has_ended() {
    let world = World::new();
    let (_, pull) = world.in_review();
    let issue = ready(&world, &format!("Requires PR #{pull}"), &[]);
    assert_eq!(world.status(issue)["blocked_by"], json!(["2"]));
    world.maintainer().merge(pull);
    assert_eq!(next(&world, ""), issue);
}

#[test]
fn a_blocker_elsewhere_counts_and_one_that_cannot_be_read_is_open() {
    let world = World::new();
    let (public, private) =
        (world.create_repository("acme/api"), world.create_repository("acme/vault"));
    private.make_private();
    public.maintainer().open_issue("Public work");
    private.maintainer().open_issue("Private work");
    for body in ["Depends on acme/api#1", "Depends on acme/vault#1", "Depends on #99", "", ""] {
        ready(&world, body, &[]);
    }
    world.maintainer().add_blocker_in(4, &private, 1);
    // Its `#1` is an issue of that repository, not of this one.
    public.maintainer().open_issue(plain("Blocks #1 and acme/widgets#5"));

    assert_eq!(world.status(1)["blocked_by"], json!(["acme/api#1"]));
    world.baton("claim 2").exits(3).says("acme/vault#1 (which cannot be read)");
    world.baton("claim 3").exits(3).says("#99 (which cannot be read)");
    world.baton("claim 4").exits(3).says("1 that the token cannot see");
    world.baton("claim 5").exits(3).says("blocked by acme/api#2");
    assert!(queue(&world, "").is_empty());
    for repository in [&public, &private] {
        repository.maintainer().close(1);
    }
    assert_eq!(queue(&world, ""), [1, 4]);
}

#[test]
fn cycles_are_reported_with_their_path() {
    let world = World::new();
    for body in ["Depends on #2", "", "Depends on #1"] {
        ready(&world, body, &[]);
    }
    world.maintainer().add_blocker(2, 3);
    world.baton("claim 1").exits(3).says("wait for each other: #1 → #2 → #3 → #1");
    world.baton("status 2").ok().says("#2 → #3 → #1 → #2");
    let queue = world.baton("queue --explain --json").ok().says("#1 → #2 → #3 → #1");
    assert_eq!(queue.json()["cycles"], json!([["1", "2", "3"]]));
}

#[test]
fn children_are_handed_out_first_and_the_last_one_finishes_its_ancestors() {
    let world = World::new();
    let epic = ready(&world, "", &["critical"]);
    let parent = ready(&world, "Part of #1", &["critical"]);
    let (linked, stated) =
        (ready(&world, "", &[]), world.maintainer().open_issue(plain("Child of #2")));
    world.maintainer().add_sub_issue(parent, linked);
    assert_eq!(queue(&world, ""), [linked]);
    world.baton("claim 2").exits(3).says("its children come first: #3, #4");

    world.maintainer().close(stated);
    world.deliver();
    assert_eq!(world.labels(parent).len(), 2);
    let claimed = world.claim(linked, "worker-a");
    world.push(&claimed.branch, "search.rs");
    world.as_holder(&claimed, "pr", "").ok();
    // Baton closes the child itself, so no event follows.
    world.configure(|settings| settings.auto_close_issues = false);
    world.maintainer().merge(5).unlabel(epic, "critical").unlabel(parent, "critical");
    world.baton("sync 3 -v").ok().says("close the issue as completed (#1)");
    for issue in [linked, parent, epic] {
        assert_done(&world, issue);
    }
    assert_has(&world.status_comments(parent)[0], "all its children are done");
}

#[test]
fn a_superseded_issue_closes_when_its_successor_is_done() {
    let world = World::new();
    let claimed = world.claimed();
    let (dropped, successor) =
        (ready(&world, "Supersedes #1", &[]), ready(&world, "Supersedes #1", &[]));
    world.maintainer().close_as(dropped, "NOT_PLANNED");
    world.deliver();
    world.assert_rests_at(claimed.issue, "ai:claimed");

    world.maintainer().close(successor);
    world.deliver();
    assert_done(&world, claimed.issue);
    world.as_holder(&claimed, "renew", "").exits(4);

    world.maintainer().reopen(claimed.issue);
    world.deliver();
    world.assert_rests_at(claimed.issue, "ai:needs-triage");
}

#[test]
fn the_sweep_finishes_what_no_event_did() {
    let world = World::new();
    let maintainer = world.maintainer();
    let [linked, stated, superseded, partly] = [(); 4].map(|()| ready(&world, "", &[]));
    for body in ["", "Child of #2", "Supersedes #3", "Child of #4"] {
        maintainer.close(maintainer.open_issue(plain(body)));
    }
    maintainer.add_sub_issue(linked, 5);
    maintainer.close_as(maintainer.open_issue(plain("Child of #4")), "NOT_PLANNED");
    world.baton("sweep").ok();
    for issue in [linked, stated, superseded] {
        assert_done(&world, issue);
    }
    world.without_writes(|| world.baton("sweep").ok());
    assert_eq!(queue(&world, ""), [partly]);
}

#[test]
fn an_outsiders_relations_move_nothing() {
    let world = World::new();
    let issue = ready(&world, "", &[]);
    world.baton("sync 1").ok();
    let outsider = world.outsider();
    let theirs = world.create_repository("outsider/notes");
    for phrase in ["Supersedes", "Child of", "Blocks"] {
        let here = outsider.open_issue(plain(&format!("{phrase} #1")));
        // There the outsider is the owner.
        let there = theirs.outsider().open_issue(plain(&format!("{phrase} acme/widgets#1")));
        assert_eq!(queue(&world, ""), [issue], "{phrase}");
        if phrase != "Blocks" {
            outsider.close(here);
            theirs.outsider().close(there);
        }
        world.without_writes(|| world.deliver());
        world.assert_rests_at(issue, READY);
    }
    assert_eq!(next(&world, ""), issue);
}

#[test]
fn an_outsider_who_closes_their_own_issue_does_not_finish_its_parent() {
    let world = World::new();
    let (parent, child) = (ready(&world, "", &[]), world.outsider().open_issue("A part"));
    world.maintainer().add_sub_issue(parent, child);
    world.outsider().close(child);
    world.deliver();
    world.assert_rests_at(parent, READY);
    world.maintainer().reopen(child).close(child);
    world.deliver();
    assert_done(&world, parent);
}

#[test]
fn on_an_older_server_the_body_alone_serves() {
    let world = World::new();
    world.configure(|settings| settings.older_schema = true);
    for body in ["Depends on #3", "", "Child of #2"] {
        ready(&world, body, &[]);
    }
    assert_eq!(queue(&world, ""), [3]);
    world.baton("claim 1").exits(3).says("blocked by #3");
    world.maintainer().close(3);
    world.deliver();
    assert_done(&world, 2);
    assert_eq!(next(&world, ""), 1);
}

#[test]
fn related_issues_are_read_only_when_a_rule_looks() {
    let world = World::new();
    world.baton("sweep").ok();
    let issue = ready(&world, "Depends on #2", &[]);
    world.maintainer().open_issue(plain("Much like #1"));
    world.maintainer().add_blocker(issue, 2);
    world.baton("sync 1").ok();
    world.drain_webhooks();
    world.take_requests();
    world.label(issue, "ai:triaged");
    assert_eq!(world.take_requests().len(), 3);

    world.baton("sweep").ok();
    let requests = world.take_requests();
    assert!(!requests.iter().any(|request| request.mentions("query Related")));
    assert!(requests.iter().all(|request| request.points <= 2));
}

#[test]
fn a_chain_within_the_listing_costs_no_further_request() {
    let world = World::new();
    for issue in 1..=60 {
        ready(&world, &format!("Depends on #{}", issue - 1), &[]);
    }
    let json = world.baton("queue --json").ok().json();
    assert_eq!((json.as_array().unwrap().len(), &json[0]["unblocks"]), (1, &json!(59.0)));
    assert!(!world.requests().iter().any(|request| request.mentions("query Related")));
}

#[test]
fn a_blocker_holds_when_wrapped_or_in_running_text() {
    let world = World::new();
    let wrapped = ready(&world, "Blocked by #3,\n#4", &[]);
    let prose = ready(&world, "We cannot start until #4 is merged.", &[]);
    let [closed, open] = ["Schema", "Parser"].map(|title| world.new_issue(title));
    world.maintainer().close(closed);
    assert!(queue(&world, "").is_empty());
    world.baton("claim 1").exits(3).says("it is blocked by #4");
    let explained = world.baton("queue --explain --json").ok().json();
    assert_eq!(explained["held_back"][0]["reasons"], json!(["it is blocked by #4"]));
    assert_has(
        explained["held_back"][1]["reasons"][1].as_str().unwrap(),
        "names it with \"until\"",
    );
    world.maintainer().close(open);
    assert_eq!(queue(&world, ""), [wrapped, prose]);
}

#[test]
fn a_guess_makes_no_issue_wait_for_itself_or_its_parent() {
    let world = World::new();
    let parent = world.new_issue("Search");
    let child = ready(&world, "It depends on the design in #1. More comes after #2.", &[]);
    world.maintainer().add_sub_issue(parent, child);
    assert_eq!((queue(&world, ""), next(&world, "")), (vec![child], child));
}

#[test]
fn blocks_holds_an_issue_that_is_created_later() {
    let world = World::new();
    let blocker = world.maintainer().open_issue(plain("Blocks #3"));
    world.outsider().open_issue(plain("Blocks #3, #4"));
    let (held, free) = (ready(&world, "", &[]), ready(&world, "", &[]));
    assert_eq!(queue(&world, ""), [free]);
    world.baton("claim 3").exits(3).says("it is blocked by #1");
    assert_eq!(world.status(held)["blocked_by"], json!(["1"]));
    assert_eq!(next(&world, ""), free);
    world.baton("claim --next").exits(5);
    world.maintainer().close(blocker);
    assert_eq!(next(&world, ""), held);
}

#[test]
fn a_listed_blocker_holds_a_later_issue_however_old_both_are() {
    let world = World::new();
    let blocker = ready(&world, "Blocks #2", &[]);
    ready(&world, "", &["critical"]);
    for _ in 0..100 {
        world.maintainer().open_issue("Other work");
    }
    assert_eq!((queue(&world, ""), next(&world, "")), (vec![blocker], blocker));
    world.baton("claim --next").exits(5);
}

#[test]
fn a_parent_with_open_criteria_of_its_own_stays_open() {
    let world = World::new();
    let body = "## Acceptance Criteria\n- [ ] #2\n- [ ] Write the guide\n- [ ] Move the old data";
    let parent = ready(&world, body, &[]);
    world.maintainer().close(world.maintainer().open_issue(plain("Child of #1")));
    world.deliver();
    world.assert_rests_at(parent, READY);
    world.maintainer().edit_body(parent, &body.replace("[ ] W", "[x] W").replace("[ ] M", "[x] M"));
    world.deliver();
    assert_done(&world, parent);
}

#[test]
fn a_parent_on_hold_stays_open() {
    for hold in ["ai:blocked", "ai:needs-human"] {
        let world = World::new();
        let parent = ready(&world, "", &[]);
        world.label(parent, hold);
        world.maintainer().close(world.maintainer().open_issue(plain("Child of #1")));
        world.deliver();
        world.assert_rests_at(parent, hold);
    }
}
