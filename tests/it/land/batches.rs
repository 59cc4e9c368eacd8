//! Testing with the base, and what may happen while that goes on.

use sandbox::{Fault, When};

use super::*;

fn merges() -> When {
    When::mentions("mergePullRequest")
}

/// Of two that pass alone and fail together, the second goes to rework with the output.
#[test]
fn what_merges_was_judged() {
    let project = Project::new(ON_GATE);
    let [left, other, right, last] = ["left", "a", "right", "b"].map(|file| project.adding(file));
    let landed = [left.pull, other.pull, last.pull];
    assert_eq!(landing(project.land(""), 3), json!([landed, [[right.pull, "landing"]]]));
    assert_eq!(project.take_runs(), 5);
    assert_eq!(objections(&project, right.pull), ["landing"]);
    assert_has(&project.body(right.pull), "the parts do not fit");
    assert_eq!(queue(&project, "--rework"), [right.issue]);
    let brief = project.call(&format!("brief {}", right.issue)).ok();
    brief.says("`test` fails once it is combined with `main`").says("the parts do not fit");

    project.land("").exits(5);
    assert_eq!(project.take_runs(), 0);
    // A waiver has it tested again, and does not merge it.
    say(&project, "maintainer", right.pull, "/baton waive landing it was flaky");
    assert_eq!(landing(project.land(""), 3), json!([[], [[right.pull, "landing"]]]));
    assert_eq!(objections(&project, right.pull), ["landing"]);
}

#[test]
fn a_batch_of_one_tests_each() {
    let project = Project::new("merge: { when: gate, batch: 1 }");
    let pulls = ["a", "b", "c"].map(|file| project.adding(file).pull);
    assert_eq!(landing(project.land(""), 0), json!([pulls, []]));
    assert_eq!(project.take_runs(), 3);
}

#[test]
fn a_conflict_goes_to_rework_even_before_github_has_seen_it() {
    let project = Project::new(ON_GATE);
    let [first, second] = ["one\n", "two\n"].map(|text| project.open(&[("same", text)], &[]));
    project.configure(|it| it.lag.mergeable_reads = 2);
    let json = project.land("--json").run().json();
    assert_eq!(
        [&json["landed"][0], &json["waiting"][0]["rule"]],
        [&json!(first.pull), &json!("conflict")]
    );
    assert_eq!(queue(&project, "--rework"), [second.issue]);
}

#[test]
fn on_a_red_base_nobody_is_blamed_and_the_fix_lands_first() {
    let project = Project::new(ON_GATE);
    let innocent = project.adding("a");
    project.maintainer().commit("main", "Break it", &[("broken", "")]);
    let red = project.land("").exits(1).says("`test` fails on main at");
    red.says("#2 waits (base): `main` is red, with it and without it");
    assert!(objections(&project, innocent.pull).is_empty());

    let fix = project.open(&[("test.sh", "exit 0\n")], &[]);
    project.maintainer().commit("main", "Break it more", &[("left", "")]);
    assert_eq!(landing(project.land(""), 0), json!([[innocent.pull, fix.pull], []]));
}

#[test]
fn a_hold_or_a_push_during_a_batch_cuts_it_short_and_the_base_is_tested() {
    for is_hold in [true, false] {
        let project = Project::new(ON_GATE);
        let [first, second] = ["a", "b"].map(|file| project.adding(file));
        let (issue, branch) = (second.issue, second.branch.clone());
        project.before(merges(), move |github| match is_hold {
            true => _ = github.maintainer().label(issue, "ai:blocked"),
            false => _ = github.user("writer").commit(&branch, "More", &[("broken", "")]),
        });
        let rule = if is_hold { "hold" } else { "evidence" };
        assert_eq!(landing(project.land(""), 0), json!([[first.pull], [[second.pull, rule]]]));
        assert_eq!((project.take_runs(), &lock(&project)["untested"]), (2, &json!(false)));
    }
}

#[test]
fn a_push_to_the_base_starts_it_again_a_bounded_number_of_times() {
    let project = Project::new(ON_GATE);
    let opened = project.adding("a");
    let push = r#"cd "$OUT/clone" && git pull -q && git -c user.name=a -c user.email=a@example.com commit -q --allow-empty -m More && git push -q"#;
    project.set_config(&format!("{ON_GATE}\nchecks: [{{ name: test, run: '{push}' }}]"));
    project.land("").exits(3).says("it did not merge: the base has moved");
    assert_eq!(project.history("main").iter().filter(|it| it.message.trim() == "More").count(), 3);
    assert_eq!(project.pull(opened.pull).state, "OPEN");
}

