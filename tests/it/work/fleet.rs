//! Several workers on one queue.

use rustix::process::Signal;

use super::*;

/// Leaves a process with no trace of the agent in its session, its folder or its environment.
const DAEMON: &str = r#"if command -v setsid; then
  (cd /; setsid env -i sh -c 'echo $$; exec sleep 600 >&- 2>&-' 2>&1 &) | tee "$OUT/daemon" >>"$OUT/all-pids"; fi"#;

fn outcomes(running: impl IntoIterator<Item = Running>) -> Vec<Value> {
    let each = running.into_iter().flat_map(|running| {
        let ran = running.wait();
        ran.json()["issues"].as_array().unwrap_or_else(|| panic!("{ran:?}")).clone()
    });
    each.collect()
}

#[test]
fn three_workers_drain_thirty_issues_and_none_twice() {
    let world = project("");
    let issues: Vec<_> = (1..=30).map(|n| ready(&world, &format!("Add sum {n}"), &[])).collect();
    let workers = ["worker-a", "worker-b", "worker-c"].map(|name| Worker::new(&world, name));
    let agent = format!(r#"echo "$BATON_ISSUE" >>"$OUT/runs"; {SOLVE}"#);
    // As on laptops. A workflow's token has a fifth of a person's hourly quota.
    let token = world.user("writer").token();
    let start = |worker: &Worker| worker.work("--jobs 2 --json", &agent).token(&token).spawn();
    let outcomes = outcomes(workers.each_ref().map(start));

    let mut runs: Vec<u64> = seen(&world, "runs").lines().map(|it| it.parse().unwrap()).collect();
    runs.sort_unstable();
    assert_eq!(runs, issues);
    assert!(outcomes.iter().all(|it| it["outcome"] == "done"), "{outcomes:#?}");
    let mut pulls = world.pulls();
    pulls.sort_by_key(|pull| pull.closes.clone());
    assert_eq!(pulls.len(), 30);
    for (issue, pull) in issues.into_iter().zip(pulls) {
        assert_eq!(pull.closes, [issue]);
        assert_eq!(world.labels(issue), ["ai:pr-opened"]);
        assert_eq!(files(&world, &pull.head), [format!("sums/{issue}.sh")]);
        ["sh test.sh", "2 passed", &pull.head_sha[..7]]
            .iter()
            .for_each(|it| assert_has(&pull.body, it));
    }
    workers.iter().for_each(Worker::assert_tidy);
    let folder = Path::new(text(&outcomes[0], "log")).parent().unwrap();
    assert!(fs::read_dir(folder).unwrap().all(|entry| entry.unwrap().path().is_file()));
}

#[test]
fn bad_agents_and_a_killed_worker_lose_no_commit_and_leave_no_process() {
    let world = project(
        "claim: { max_attempts: 2 }
work:
  max_failures: 0
  stages: [{ name: quick, label: endless, timeout: 3s }, { name: agent, unless_label: endless }]",
    );
    let killed = ready(&world, "Killed", &[]);
    let [crash, children, nothing] =
        ["Crash", "Children", "Nothing"].map(|it| ready(&world, it, &[]));
    let [hang, flood] = ["Hang", "Flood"].map(|title| ready(&world, title, &["endless"]));
    let agent = format!(
        r#"[ "$BATON_ISSUE" = {nothing} ] && exit
        echo $$ >>"$OUT/all-pids"; echo $$ >>"note-$BATON_ISSUE"
        git add . && git commit -qm Note && git rev-parse HEAD >>"$OUT/commits-$BATON_ISSUE"
        case $BATON_ISSUE in
          {killed}) [ -e "$OUT/pids-{killed}" ] || {{ {DAEMON}; {HANG}; }}; {SOLVE} ;;
          {crash}) {SOLVE}; kill -s SEGV $$ ;;
          {children}) {SOLVE}; sleep 600 & echo $! >>"$OUT/all-pids"
            if command -v setsid; then setsid sleep 600 & echo $! >>"$OUT/all-pids"; fi; {DAEMON} ;;
          {hang}) trap '' TERM; sleep 600 & echo $! >>"$OUT/all-pids"; wait ;;
          {flood}) exec yes ;;
        esac"#
    );
    let workers = ["worker-a", "worker-b"].map(|name| Worker::new(&world, name));
    let state =
        |issue| Vec::from_iter(world.labels(issue).into_iter().filter(|it| it != "endless"));
    let doomed = workers[0].work("--issue 1", &agent).spawn();
    let orphans = hanging(&world, killed);
    doomed.signal(Signal::KILL);
    doomed.wait();
    eventually(|| are_gone(&orphans));

    let first = outcomes([workers[1].work("--jobs 5 --json", &agent).spawn()]);
    assert_eq!(first.len(), 5, "{first:#?}");
    assert_eq!(world.labels(killed), ["ai:working"]);
    for issue in [crash, nothing, hang, flood] {
        assert_eq!(state(issue), [READY]);
    }

    world.advance(2 * HOUR);
    let second = outcomes([workers[0].work("--jobs 5 --json", &agent).spawn()]);
    for (issue, label, detail) in [
        (killed, "ai:pr-opened", "/pull/"),
        (children, "ai:pr-opened", "/pull/"),
        (crash, "ai:needs-human", "agent exited with 139"),
        (nothing, "ai:needs-human", "the agent changed nothing"),
        (hang, "ai:needs-human", "quick did not finish in 3s"),
        (flood, "ai:needs-human", "quick did not finish in 3s"),
    ] {
        let outcome =
            second.iter().chain(&first).find(|it| text(it, "issue").parse() == Ok(issue)).unwrap();
        assert_has(text(outcome, "detail"), detail);
        assert!(fs::metadata(text(outcome, "log")).unwrap().len() < 5 << 20);
        assert_eq!(state(issue), [label]);
        let commits = fs::read_to_string(world.dir.path().join(format!("commits-{issue}")));
        for commit in commits.unwrap_or_default().lines() {
            git(
                &world.git_path(),
                &["merge-base", "--is-ancestor", commit, text(outcome, "branch")],
            );
        }
    }
    assert_eq!(seen(&world, "commits-1").lines().count(), 2);
    assert_eq!(files(&world, "ai/issue-2-crash"), ["note-2", "sums/2.sh"]);
    eventually(|| are_gone(&seen(&world, "all-pids")));
    workers.iter().for_each(Worker::assert_tidy);
}

