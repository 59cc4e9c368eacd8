//! A check that fails on the base too costs no attempt.

use super::repository::{BRANCH, one_issue};
use super::*;

fn set_base(world: &World, sum: u8) -> String {
    world.maintainer().commit("main", "Change a sum", &[("sums/0.sh", &format!("echo {sum}\n"))])
}

fn outcomes(ran: &Ran) -> Vec<String> {
    let all = ran.json()["issues"].take();
    all.as_array().unwrap().iter().map(|it| text(it, "outcome").to_owned()).collect()
}

fn none_is_counted_and_all_go_through(count: usize) {
    let world = project("claim: { max_attempts: 1 }\nwork: { fix_rounds: 1 }");
    let issues = Vec::from_iter((0..count).map(|n| ready(&world, &format!("Add sum {n}"), &[])));
    let red = set_base(&world, 5);
    let reason = format!("the base is red at {red}: check test fails there too");
    let workers = ["worker-a", "worker-b"].map(|name| Worker::new(&world, name));
    let token = world.user("writer").token();
    let work = |worker: &Worker, options| worker.work(options, SOLVE).token(&token);
    for worker in workers.iter().cycle().take(count) {
        assert_eq!(outcomes(&work(worker, "--json").exits(1).says(&reason)), ["red-base"]);
    }
    for &issue in &issues {
        let record = world.claim_record(issue);
        assert_eq!(record["failures"], 0);
        assert_eq!(record["attempts"].as_array().unwrap().len(), 1);
        assert_eq!(record["attempts"][0]["ending"], "abandoned");
        assert_eq!(record["attempts"][0]["reason"], *reason);
        assert_eq!(files(&world, text(&record, "branch")), [format!("sums/{issue}.sh")]);
        assert_eq!(world.labels(issue), [READY]);
    }
    assert!(queue(&world, "").is_empty());
    let explained = world.baton("queue --explain --json").run().stdout;
    assert_eq!(
        explained.matches(&format!("waits for main to move, since {reason}")).count(),
        count
    );
    world.without_writes(|| work(&workers[0], "").exits(5));
    world.take_requests();
    world.baton("claim --next").exits(5);
    let requests = world.requests();
    assert!(requests.len() <= 9, "{requests:#?}");

    set_base(&world, 4);
    assert_eq!(queue(&world, ""), issues);
    assert_eq!(outcomes(&work(&workers[1], "--jobs 2 --json").ok()), vec!["done"; count]);
    for issue in issues {
        assert_eq!(world.labels(issue), ["ai:pr-opened"]);
        assert_eq!(world.claim_record(issue)["failures"], 0);
    }
    workers.iter().for_each(Worker::assert_tidy);
}

#[test]
fn three_issues_outlast_a_red_base() {
    none_is_counted_and_all_go_through(3);
}

#[test]
#[ignore = "slow: .ci/checks/fleet runs it"]
fn twenty_issues_outlast_a_red_base() {
    none_is_counted_and_all_go_through(20);
}

#[test]
fn a_failure_of_the_issues_own_counts_even_on_a_red_base() {
    let world = one_issue("work: { fix_rounds: 0 }");
    set_base(&world, 5);
    assert_eq!(Worker::new(&world, "worker-a").once(BOTCH, 1)["outcome"], "failed");
    assert_eq!(world.claim_record(1)["failures"], 1);
    assert_eq!(queue(&world, ""), [1]);
}

#[test]
fn an_issue_that_is_named_is_taken_since_it_may_be_the_fix() {
    let world = one_issue("work: { fix_rounds: 0 }");
    let other = ready(&world, "Add another", &[]);
    set_base(&world, 5);
    let worker = Worker::new(&world, "worker-a");
    for _ in 0..2 {
        assert_eq!(worker.once(SOLVE, 1)["outcome"], "red-base");
    }
    world.baton(&format!("claim {other}")).ok();
    worker.work("--issue 1", "echo 'echo 4' >sums/0.sh").ok();
    assert_eq!(files(&world, BRANCH), ["sums/0.sh", "sums/1.sh"]);
}

#[test]
fn jobs_share_one_run_on_the_base_and_a_watching_worker_waits_for_it_to_move() {
    let world = project("");
    world.set_config(
        r#"checks: [{ name: test, run: 'ls sums | wc -l >>"$OUT/sums"; sh test.sh >/dev/null' }]
work: { fix_rounds: 0, poll: 1s, max_failures: 1 }"#,
    );
    let issues = ["One", "Two", "Three"].map(|title| ready(&world, title, &[]));
    set_base(&world, 5);
    let worker = Worker::new(&world, "worker-a");
    let agent = format!(
        r#"{SOLVE}; touch "$OUT/began-$BATON_ISSUE"
        until [ "$(ls "$OUT" | grep -c began)" -ge 2 ]; do sleep 0.1; done"#
    );
    let running = worker.work("--watch --jobs 2 --max 5 --json", &agent).spawn();
    let began = |issue: &u64| world.dir.path().join(format!("began-{issue}")).exists();
    eventually(|| {
        let is_back = |issue: &&u64| began(issue) && world.labels(**issue) == [READY];
        issues.iter().filter(is_back).count() == 2
    });
    std::thread::sleep(std::time::Duration::from_secs(2));
    assert_eq!(issues.into_iter().filter(began).count(), 2);
    assert_eq!(seen(&world, "sums").split_whitespace().filter(|it| *it == "1").count(), 1);

    set_base(&world, 4);
    let ran = running.wait().exited(0).says("waiting for the base to move");
    assert_eq!(outcomes(&ran), ["red-base", "red-base", "done", "done", "done"]);
}

#[test]
fn a_rework_that_met_a_red_base_need_not_change_anything_again() {
    let world = one_issue("work: { fix_rounds: 0 }");
    let worker = Worker::new(&world, "worker-a");
    worker.once(SOLVE, 0);
    world.maintainer().review(2, "CHANGES_REQUESTED", "Multiply instead");
    set_base(&world, 5);
    let agent = "echo 'echo $((2 * 2))' >sums/1.sh";
    worker.work("--rework", agent).exits(1).says("the base is red");
    worker.work("--rework", agent).exits(5);
    set_base(&world, 4);
    worker.work("--rework", agent).ok();
    assert_eq!(world.claim_record(1)["failures"], 0);
    assert_has(&world.pull(2).body, &world.pull(2).head_sha[..7]);
}
