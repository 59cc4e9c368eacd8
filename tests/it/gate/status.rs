//! The commit status: who gets one, when it changes, and what cannot forge it.

use sandbox::{Fault, NewPull, When};

use super::*;

#[test]
fn finished_checks_and_the_sweep_refresh_the_status_and_only_a_change_is_written() {
    let review = Review::green("");
    let finished = review.workflow_run_event(PULL, "CI", "success");
    assert_eq!(review.event(&finished).as_step(0).outputs["verdict"], "pass");
    let status = status_of(&review, &review.head());
    assert_eq!((&*status.state, status.target_url), ("success", Some(review.issue(PULL).url)));
    review.without_writes(|| review.event(&finished).ok());

    review.check(&"🦀".repeat(200), "failure");
    review
        .without_writes(|| review.baton("gate 2 --dry-run").exits(3).says("would set baton/gate"));
    review.baton("sweep").ok();
    assert_eq!(review.state(), "failure");
    review.without_writes(|| review.baton("sweep").ok());
}

#[test]
fn a_pull_request_with_no_managed_issue_passes() {
    let world = World::new();
    let issue = world.new_issue("Not managed");
    let head = world.push("typo", "README.md");
    let pull = world.user("writer").open_pull(NewPull::from("typo").body("Fixes #1"));
    world.deliver();
    assert_eq!(status_of(&world, &head).description.unwrap(), "pass: no managed issue");
    assert_eq!(world.body(pull), "Fixes #1");
    world.without_writes(|| world.baton(&format!("gate {pull}")).ok().says("no managed issue"));

    world.label(issue, READY);
    assert_eq!(status_of(&world, &head).state, "pending");
    world.baton(&format!("gate {issue}")).exits(2).says("has no pull request #1");
    world.maintainer().close(pull);
    world.baton("gate").arg(world.issue(pull).url).exits(3).says("no longer open");
}

#[test]
fn forks_and_read_only_dependabot_get_their_status_from_a_run_that_can_write() {
    let world = World::new();
    world.ready_issue();
    let fork =
        world.outsider().open_fork_pull(NewPull::from("fix").body("Fixes #1"), &[("a", "a")]);
    world.without_writes(|| world.deliver());
    let bot = world.user("dependabot[bot]");
    let bump = bot.commit("dependabot/serde", "Bump serde", &[("Cargo.lock", "a")]);
    bot.open_pull("dependabot/serde");
    let opened = world.drain_webhooks().into_iter().find(|it| it.name == "pull_request").unwrap();
    // A token that comes from a secret is empty in Dependabot's run.
    for token in [&world.actions_token("contents: read, checks: read, statuses: read"), ""] {
        let stderr = world.event(&opened).token(token).as_step(0).ran.stderr;
        assert_has(&stderr, "::notice");
        assert!(!stderr.contains("::warning") && !stderr.contains("::error"), "{stderr}");
    }
    assert!(world.statuses(&bump).is_empty());

    world.event(&world.workflow_run_event(fork, "CI", "success")).ok();
    assert_eq!(status_of(&world, &world.pull(fork).head_sha).state, "success");
    world.baton("sweep -v").ok().says("set baton/gate to success");
    assert_eq!(status_of(&world, &bump).state, "success");
    world.without_writes(|| world.baton("sweep").ok());
    assert_eq!(world.labels(1), [READY]);
}

#[test]
fn an_outsiders_pull_request_from_the_issues_branch_does_not_pass_as_unmanaged() {
    let review = Review::unopened("");
    review.outsider().open_pull(review.claimed.branch.as_str());
    assert_eq!((review.verdict(), review.state()), ("blocked claim".into(), "failure".into()));

    review.maintainer().close(PULL);
    review.check("test", "success");
    review.pr("").ok();
    assert_eq!(review.state(), "success");
}

#[test]
fn an_issue_that_cannot_be_read_is_not_taken_for_an_unmanaged_one() {
    let review = Review::new("");
    review.inject(When::mentions("issueOrPullRequest").always(), Fault::Status(403));
    review.without_writes(|| review.baton("gate 2").exits(1));
    assert_eq!(review.state(), "pending");
}

#[test]
fn the_merge_queue_gets_the_verdict_of_its_pull_request() {
    let review = Review::green("");
    let group = review.merge_group_event(PULL);
    let commit = group.payload["merge_group"]["head_sha"].as_str().unwrap();
    review.event(&group).ok();
    assert_eq!(status_of(&review, commit).state, "success");
    review.without_writes(|| review.event(&group).ok());

    review.maintainer().label(1, "ai:needs-human");
    review.event(&group).ok();
    assert_eq!(status_of(&review, commit).state, "failure");
}

#[test]
fn the_status_is_found_behind_more_than_a_page_of_checks() {
    let pass_many = |world: &World, commit: &str| {
        for n in 0..110 {
            world.set_check(commit, CheckRun::completed(&format!("test {n}"), "success"));
        }
    };
    let review = Review::unopened("");
    pass_many(&review, &review.head());
    review.pr("").ok();
    let group = review.merge_group_event(PULL);
    let commit = group.payload["merge_group"]["head_sha"].as_str().unwrap();
    pass_many(&review, commit);
    review.event(&group).ok();
    assert_eq!(status_of(&review, commit).state, "success");
    review.without_writes(|| review.event(&group).ok());

    let gate = review.baton("report --json").ok().json()["workers"][0]["gate"].take();
    assert_eq!(gate, serde_json::json!({ "pass": 1, "blocked": 0, "needs_manual": 0 }));
}

