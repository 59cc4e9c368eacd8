//! Running a command, and what came of it.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Duration;

use assert_cmd::assert::{Assert, OutputAssertExt};
use serde_json::Value;
use tempfile::TempDir;

use super::assert_has;

/// The binary under test: the one just built, or the one that `BATON_BINARY` names.
pub fn binary() -> PathBuf {
    let built = || assert_cmd::cargo::cargo_bin!("baton").into();
    // Absolute, because it runs in other folders.
    std::env::var_os("BATON_BINARY").map_or_else(built, |path| std::path::absolute(path).unwrap())
}

/// Only so that a command that hangs fails its test, and does not stop the whole run.
const HANG: Duration = Duration::from_secs(10 * 60);

pub struct Call(pub Command);

impl Call {
    /// Baton in `dir`, with no token, no repository and nothing else of this environment but `PATH`.
    pub fn baton(dir: &Path, line: &str) -> Self {
        Self::of(&binary(), dir, line)
    }

    pub fn of(binary: &Path, dir: &Path, line: &str) -> Self {
        let mut command = Command::new(binary);
        command.env_clear().args(line.split_whitespace());
        Self(command).env("PATH", std::env::var_os("PATH").unwrap_or_default()).within(dir)
    }

    pub fn arg(mut self, arg: impl AsRef<std::ffi::OsStr>) -> Self {
        self.0.arg(arg);
        self
    }

    pub fn env(mut self, name: &str, value: impl AsRef<std::ffi::OsStr>) -> Self {
        self.0.env(name, value);
        self
    }

    pub fn input(self, name: &str, value: &str) -> Self {
        self.env(&format!("INPUT_{name}"), value)
    }

    pub fn token(self, token: &str) -> Self {
        self.env("GITHUB_TOKEN", token)
    }

    pub fn within(mut self, dir: &Path) -> Self {
        self.0.current_dir(dir);
        self
    }

    pub fn spawn(mut self) -> Running {
        Running(
            self.0
                .stdin(Stdio::null())
                .stdout(Stdio::piped())
                .stderr(Stdio::piped())
                .spawn()
                .unwrap(),
        )
    }

    pub fn run(self) -> Ran {
        assert_cmd::Command::from_std(self.0).timeout(HANG).assert().into()
    }

    #[track_caller]
    pub fn exits(self, code: i32) -> Ran {
        self.run().exited(code)
    }

    #[track_caller]
    pub fn ok(self) -> Ran {
        self.exits(0)
    }

    /// Runs as a workflow step, which must exit with `code`.
    #[track_caller]
    pub fn as_step(self, code: i32) -> Step {
        let files = TempDir::new().unwrap();
        let (outputs, summary) = (files.path().join("outputs"), files.path().join("summary"));
        let ran = self
            .env("GITHUB_ACTIONS", "true")
            .env("GITHUB_OUTPUT", &outputs)
            .env("GITHUB_STEP_SUMMARY", &summary)
            .exits(code);
        Step {
            ran,
            outputs: read_outputs(&outputs),
            summary: std::fs::read_to_string(summary).unwrap(),
        }
    }
}

/// Reads the file as the runner does.
pub fn read_outputs(file: &Path) -> BTreeMap<String, String> {
    let text = std::fs::read_to_string(file).unwrap();
    let (mut lines, mut outputs) = (text.lines(), BTreeMap::new());
    while let Some(line) = lines.next() {
        let (name, delimiter) = line.split_once("<<").unwrap();
        let value: Vec<_> = lines.by_ref().take_while(|line| *line != delimiter).collect();
        outputs.insert(name.to_owned(), value.join("\n"));
    }
    outputs
}

pub struct Running(pub std::process::Child);

impl Running {
    pub fn signal(&self, signal: rustix::process::Signal) {
        rustix::process::kill_process(rustix::process::Pid::from_child(&self.0), signal).unwrap();
    }

    pub fn wait(self) -> Ran {
        self.0.wait_with_output().unwrap().assert().into()
    }
}

#[derive(Debug)]
pub struct Ran {
    /// -1 after a signal.
    pub code: i32,
    pub stdout: String,
    pub stderr: String,
    /// A failed assertion shows the command line, the exit code and both streams.
    assert: Assert,
}

impl From<Assert> for Ran {
    fn from(assert: Assert) -> Self {
        let (output, text) = (assert.get_output(), |it: &[u8]| str::from_utf8(it).unwrap().into());
        let code = output.status.code().unwrap_or(-1);
        Self { code, stdout: text(&output.stdout), stderr: text(&output.stderr), assert }
    }
}

impl Ran {
    #[track_caller]
    pub fn exited(self, code: i32) -> Self {
        let assert = if code == -1 { self.assert.interrupted() } else { self.assert.code(code) };
        Self { assert, ..self }
    }

    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).unwrap_or_else(|error| panic!("{error}: {self:?}"))
    }

    /// Fails unless standard output or standard error holds `text`.
    #[track_caller]
    pub fn says(self, text: &str) -> Self {
        assert_has(&format!("{}{}", self.stdout, self.stderr), text);
        self
    }
}

pub struct Step {
    pub ran: Ran,
    pub outputs: BTreeMap<String, String>,
    pub summary: String,
}
