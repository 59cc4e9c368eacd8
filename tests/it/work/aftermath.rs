//! What is left after a worker has lost its terminal, been suspended or been killed.

use rustix::process::Signal;
use serde_json::json;

use super::*;

const BRANCH: &str = "ai/issue-1-add-a-sum";

#[tokio::test]
async fn a_terminal_that_closes_loses_no_work() {
    use rustix::pty::{OpenptFlags, grantpt, openpt, ptsname, unlockpt};
    use tokio::signal::unix::{SignalKind, signal};
    // Under `nohup` the worker would inherit "ignore hangups". A handler is not inherited.
    let _handler = signal(SignalKind::hangup()).unwrap();
    let world = project("");
    let issue = ready(&world, "Add a sum", &[]);
    let terminal = openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY).unwrap();
    rustix::io::fcntl_setfd(&terminal, rustix::io::FdFlags::CLOEXEC).unwrap();
    grantpt(&terminal).and_then(|()| unlockpt(&terminal)).unwrap();
    let name = ptsname(&terminal, []).unwrap();
    let line = || fs::File::options().write(true).open(name.to_str().unwrap()).unwrap();

    let worker = Worker::new(&world, "worker-a");
    let Call(mut call) = worker.work("", &format!("{SOLVE}; {HANG}")).env("TERM", "xterm");
    let running = Running(call.stdout(line()).stderr(line()).spawn().unwrap());
    let pids = hanging(&world, issue);
    drop(terminal);
    running.signal(Signal::HUP);
    assert_eq!(running.wait().code, 129);
    assert!(are_gone(&pids));
    assert_eq!(files(&world, BRANCH), ["sums/1.sh"]);
    world.assert_rests_at(issue, READY);
}

#[test]
fn an_agent_that_finished_while_the_worker_was_suspended_has_not_timed_out() {
    let world = project("work: { stages: [{ name: agent, timeout: 3s }] }");
    let issue = ready(&world, "Add a sum", &[]);
    let agent = format!(r#"{SOLVE}; kill -s STOP $PPID; echo $$ >"$OUT/pids-1"; sleep 0.2"#);
    let running = Worker::new(&world, "worker-a").work("", &agent).spawn();
    let pid = hanging(&world, issue);
    std::thread::sleep(std::time::Duration::from_secs(3));
    eventually(|| !cfg!(target_os = "linux") || are_gone(&pid));
    running.signal(Signal::CONT);
    assert_eq!(running.wait().says("done").code, 0);
}

#[test]
fn what_a_killed_setup_or_check_left_is_not_taken_for_work() {
    let mess = format!(r#"[ -e "$OUT/pids-1" ] || {{ touch junk; echo >>test.sh; {HANG}; }}"#);
    let (setup, check) = (
        json!({ "work": { "setup": mess } }),
        json!({ "checks": [{ "name": "test", "run": mess }] }),
    );
    for (config, signal) in [(&setup, Signal::KILL), (&check, Signal::KILL), (&check, Signal::TERM)]
    {
        let world = project("");
        world.set_config(&config.to_string());
        let issue = ready(&world, "Add a sum", &[]);
        let worker = Worker::new(&world, "worker-a");
        let doomed = worker.work("", SOLVE).spawn();
        let pids = hanging(&world, issue);
        doomed.signal(signal);
        doomed.wait();
        eventually(|| are_gone(&pids));
        world.advance(2 * HOUR);
        worker.once(SOLVE, 0);
        assert_eq!(files(&world, BRANCH), ["sums/1.sh"], "{config}");
    }
}

#[test]
#[cfg(target_os = "linux")]
fn the_next_run_starts_by_ending_what_a_killed_worker_left() {
    let world = project("");
    let issue = ready(&world, "Add a sum", &[]);
    let worker = Worker::new(&world, "worker-a");
    let agent = format!(r#"cd /; setsid sleep 600 & echo $! >"$OUT/stray"; {HANG}"#);
    let doomed = worker.work("--dir ../trees", &agent).spawn();
    hanging(&world, issue);
    doomed.signal(Signal::KILL);
    doomed.wait();
    git(&worker.clone, &["worktree", "remove", "--force", "../trees/1"]);

    let next = worker.work("--watch", SOLVE).spawn();
    eventually(|| are_gone(&seen(&world, "stray")));
    next.signal(Signal::TERM);
    next.wait().says("ended what was left running:").says("sleep");
}

#[test]
fn a_killed_agents_edit_to_a_file_of_the_setup_is_its_work() {
    let world = project("work: { setup: '[ -e golden ] || echo made >golden' }");
    let issue = ready(&world, "Add a sum", &[]);
    let worker = Worker::new(&world, "worker-a");
    let doomed = worker.work("", &format!("echo edited >golden; {HANG}")).spawn();
    let pids = hanging(&world, issue);
    doomed.signal(Signal::KILL);
    doomed.wait();
    eventually(|| are_gone(&pids));
    world.advance(2 * HOUR);
    worker.once(SOLVE, 0);
    assert_eq!(world.file(BRANCH, "golden").unwrap(), "edited\n");
}

#[test]
#[cfg(target_os = "linux")]
fn under_nohup_a_hang_up_stops_nothing() {
    let world = project("");
    ready(&world, "Add a sum", &[]);
    let worker = Worker::new(&world, "worker-a");
    let Call(call) = worker.work("", &format!("kill -s HUP $PPID; sleep 0.5; {SOLVE}"));
    let mut nohup = std::process::Command::new("nohup");
    nohup.arg(call.get_program()).args(call.get_args()).current_dir(&worker.clone).env_clear();
    nohup.envs(call.get_envs().filter_map(|(name, value)| Some((name, value?))));
    Call(nohup).ok().says("done");
}