#[test]
fn a_second_pull_request_with_the_same_head_cannot_turn_the_status_green() {
    let review = Review::new("");
    review.check("test", "failure");
    assert_eq!(review.verdict(), "blocked evidence");
    review.user("writer").set_ref("refs/heads/copy", &review.head());
    let copy = review.user("writer").open_pull("copy");
    review.deliver();
    review.baton("sweep").ok();
    assert_eq!(review.state(), "failure");
    let gate = review.baton(&format!("gate {copy} --json"));
    assert_eq!(review.without_writes(|| verdict_of(gate)), "needs-manual shared-head");

    review.check("test", "success");
    review.baton("sweep").ok();
    assert_eq!(review.state(), "success");
    review.without_writes(|| review.baton("sweep").ok());
}

#[test]
fn a_hold_that_comes_while_success_is_on_its_way_has_the_last_word() {
    let review = Review::green("");
    review.before(When::mentions("/statuses/"), |github| {
        github.maintainer().label(1, "ai:blocked");
    });
    assert_eq!((review.verdict(), review.state()), ("blocked hold".into(), "failure".into()));
}

#[test]
fn without_the_permission_for_statuses_the_rest_is_done_and_a_warning_names_it() {
    let review = Review::unopened("");
    let token = review.actions_token("contents: write, issues: write, pull-requests: write");
    let ran = review.pr("-v").token(&token).ok().says("`statuses: write`");
    assert!(!ran.stdout.contains("set baton/gate"), "{ran:?}");
    assert_eq!((review.labels(1), review.state()), (vec!["ai:pr-opened".into()], String::new()));
    review.baton("sweep").token(&token).ok().says("`statuses: write`");

    review.set_config("gate: { status: false }");
    let ran = review.without_writes(|| review.baton("sync 1").token(&token).ok());
    assert!(!ran.stderr.contains("warning"), "{ran:?}");
}

#[test]
fn checks_that_the_token_cannot_see_are_not_taken_for_absent() {
    let review = Review::new("");
    review.report("unit", PASSING).ok();
    review.check("test", "failure");
    let token = "contents: write, issues: write, pull-requests: write, statuses: write";
    let gate = review.baton("gate 2 --json").token(&review.actions_token(token));
    assert_eq!(verdict_of(gate), "needs-manual evidence");
}

#[test]
fn the_fix_for_a_broken_config_can_be_given_its_status() {
    let world = World::with_config("gate: { requires: [test] }");
    let head = world.user("writer").commit("fix", "Mend", &[(".github/baton.yml", "version: 1")]);
    let pull = world.user("writer").open_pull("fix");
    world.without_writes(|| world.baton(&format!("gate {pull}")).exits(2));
    let fixed = world.write_file("fixed.yml", "version: 1");
    world.baton(&format!("gate {pull} --config")).arg(fixed).ok();
    assert_eq!(status_of(&world, &head).state, "success");
}

#[test]
fn the_action_takes_reports_and_a_pull_request_and_gives_the_verdict() {
    let review = Review::new("");
    review.write_file("one report.xml", PASSING);
    review.write_file("two.xml", PASSING);
    let payload =
        serde_json::json!({ "pull_request": { "number": PULL, "head": { "sha": review.head() } } });
    let action = |command| {
        let reports = "one *.xml\r\n\n  two.xml\n";
        review.action(&[("COMMAND", command), ("PULL-REQUEST", "2"), ("REPORTS", reports)])
    };
    assert_eq!(action("gate").as_step(3).outputs["verdict"], "needs-manual");

    // The job has checked out a trial merge, which stands for the head.
    let job = action("evidence")
        .input("NAME", "test (linux)")
        .env("GITHUB_EVENT_NAME", "pull_request")
        .env("GITHUB_EVENT_PATH", review.write_file("event.json", payload.to_string()))
        .env("GITHUB_SHA", "f".repeat(40));
    job.as_step(0);
    assert_has(&review.text(), "test (linux) | `one report.xml`, `two.xml` | 4 passed |");
    assert_eq!(action("gate").as_step(0).outputs["verdict"], "pass");

    let pr = action("pr").input("ISSUE", "1").input("CLAIM", &review.claimed.id);
    assert_eq!(pr.env("GITHUB_SHA", review.head()).as_step(0).outputs["verdict"], "pass");
    assert_has(&review.text(), "| 8 passed |");
}

#[test]
fn a_dependabot_run_that_may_write_sets_the_status() {
    let world = World::new();
    let bot = world.user("dependabot[bot]");
    let bump = bot.commit("dependabot/serde", "Bump serde", &[("Cargo.lock", "a")]);
    bot.open_pull("dependabot/serde");
    world.deliver();
    assert_eq!(status_of(&world, &bump).state, "success");
}

#[test]
fn a_private_apps_check_counts_and_its_rerun_replaces_it() {
    let review = Review::green("");
    review.configure(|settings| settings.forbidden_fields = vec!["app"]);
    assert_eq!(review.verdict(), "pass");
    for (conclusion, passes) in [("failure", false), ("success", true)] {
        let run = CheckRun::completed("scan", conclusion);
        let run = CheckRun { app: "scanner".into(), workflow: None, ..run };
        review.advance(MINUTE);
        review.set_check(&review.claimed.branch, run);
        assert_eq!(review.verdict() == "pass", passes);
    }
    review.configure(|settings| settings.forbidden_fields = vec!["conclusion"]);
    assert_has(&review.verdict(), "needs-manual");
}
