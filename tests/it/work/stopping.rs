//! Holds, lost claims, outages and Ctrl-C.

use rustix::process::Signal;
use sandbox::{Fault, When};

use super::*;

const BRANCH: &str = "ai/issue-1-add-a-sum";

/// Goes on once the test has made the file `go`.
const AWAIT: &str = r#"echo $$ >"$OUT/pids-1"; until [ -e "$OUT/go" ]; do sleep 0.1; done"#;

#[test]
fn a_hold_stops_the_agent_within_one_heartbeat_and_the_kept_work_goes_on_later() {
    let world = project("work: { poll: 1s }");
    let issue = ready(&world, "Add a sum", &[]);
    let worker = Worker::new(&world, "worker-a");
    let running = worker.work("--max 1 --json", &format!("{SOLVE}; {HANG}")).spawn();
    let pids = hanging(&world, issue);
    world.advance(MINUTE);
    world.maintainer().label(issue, "ai:blocked");
    world.take_requests();
    let ran = running.wait();
    assert!(ran.code == 4 && are_gone(&pids), "{ran:?}");
    // Counted and not timed: the look that sees the hold, the renewal that it refuses, the closing
    // sync, and at most one look that had begun before. A second beat would make two more.
    let reads =
        world.requests().iter().filter(|it| it.operation.as_deref() == Some("Issue")).count();
    assert!((1..=4).contains(&reads), "{reads} reads");

    let kept = ran.json()["issues"][0]["kept"].as_str().unwrap().to_owned();
    ran.says(&format!("the work is kept in {kept}"));
    assert_eq!(git(Path::new(&kept), &["diff", "--name-only", "main", "HEAD"]), "sums/1.sh");
    assert!(files(&world, BRANCH).is_empty());
    world.assert_rests_at(issue, "ai:blocked");

    world.advance(MINUTE);
    world.label(issue, READY);
    assert_eq!(worker.once("grep -q 'An earlier attempt' $BATON_BRIEF", 0)["outcome"], "done");
    assert_eq!(files(&world, BRANCH), ["sums/1.sh"]);
    worker.assert_tidy();
}

#[test]
fn a_claim_lost_after_the_last_heartbeat_pushes_nothing() {
    let world = project("");
    let issue = ready(&world, "Add a sum", &[]);
    let running = Worker::new(&world, "worker-a").work("", &format!("{SOLVE}; {AWAIT}")).spawn();
    hanging(&world, issue);
    world.baton("release 1 --force").ok();
    world.claim(issue, "worker-b");
    world.write_file("go", "");
    assert_eq!(running.wait().says("worker-b holds it now").says("Kept: ").code, 4);
    assert!(files(&world, BRANCH).is_empty());
}

#[test]
fn the_lease_is_renewed_and_an_outage_that_outlasts_it_stops_the_agent() {
    let world = project("claim: { lease: 3s }");
    let issue = ready(&world, "Add a sum", &[]);
    let running =
        Worker::new(&world, "worker-a").work("--max 1", &format!("{SOLVE}; {HANG}")).spawn();
    let pids = hanging(&world, issue);
    let sequence = || world.claim_record(issue)["sequence"].as_u64().unwrap();
    let before = sequence();
    eventually(|| sequence() >= before + 2);
    world.inject(When::matching(|_| true).always(), Fault::Status(503));
    let ran = running.wait().says("the lease ran out").says("Kept: ");
    assert!(ran.code == 4 && are_gone(&pids) && files(&world, BRANCH).is_empty(), "{ran:?}");
}

#[test]
fn a_short_outage_is_waited_out() {
    let world = project("work: { poll: 1s }");
    let issue = ready(&world, "Add a sum", &[]);
    world.inject(When::mentions("createPullRequest").times(2), Fault::Status(502));
    assert_eq!(Worker::new(&world, "worker-a").once(SOLVE, 0)["outcome"], "done");
    assert_eq!((world.pulls().len(), world.labels(issue)), (1, vec!["ai:pr-opened".to_owned()]));
}

#[test]
fn ctrl_c_saves_the_work_and_counts_no_attempt() {
    for (signal, code) in [(Signal::INT, 130), (Signal::TERM, 143)] {
        let world = project("");
        let issues =
            ["Add a sum", "Add another", "Not begun"].map(|title| ready(&world, title, &[]));
        let worker = Worker::new(&world, "worker-a");
        let running = worker.work("--jobs 2", &format!("{SOLVE}; {HANG}")).spawn();
        let pids = hanging(&world, issues[0]) + &hanging(&world, issues[1]);
        running.signal(signal);
        assert_eq!(running.wait().says("interrupted").code, code);
        assert!(are_gone(&pids) && world.comments(issues[2]).is_empty());
        for issue in &issues[..2] {
            let record = world.claim_record(*issue);
            assert_eq!(files(&world, text(&record, "branch")), [format!("sums/{issue}.sh")]);
            assert_eq!(record["failures"], 0);
            world.assert_rests_at(*issue, READY);
        }
        worker.assert_tidy();
    }
}

#[test]
fn a_second_ctrl_c_quits_at_once_and_keeps_the_worktree() {
    let world = project("");
    let issue = ready(&world, "Add a sum", &[]);
    let worker = Worker::new(&world, "worker-a");
    let running = worker.work("", &format!("{SOLVE}; {HANG}")).spawn();
    let pids = hanging(&world, issue);
    world.inject(When::matching(|_| true).always(), Fault::Hang);
    running.signal(Signal::INT);
    eventually(|| are_gone(&pids));
    running.signal(Signal::INT);
    assert_eq!(running.wait().says("quit before the work was saved").code, 130);
    assert_eq!(git(&worker.clone, &["worktree", "list"]).lines().count(), 2);
}

#[test]
fn after_a_kill_another_machine_goes_on_from_the_last_finished_stage() {
    let world = project("work: { stages: [{ name: build }, { name: polish }] }");
    let issue = ready(&world, "Add a sum", &[]);
    let agent = format!(r#"if [ "$BATON_STAGE" = build ]; then {SOLVE}; else {HANG}; fi"#);
    let running = Worker::new(&world, "worker-a").work("", &agent).spawn();
    let pids = hanging(&world, issue);
    running.signal(Signal::KILL);
    running.wait();
    eventually(|| are_gone(&pids));

    let (worker, agent) =
        (Worker::new(&world, "worker-b"), r#"echo "$BATON_STAGE" >>"$OUT/stages""#);
    worker.work("", agent).exits(5);
    world.advance(2 * HOUR);
    assert_eq!(worker.once(agent, 0)["outcome"], "done");
    assert_eq!(
        (seen(&world, "stages"), files(&world, BRANCH)),
        ("polish\n".into(), vec!["sums/1.sh".into()])
    );
}

#[test]
fn a_failure_has_its_cause_and_tells_the_next_worker_what_to_do() {
    let cases = [
        (BOTCH, "tests", "Run the failing check"),
        ("true", "unclear", "Say in the issue"),
        ("sleep 600", "timeout", "split the issue"),
        ("exit 9", "other", "Go on from the branch"),
    ];
    for (agent, cause, next) in cases {
        let limit = if cause == "timeout" { "1s" } else { "10m" };
        let world = project(&format!("work: {{ fix_rounds: 0, timeout: {limit} }}"));
        let issue = ready(&world, "Add a sum", &[]);
        Worker::new(&world, "w").work("", agent).run();
        assert_eq!(world.status(issue)["attempts"][0]["cause"], cause);
        world.baton("brief 1").ok().says(next);
    }
}
