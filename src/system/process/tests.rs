use std::future::pending;

use tokio::sync::Notify;

use super::*;

async fn run(command: &Command) -> (u8, Ending, String) {
    let mut output = Vec::new();
    let exit = command.run(|_, chunk| output.extend_from_slice(chunk), pending()).await.unwrap();
    (exit.code, exit.ending, String::from_utf8(output).unwrap())
}

/// Holds a pipe that the command and all its children inherit. It closes when the last has died.
struct Witness(tempfile::TempDir, std::fs::File);

impl Witness {
    fn new() -> Self {
        use rustix::fs::{Mode, OFlags};
        let dir = tempfile::tempdir().unwrap();
        let fifo = dir.path().join("fifo");
        assert!(std::process::Command::new("mkfifo").arg(&fifo).status().unwrap().success());
        let reader = rustix::fs::open(&fifo, OFlags::NONBLOCK | OFlags::CLOEXEC, Mode::empty());
        Self(dir, reader.unwrap().into())
    }

    fn command(&self, script: &str) -> Command {
        let command = Command::shell(&format!("exec 3>fifo; {script}"), self.0.path());
        Command { grace: Duration::from_millis(100), ..command }
    }

    async fn assert_none_left(mut self) {
        let closed = async {
            while io::Read::read(&mut self.1, &mut [0]).is_err() {
                sleep(group::POLL).await;
            }
        };
        timeout(Duration::from_secs(20), closed).await.expect("a process is still running");
    }
}

#[tokio::test]
async fn exit_codes_are_those_of_a_shell() {
    for (script, code) in [("true", 0), ("exit 7", 7), ("kill -TERM $$", 143)] {
        assert_eq!(run(&Command::shell(script, ".")).await, (code, Ending::Finished, "".into()));
    }
    for (program, expected) in [("./no-such-program", 127), ("./Cargo.toml", 126)] {
        let (code, ending, output) = run(&Command::new(program, [""], ".")).await;
        assert_eq!((code, ending), (expected, Ending::NotStarted));
        assert!(output.starts_with(&format!("cannot run {program}")));
    }
}

#[tokio::test]
async fn the_command_gets_its_directory_variables_and_input() {
    let command = Command {
        env: vec![("ADDED".into(), "yes".into())],
        withhold: vec!["CARGO_PKG_NAME".into()],
        stdin: Stdin::Bytes(vec![b'x'; 300_000]),
        ..Command::shell("pwd; echo $ADDED ${CARGO_PKG_NAME:-withheld}; cat", "/")
    };
    assert!(std::env::var_os("CARGO_PKG_NAME").is_some());
    assert!(run(&command).await.2 == format!("/\nyes withheld\n{}", "x".repeat(300_000)));
}

#[tokio::test]
async fn input_that_is_never_read_does_not_hang_it() {
    let command = Command { stdin: Stdin::Bytes(vec![0; 300_000]), ..Command::shell("true", ".") };
    assert_eq!(run(&command).await.0, 0);
}

#[tokio::test]
async fn a_child_left_with_the_pipe_open_is_killed() {
    let witness = Witness::new();
    let command = witness.command("trap '' TERM; sleep 600 & echo done");
    assert_eq!(run(&command).await, (0, Ending::Finished, "done\n".into()));
    witness.assert_none_left().await;
}

#[tokio::test]
async fn a_timeout_ends_a_group_that_ignores_signals_and_prints_without_end() {
    let witness = Witness::new();
    let command = witness.command("trap '' TERM; sleep 600 & yes");
    let command = Command { timeout: Some(Duration::from_millis(200)), ..command };
    let exit = command.run(|_, _| {}, pending()).await;
    assert_eq!(exit, Ok(Exit { code: 124, ending: Ending::TimedOut }));
    witness.assert_none_left().await;
}

#[tokio::test]
async fn a_cancelled_command_may_clean_up_but_does_not_succeed() {
    let script = "trap 'echo tidy; exit 0' TERM; echo up; while :; do sleep 0.05; done 2>&-";
    let (up, mut output) = (Notify::new(), Vec::new());
    let sink = |_, chunk: &[u8]| {
        output.extend_from_slice(chunk);
        up.notify_one();
    };
    let cancel = async {
        up.notified().await;
        Signal::TERM
    };
    let exit = Command::shell(script, ".").run(sink, cancel).await;
    assert_eq!(exit, Ok(Exit { code: 143, ending: Ending::Cancelled }));
    assert_eq!(output, b"up\ntidy\n");
}

#[tokio::test]
async fn dropping_the_future_kills_the_group() {
    let (witness, up) = (Witness::new(), Notify::new());
    let command = witness.command("sleep 600 & echo up; wait");
    tokio::select! {
        exit = command.run(|_, _| up.notify_one(), pending()) => panic!("{exit:?}"),
        () = up.notified() => {}
    }
    witness.assert_none_left().await;
}

#[tokio::test]
#[cfg(target_os = "linux")]
async fn a_daemon_that_keeps_either_marker_is_found_by_its_own_tag_only() {
    let close_files = r#"for fd in /proc/$$/fd/*; do
        case $(readlink "$fd") in /memfd:*) eval "exec ${fd##*/}>&-" ;; esac; done"#;
    let daemon = "touch up; exec sleep 600";
    for start in [format!("env -i sh -c '{daemon}'"), format!("bash -c '{close_files}; {daemon}'")]
    {
        let (witness, tag) = (Witness::new(), ProcessTag(fastrand::u32(1..)));
        let script = format!("setsid {start} & until [ -e up ]; do sleep 0.05; done");
        assert_eq!(run(&Command { tag: Some(tag), ..witness.command(&script) }).await.0, 0);
        let dir = witness.0.path().canonicalize().unwrap();
        assert!(ProcessTag(0).end_processes(&dir).is_empty());
        assert!(tag.end_processes(&dir.join("elsewhere")).is_empty());
        assert!(!tag.end_processes(&dir).is_empty(), "{start}");
        witness.assert_none_left().await;
    }
}

#[test]
fn the_line_can_be_typed_again() {
    let command = Command::new("pytest", ["-k", "it's a|b", "", "--x=1"], ".");
    assert_eq!(command.line(), r"pytest -k 'it'\''s a|b' '' --x=1");
    assert_eq!(Command::shell("a && b", ".").line(), "a && b");
}
