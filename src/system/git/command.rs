//! Runs the user's `git` for local work: with no hook, no prompt and no token.

use std::ffi::OsStr;
use std::io::{self, Write};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};
use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use rustix::process::{Pid, Signal, kill_process_group, setsid};

use crate::error::{Error, Result};

/// Baton's own credentials, and those with which a step could act as the workflow.
pub const TOKENS: &str = "GITHUB_TOKEN GH_TOKEN GH_ENTERPRISE_TOKEN GITHUB_ENTERPRISE_TOKEN \
    BATON_PROJECT_TOKEN BATON_CLAIM BATON_NOTIFY_URL \
    ACTIONS_RUNTIME_TOKEN ACTIONS_ID_TOKEN_REQUEST_TOKEN";

/// Set when baton is started by a hook. They would point git at the user's own checkout.
pub const GIT_LOCATIONS: [&str; 4] =
    ["GIT_DIR", "GIT_WORK_TREE", "GIT_INDEX_FILE", "GIT_COMMON_DIR"];

/// Room for a first fetch, a large checkout, or a hook that runs the tests.
pub const TIMEOUT: Duration = Duration::from_secs(15 * 60);

/// No hook, nothing left in the background, patience with other jobs' locks, and no edit unseen.
const SETTINGS: &str = "core.hooksPath=/dev/null core.fsmonitor= gc.auto=0 maintenance.auto=false \
    submodule.recurse=false i18n.commitEncoding=UTF-8 reftable.lockTimeout=10000 \
    core.packedRefsTimeout=10000 core.ignoreStat=false";

const QUOTED_LINES: usize = 6;

#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) struct Git {
    pub dir: PathBuf,
    /// Variables that git, and so its filters, must not get.
    pub withheld: Vec<String>,
}

/// One command, which is being put together.
pub(super) struct Call {
    command: Command,
    input: Vec<u8>,
    line: String,
}

impl Git {
    pub fn new(dir: &Path) -> Self {
        Self { dir: dir.into(), withheld: TOKENS.split_whitespace().map(str::to_owned).collect() }
    }

    /// `line` is split at spaces, so it holds only baton's own words, commit ids and ref names.
    pub fn call(&self, line: &str) -> Call {
        let mut command = Command::new("git");
        for name in self.withheld.iter().map(String::as_str).chain(GIT_LOCATIONS) {
            command.env_remove(name);
        }
        command
            .args(SETTINGS.split_whitespace().flat_map(|setting| ["-c", setting]))
            .args(line.split(' ').filter(|word| !word.is_empty()))
            .envs([("GIT_TERMINAL_PROMPT", "0"), ("GIT_OPTIONAL_LOCKS", "0"), ("LANGUAGE", "C")])
            .current_dir(&self.dir);
        Call { command, input: Vec::new(), line: line.to_owned() }
    }

    /// The commit that `name` stands for, if the clone has it.
    pub fn commit(&self, name: &str) -> Result<Option<String>> {
        self.call(&format!("rev-parse --quiet --verify {name}^{{commit}}")).answer()
    }

    /// Whether `commit` is `tip` or one of its ancestors.
    pub fn contains(&self, tip: &str, commit: &str) -> Result<bool> {
        Ok(self.call(&format!("merge-base --is-ancestor {commit} {tip}")).answer()?.is_some())
    }
}

impl Call {
    pub fn arg(mut self, arg: impl AsRef<OsStr>) -> Self {
        self.command.arg(arg);
        self
    }

    pub fn env(mut self, name: &str, value: impl AsRef<OsStr>) -> Self {
        self.command.env(name, value);
        self
    }

    pub fn input(self, input: impl Into<Vec<u8>>) -> Self {
        Self { input: input.into(), ..self }
    }

    /// For `-z --stdin`.
    pub fn paths<'p>(self, paths: impl IntoIterator<Item = &'p PathBuf>) -> Self {
        let ended = paths.into_iter().flat_map(|it| [it.as_os_str().as_bytes(), b"\0"].concat());
        self.input(Vec::from_iter(ended))
    }

    pub fn run(self) -> Result<()> {
        self.bytes().map(drop)
    }

    pub fn bytes(self) -> Result<Vec<u8>> {
        self.finish(&[0]).map(|output| output.stdout)
    }

    pub fn text(self) -> Result<String> {
        self.bytes().map(|bytes| text(&bytes))
    }

    /// For a question, to which git says no by exiting 1.
    pub fn answer(self) -> Result<Option<String>> {
        self.finish(&[0, 1]).map(|output| output.status.success().then(|| text(&output.stdout)))
    }

    fn finish(self, codes: &[i32]) -> Result<Output> {
        let Self { command, input, line } = self;
        let cause = match output(command, input) {
            Ok(output) if output.status.code().is_some_and(|code| codes.contains(&code)) => {
                return Ok(output);
            }
            Ok(output) if output.stderr.is_empty() => output.status.to_string(),
            Ok(output) => last_lines(&text(&output.stderr)),
            Err(cause) => cause.to_string(),
        };
        let verb = line.split_whitespace().find(|it| !it.starts_with('-') && !it.contains('='));
        Err(Error::failed(format!("`git {}` failed: {cause}", verb.unwrap_or_default())))
    }
}

#[allow(unsafe_code)]
fn output(mut command: Command, input: Vec<u8>) -> io::Result<Output> {
    // In a session of its own it has no terminal to prompt on, and Ctrl-C does not cut it short.
    // SAFETY: `setsid` is one system call, which may be made between fork and exec.
    unsafe { command.pre_exec(|| Ok(setsid().map(drop)?)) };
    let mut child =
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn()?;
    let (group, (sender, ended)) = (Pid::from_child(&child), mpsc::channel());
    if let Some(mut pipe) = child.stdin.take().filter(|_| !input.is_empty()) {
        thread::Builder::new().spawn(move || pipe.write_all(&input))?;
    }
    thread::Builder::new().spawn(move || sender.send(child.wait_with_output()))?;
    ended.recv_timeout(TIMEOUT).unwrap_or_else(|_| {
        let _ = kill_process_group(group, Signal::KILL);
        Err(io::Error::other("it did not finish in time"))
    })
}

fn text(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).trim_end_matches('\n').to_owned()
}

/// The fields of what git prints under `-z`.
pub(super) fn fields(bytes: &[u8]) -> impl Iterator<Item = &[u8]> {
    bytes.split(|byte| *byte == 0).filter(|field| !field.is_empty())
}

pub(super) fn path(bytes: &[u8]) -> PathBuf {
    OsStr::from_bytes(bytes).into()
}

/// The end of what git said, on one line.
pub fn last_lines(said: &str) -> String {
    let lines = said.lines().map(str::trim).filter(|it| !it.is_empty() && !it.starts_with("hint:"));
    let lines: Vec<_> = lines.collect();
    lines.rchunks(QUOTED_LINES).next().unwrap_or_default().join("; ")
}