#[test]
fn a_watching_worker_takes_what_becomes_ready() {
    let world = project("work: { poll: 1s }");
    let worker = Worker::new(&world, "worker-a");
    world.take_requests();
    let running = worker.work("--watch --max 1", SOLVE).spawn();
    eventually(|| world.requests().len() > 4);
    let issue = ready(&world, "Add a sum", &[]);
    assert_eq!(running.wait().says("waiting for a ready issue").code, 0);
    assert_eq!(world.labels(issue), ["ai:pr-opened"]);
}

#[test]
#[cfg(target_os = "linux")]
fn a_daemon_lives_while_another_job_may_be_using_it_and_no_longer() {
    let world = project("work: { poll: 1s }");
    let (first, second) = (ready(&world, "Start it", &[]), ready(&world, "Use it", &[]));
    let agent = format!(
        r#"{SOLVE}; if [ "$BATON_ISSUE" = {first} ]; then
          until [ -e "$OUT/waiting" ]; do sleep 0.1; done; {DAEMON}
        else
          touch "$OUT/waiting"; until [ -e "$OUT/go" ]; do sleep 0.1; done
        fi"#
    );
    let worker = Worker::new(&world, "worker-a");
    let running = worker.work("--jobs 2 --watch", &agent).spawn();
    eventually(|| {
        world.labels(first) == ["ai:pr-opened"]
            && git(&worker.clone, &["worktree", "list"]).lines().count() == 2
    });
    let daemon = seen(&world, "daemon");
    assert!(!are_gone(&daemon));

    fs::write(world.dir.path().join("go"), "").unwrap();
    eventually(|| are_gone(&daemon));
    assert_eq!(world.labels(second), ["ai:pr-opened"]);
    running.signal(Signal::TERM);
    assert_eq!(running.wait().code, 143);
}