#[test]
fn a_push_in_the_window_before_the_merge_is_found_afterwards() {
    let project = Project::new(ON_GATE);
    let opened = project.adding("left");
    project.before(merges(), |github| {
        github.maintainer().commit("main", "Add the other part", &[("right", "")]);
    });
    assert_eq!(landing(project.land(""), 1), json!([[opened.pull], []]));
}

#[test]
fn a_lost_reply_or_a_passing_refusal_merges_once() {
    let project = Project::new(ON_GATE);
    let pulls = ["a", "b"].map(|file| project.adding(file).pull);
    project.configure(|it| it.base_modified_errors = 1);
    project.inject(merges().nth(2), Fault::DropAfter);
    assert_eq!(landing(project.land(""), 0), json!([pulls, []]));
    assert_eq!(project.take_runs(), 1);
    assert_eq!(project.branches(), ["main"]);
}

#[test]
fn a_merge_that_somebody_else_made_first_is_not_reported() {
    let project = Project::new(ON_GATE);
    let pull = project.adding("a").pull;
    project.before(merges(), move |github| _ = github.maintainer().merge(pull));
    assert_eq!(landing(project.land(""), 5), json!([[], []]));
}

#[test]
fn a_killed_landing_holds_the_lock_for_its_lease_and_the_next_tests_the_base() {
    let project = Project::new(ON_GATE);
    let record = |expires_at| {
        let holder = json!({ "by": "other", "run": "1", "expires_at": expires_at });
        format!("baton\n\n{}", json!({ "version": 1, "holder": holder, "untested": true }))
    };
    let write = |message: &str| {
        project.maintainer().overwrite_ref("refs/baton/land/main", message, &[("README", "")]);
    };
    write(&record("2999-01-01T00:00:00Z"));
    project.without_writes(|| project.land("").exits(5));

    write(&record("2000-01-01T00:00:00Z"));
    project.land("").exits(5);
    assert_eq!((project.take_runs(), &lock(&project)["untested"]), (1, &json!(false)));

    write("baton\n\nnonsense");
    project.land("").exits(1).says("git push origin :refs/baton/land/main");
}

#[test]
fn several_landings_at_once_merge_each_once() {
    let project = Project::new(ON_GATE);
    let pulls = ["a", "b", "c"].map(|file| json!(project.adding(file).pull));
    let running = [(); 3].map(|()| project.land("--json").spawn());
    let landed = running.map(|it| it.wait().json()["landed"].as_array().unwrap().clone()).concat();
    assert_eq!((landed.as_slice(), project.take_runs()), (pulls.as_slice(), 1));
}

#[test]
fn a_change_to_the_config_ends_the_landing() {
    let project = Project::new("merge:");
    let config = "merge:\nchecks: [{ name: lint, run: '[ ! -e a ]' }]";
    let pulls = [project.open(&[(CONFIG, config)], &[]).pull, project.adding("a").pull];
    pulls.iter().for_each(|pull| _ = project.maintainer().review(*pull, "APPROVED", ""));
    assert_eq!(landing(project.land(""), 0), json!([[pulls[0]], [[pulls[1], "config"]]]));
    assert_eq!(landing(project.land(""), 3), json!([[], [[pulls[1], "landing"]]]));
}

#[test]
fn githubs_refusal_is_shown_and_not_tested_again() {
    let project = Project::new(ON_GATE);
    project.configure(|it| it.base_modified_errors = 100);
    let opened = project.adding("a");
    for code in [3, 5] {
        assert_eq!(landing(project.land(""), code), json!([[], [[opened.pull, "merge"]]]));
    }
    assert_has(&project.body(opened.pull), "It did not merge: GitHub answered");
    assert_eq!((project.take_runs(), queue(&project, "--rework")), (1, vec![]));
    project.configure(|it| it.base_modified_errors = 0);
    project.push("main", "b");
    project.land("").ok();
}

#[test]
fn a_broken_setup_is_named() {
    let project = Project::new(&format!("{ON_GATE}\nwork: {{ setup: exit 1 }}"));
    project.adding("a");
    project.land("").exits(1).says("`work.setup` fails on main");
}
